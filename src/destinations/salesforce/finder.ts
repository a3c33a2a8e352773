import type { Call, Finder } from '../../core/adapters/destination.js';
import { readOnly } from '../shared/http-failure.js';
import type { Client } from './client.js';
import { dependents } from './dependents.js';
import { byId, byKey, byValue } from './find.js';
import { merge } from './merge.js';

type Connect = (call: Call) => Promise<Client>;

/** `byId` is not paced, because a check for drift uses it too, and a pause would fail that. */
export function createFinder(connect: Connect, unpaced: Connect): Finder {
  return {
    byId: (target, ids, fields, call) => readOnly(async () => byId(await unpaced(call), target, ids, fields)),
    byKey: (target, keys, fields, call) => readOnly(async () => byKey(await connect(call), target, keys, fields)),
    byValue: (target, field, values, fields, call) =>
      readOnly(async () => byValue(await connect(call), target, field, values, fields)),
    merge: async (target, primary, other, call) => merge(await connect(call), target, primary.id, other.id),
    dependents: (target, records, targets, call) =>
      readOnly(async () => dependents(await connect(call), target, records, targets)),
  };
}
