import type { Call, Finder } from '../../core/adapters/destination.js';
import { readOnly } from '../shared/http-failure.js';
import type { Client } from './client.js';
import { dependents } from './dependents.js';
import { byId, byKey, byValue } from './find.js';
import { merge } from './merge.js';

export function createFinder(connect: (call: Call) => Client): Finder {
  return {
    byId: (target, ids, fields, call) => readOnly(() => byId(connect(call), target, ids, fields)),
    byKey: (target, keys, fields, call) => readOnly(() => byKey(connect(call), target, keys, fields)),
    byValue: (target, field, values, fields, call) =>
      readOnly(() => byValue(connect(call), target, field, values, fields)),
    merge: (target, primary, other, call) => merge(connect(call), target, primary.id, other.id),
    dependents: (target, records, targets, call) => readOnly(() => dependents(connect(call), target, records, targets)),
  };
}
