import { digestOf } from '../../base/values/digest.js';
import { parseBillionths, parseInstant } from '../../base/values/instant.js';
import type { Json } from '../../base/values/json.js';
import type { TieHints } from '../adapters/tie-hints.js';
import type { ParentRule, RecordWrite } from '../config/config.js';
import type { EventHeader } from '../events/envelope.js';
import { MAX_AHEAD, type Position, TIME_SCALE } from '../records/stamp.js';
import { type Change, isBlank, type ParentLink } from '../records/state.js';
import { quote } from './functions.js';
import { isTruthy, type Scope } from './scope.js';

const OBJECT_DIGITS = 12;

/** What one route makes of one event, apart from its parent. */
export async function mapChange(
  scope: Scope,
  write: RecordWrite,
  event: EventHeader,
  hints?: TieHints,
): Promise<Change> {
  const isDelete = await deletes(scope, write);
  const position = await positionOf(scope, write, event, isDelete);
  const fields: [string, Json][] = [];
  for (const [name, expression] of isDelete ? [] : write.fields) {
    const value = await scope.fetchedValue(`field "${name}"`, expression);
    const isVoid = value === undefined || (isBlank(value) && write.record.policies.get(name) === 'neverClear');
    if (!isVoid) fields.push([name, value]);
  }
  return {
    stamp: {
      event: event.idempotency_key,
      source: event.source,
      ...position,
      object: digestOf([event.source, event.external_object.id]).slice(0, OBJECT_DIGITS),
      hints: isDelete ? undefined : hints,
      fetchedAtMs: event.polled ? Date.parse(event.received_at) : undefined,
    },
    delete: isDelete,
    fields: Object.fromEntries(fields),
  };
}

export interface MappedParent {
  /** The parent that has to land first. */
  awaited?: { rule: ParentRule; key: string };
  link?: ParentLink;
}

export async function mapParent(scope: Scope, childKey: string | undefined): Promise<MappedParent> {
  const { parent: rule, write } = scope.route;
  if (rule === undefined || (write && (await deletes(scope, write)))) return {};
  const key = await scope.optionalKey('parent.key', rule.key);
  if (key === undefined) return {};
  const { record } = rule.record;
  const isItself = record === write?.record.record && key === childKey;
  return {
    awaited: key === null ? undefined : { rule, key },
    link: rule.link && !isItself ? { record, key, via: rule.link } : undefined,
  };
}

async function deletes(scope: Scope, write: RecordWrite): Promise<boolean> {
  return write.delete !== undefined && isTruthy(await scope.fetchedValue('delete', write.delete));
}

async function positionOf(scope: Scope, write: RecordWrite, event: EventHeader, isDelete: boolean): Promise<Position> {
  const received = parseInstant(event.received_at) ?? 0n;
  const believed = (instant: bigint): bigint => (instant > received + MAX_AHEAD ? received : instant);
  const time = believed(parseInstant(event.occurred_at) ?? 0n);
  const at = (version: bigint, kind?: Position['kind']): Position => ({
    version: String(version),
    time: String(time),
    ...(kind && { kind }),
    ...(kind && time === received && { isUndated: true }),
  });
  if (write.version === undefined) return at(time * TIME_SCALE);
  const value = await scope.value('version', write.version);
  // Providers often send a delete as a bare ID.
  if (isDelete && (value === undefined || value === null)) return at(time * TIME_SCALE, 'bare');
  if (typeof value === 'string' || typeof value === 'number') {
    const number = parseBillionths(String(value));
    if (number !== undefined) return at(number, 'number');
    const instant = parseInstant(value);
    if (instant !== undefined) return at(believed(instant) * TIME_SCALE, 'time');
  }
  throw scope.error('version', `${write.version.text} gave ${quote(value)}, where a number or a time is needed`);
}
