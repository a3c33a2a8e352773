import { type Json, textAt, valueAt } from '../../base/values/json.js';
import { readOnly } from '../shared/http-failure.js';
import type { Client } from './client.js';
import { unconfirmed } from './failure.js';

const FRESH_MS = 10 * 60_000;

/** One way in which two objects are associated. The plain association has no label. */
export interface AssociationType {
  category: string;
  typeId: number;
  label: string | undefined;
}

export function parseType(entry: Json): AssociationType {
  const [category, typeId] = [textAt(entry, 'category'), Number(textAt(entry, 'typeId'))];
  if (!category || !Number.isInteger(typeId)) throw unconfirmed('the association labels');
  return { category, typeId, label: textAt(entry, 'label') || undefined };
}

export const hasLabel = (type: AssociationType, label: string | undefined): boolean =>
  label !== undefined && type.label?.toLowerCase() === label.toLowerCase();

/** HubSpot puts it on a record's first company by itself, so it does not show that anybody wants the link. */
export const isPrimary = ({ category, label = '' }: AssociationType): boolean =>
  category === 'HUBSPOT_DEFINED' && /\bprimary\b/i.test(label);

export function listTypes(client: Client, from: string, to: string): Promise<AssociationType[]> {
  return readOnly(async () => {
    const results = valueAt((await client.request('GET', 'associations', [from, to, 'labels'])).json, 'results');
    if (!Array.isArray(results)) throw unconfirmed('the association labels');
    return results.map(parseType);
  });
}

export function unknownLabel(from: string, to: string, label: string, types: AssociationType[]): string {
  const known = types.flatMap((type) => (type.label ? `"${type.label}"` : [])).sort();
  const choice = known.length > 0 ? `It has ${known.join(', ')}` : 'It has none';
  return `HubSpot has no association label "${label}" from ${from} to ${to}. ${choice}. Create the label, or correct the route`;
}

/** The association types of an account, as they were last listed. */
export class Labels {
  readonly #listed = new Map<string, { types: AssociationType[]; atMs: number }>();

  /** Asks again if one of `labels` is not among those remembered, since it may have been created since. */
  async types(client: Client, from: string, to: string, labels: string[]): Promise<AssociationType[]> {
    const known = this.#listed.get(`${from}/${to}`);
    const isKnown = (label: string) => known?.types.some((type) => hasLabel(type, label));
    if (known && Date.now() - known.atMs < FRESH_MS && labels.every(isKnown)) return known.types;
    const types = await listTypes(client, from, to);
    this.#listed.set(`${from}/${to}`, { types, atMs: Date.now() });
    return types;
  }

  forget(from: string, to: string): void {
    this.#listed.delete(`${from}/${to}`);
  }
}
