import { textAt } from '../../base/values/json.js';
import type { Target, WriteItem } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { attempt } from '../shared/steps.js';
import type { Client } from './client.js';
import { lookUp, RECORD_ID } from './lookup.js';

/** HubSpot words the clash one way when it would create a contact, and another when it would update one. */
const EMAIL_CLASH = /Contact already exists|propertyName=email,.* already has that value/s;
const OWNER_ID = /Existing ID: (\d+)|(\d+) already has that value\.?$/;

export function isEmailClash(error: WriteError): boolean {
  return error.kind === 'refused' && EMAIL_CLASH.test(error.message);
}

/** Gives our key to the contact that already has an item's email, such as one made by a form or by hand. */
export class Adopter {
  /** Two writes that both found a contact free would each put their own key on it. */
  readonly #emailsInProgress = new Set<string>();

  /** Returns when the item can be upserted again, and throws otherwise. */
  async adopt(client: Client, target: Target, item: WriteItem, clash: WriteError): Promise<void> {
    const email = textAt(item.fields, 'email')?.toLowerCase();
    if (!email) throw clash;
    if (this.#emailsInProgress.has(email)) {
      throw new WriteError('transient', `another record is claiming ${email}`, { category: 'conflict' });
    }
    this.#emailsInProgress.add(email);
    try {
      await claim(client, target, item.key, email, clash);
    } finally {
      this.#emailsInProgress.delete(email);
    }
  }
}

async function claim(
  client: Client,
  { object, keyField }: Target,
  key: string,
  email: string,
  clash: WriteError,
): Promise<void> {
  const ownerId = OWNER_ID.exec(clash.message)?.slice(1).find(Boolean);
  const by = { object, keyField: ownerId ? RECORD_ID : 'email' };
  const [owner] = (await lookUp(client, by, [ownerId ?? email], [keyField])).values();
  if (!owner) throw clash;
  const ownerKey = textAt(owner.properties, keyField);
  if (ownerKey === key) return;

  const refusal = (why: string) =>
    new WriteError('refused', `${email} belongs to HubSpot contact ${owner.id}, ${why}`, {
      category: 'conflict',
      httpStatus: clash.details.httpStatus,
    });
  const advice = 'Merge the contacts or change one email, then replay';
  if (ownerKey) throw refusal(`whose ${keyField} is ${ownerKey}. ${advice}`);
  const outcome = await attempt(
    client.request('PATCH', 'objects', [object, owner.id], { properties: { [keyField]: key } }),
  );
  if (!(outcome instanceof WriteError)) return;
  if (outcome.kind !== 'refused') throw outcome;
  if (!outcome.message.includes('already has that value')) throw refusal(`which cannot be adopted. ${outcome.message}`);
  throw refusal(`while another contact has the ${keyField} ${key}. ${advice}`);
}
