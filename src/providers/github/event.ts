import { type Instant, parseInstant } from '../../base/values/instant.js';
import { type Json, textAt, valueAt } from '../../base/values/json.js';
import type { ProviderEvent } from '../../core/adapters/provider-event.js';
import { jsonBody } from '../shared/reading.js';
import { subjectOf } from './subjects.js';

/** The event for a delivery's GUID, event name and JSON payload, whether it was posted or listed by GitHub's API. */
export function githubEvent(guid: string, name: string, payload: Buffer): ProviderEvent {
  const json = jsonBody(payload);
  const action = textAt(json, 'action');
  const subject = subjectOf(name, json);
  const ids = subject?.ids.map((path) => textAt(json, path));
  return {
    id: guid,
    type: action === undefined ? name : `${name}.${action}`,
    occurredAt: latestTime(json, subject?.times ?? []),
    object: subject && { type: subject.type, id: ids?.includes(undefined) ? undefined : ids?.join(':') },
    body: payload,
  };
}

/** An unreadable time is passed over: these are only stand-ins, and GitHub never sends a refused event again. */
function latestTime(json: Json, paths: string[]): Instant | undefined {
  const times = paths.flatMap((path) => parseInstant(valueAt(json, path)) ?? []);
  return times.sort((a, b) => Number(a - b)).at(-1);
}
