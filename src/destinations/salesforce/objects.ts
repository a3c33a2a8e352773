import type { Target } from '../../core/adapters/destination.js';
import { sameName } from './describe.js';

export const MERGEABLE = ['Account', 'Contact', 'Lead'];

export const isId = (text: string): boolean => /^[A-Za-z\d]{15}([A-Za-z\d]{3})?$/.test(text);
export const isLead = (object: string): boolean => sameName(object, 'Lead');
export const canMerge = (object: string): boolean => MERGEABLE.some((name) => sameName(name, object));

/** The other object in which the same person can be. */
export function siblingOf(object: string): string | undefined {
  if (isLead(object)) return 'Contact';
  return sameName(object, 'Contact') ? 'Lead' : undefined;
}

/** The object of one of the target's records, which is the sibling if the ID's prefix says so. */
export function objectOf({ object }: Target, id: string): string {
  const sibling = siblingOf(object);
  return sibling && id.startsWith(isLead(sibling) ? '00Q' : '003') ? sibling : object;
}

export function groupBy<T>(entries: T[], keyOf: (entry: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const entry of entries) {
    const group = groups.get(keyOf(entry));
    if (group) group.push(entry);
    else groups.set(keyOf(entry), [entry]);
  }
  return groups;
}
