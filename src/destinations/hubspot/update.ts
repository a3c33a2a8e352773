import { textAt } from '../../base/values/json.js';
import type { Target, WriteItem, WriteResult } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { withLanding } from '../shared/http-failure.js';
import { attempt, inBatches } from '../shared/steps.js';
import { type Input, writeBatch } from './batch-write.js';
import { type Client, MAX_BATCH } from './client.js';
import { missing, unconfirmed } from './failure.js';
import { byRecordId, lookUp } from './lookup.js';
import { RECORD_ID, toProperties } from './values.js';

interface Change {
  item: WriteItem;
  input: Input;
}

/** Changes the records of items that have `existing`, and never creates one. Returns a result for each, by key. */
export async function update(client: Client, target: Target, items: WriteItem[]): Promise<Map<string, WriteResult>> {
  const { object, keyField } = target;
  const results = new Map<string, WriteResult>();
  const settle = ({ item }: Pick<Change, 'item'>, outcome: string | WriteError) =>
    void results.set(
      item.key,
      outcome instanceof WriteError ? { ok: false, error: outcome } : { ok: true, crmId: outcome },
    );

  async function send(idProperty: string, changes: Change[]): Promise<void> {
    const reply = await writeBatch(
      client,
      object,
      'update',
      changes.map(({ input }) => input),
    );
    const unnamed = changes.filter((change, index) => {
      const outcome = reply.outcomes[index] ?? (changes.length === 1 ? reply.results[0] : undefined);
      const known = outcome instanceof WriteError ? outcome : textAt(outcome, 'id');
      if (known) settle(change, known);
      return !known;
    });
    // Without a trace ID, a survivor's result does not show which old ID it answers.
    const nameNow = ({ input }: Change) => input.properties[idProperty] ?? input.id;
    const found = await attempt(lookUp(client, { object, keyField: idProperty }, unnamed.map(nameNow)));
    const written = new Set(reply.results.map((result) => textAt(result, 'id')));
    for (const change of unnamed) {
      const id = found instanceof WriteError ? undefined : found.get(nameNow(change))?.id;
      if (found instanceof WriteError && found.kind !== 'refused') settle(change, withLanding(found, true));
      else settle(change, id && written.has(id) ? id : unconfirmed('the record'));
    }
  }

  async function locate(idProperty: string, changes: Change[]): Promise<void> {
    const found = await lookUp(
      client,
      { object, keyField: idProperty },
      changes.map(({ input }) => input.id),
    );
    for (const change of changes) {
      const id = found.get(change.input.id)?.id;
      settle(change, id && (idProperty !== RECORD_ID || id === change.input.id) ? id : missing(object));
    }
  }

  const toSend: Change[] = [];
  const toLocate: Change[] = [];
  for (const item of items) {
    const { crmId, key } = item.existing ?? {};
    const id = crmId ?? key;
    if (!id) {
      settle({ item }, missing(object));
      continue;
    }
    const input = { id, ...(!crmId && { idProperty: keyField }), properties: changedProperties(keyField, item) };
    if (Object.keys(input.properties).length > 0) toSend.push({ item, input });
    // Links take record IDs only, and unlinking an outdated one would succeed and do nothing.
    else if (item.links.some(({ previous }) => previous || !crmId)) toLocate.push({ item, input });
    else results.set(item.key, { ok: true, crmId });
  }
  // A reply names a missing record by its input alone, and a key can look like another record's ID.
  for (const idProperty of new Set([RECORD_ID, keyField])) {
    const isOfKind = ({ input }: Change) => (input.idProperty ?? RECORD_ID) === idProperty;
    await inBatches(toSend.filter(isOfKind), (batch) => send(idProperty, batch), settle, MAX_BATCH);
    await inBatches(toLocate.filter(isOfKind), (batch) => locate(idProperty, batch), settle, MAX_BATCH);
  }
  return results;
}

/** Those of `crmIds` that were deleted or merged away. None, if HubSpot cannot be asked. */
export async function goneAmong(client: Client, object: string, crmIds: string[]): Promise<Set<string>> {
  const found = await attempt(lookUp(client, byRecordId(object), crmIds));
  return new Set(found instanceof WriteError ? [] : crmIds.filter((id) => found.get(id)?.id !== id));
}

function changedProperties(keyField: string, { key, fields, existing }: WriteItem): Record<string, string> {
  const { [keyField]: _mappedKey, ...properties } = toProperties(fields);
  if (existing?.keyChange === 'set') return { ...properties, [keyField]: key };
  // An address belongs to the person, even when it serves as our key.
  if (existing?.keyChange === 'clear' && keyField !== 'email') return { ...properties, [keyField]: '' };
  return properties;
}
