import type { Config } from '../config/config.js';
import { PARENT_MISSING, type Report } from './report.js';

const MAX_PARTS = 3;

/**
 * What dead letters of one cause have in common. Messages differ by the values that they quote, so this keeps only
 * what the config or the destination names: the route, the fields and the error codes. It holds no personal data.
 */
export function causeOf(config: Config, { error, records }: Report): string {
  if (error === null) return '';
  const route = config.routes.find(({ label }) => error.message.startsWith(label));
  const kinds = [...new Set(records.map(({ record }) => record))];
  const words = new Set(error.message.slice(route?.label.length).match(/[\p{L}\d_]+/gu));
  const fields = kinds.flatMap((kind) => config.records.get(kind)?.fieldNames ?? []).filter((name) => words.has(name));
  const codes = route ? [] : [...words].filter((word) => /^[A-Z]+(_[A-Z]+)+$/.test(word));
  const details = error.category === PARENT_MISSING ? [] : [...new Set(fields), ...codes].slice(0, MAX_PARTS);
  const what = error.http_status === null ? error.category : `${error.category} (HTTP ${error.http_status})`;
  const where = route?.label ?? kinds.join(', ');
  return `${what}${where && ` on ${where}`}${details.length > 0 ? `: ${details.join(', ')}` : ''}`;
}
