import { digestOf, shorten } from '../../base/values/digest.js';
import { formatInstant, type Instant } from '../../base/values/instant.js';
import type { Json } from '../../base/values/json.js';

const MAX_PART_BYTES = 100;
const DIGEST_LENGTH = 16;

/**
 * An ID for a change whose sender gives none: its type, object and time. Times are coarse or absent, so the changed
 * values tell two changes apart. Spacing, key order and the batch that it came in make no difference.
 */
export function changeId(type: string, objectId: string, time: Instant | undefined, values: Json): string {
  const names = [type, objectId].map((part) => shorten(part, MAX_PART_BYTES));
  const when = time === undefined ? [] : [formatInstant(time)];
  return [...names, ...when, digestOf([type, objectId, values]).slice(0, DIGEST_LENGTH)].join(':');
}
