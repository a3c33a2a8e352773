import { parseInstant } from '../../base/values/instant.js';
import { type Json, textAt, valueAt } from '../../base/values/json.js';
import type { ProviderEvent } from '../../core/adapters/provider-event.js';
import { optionalTime, requiredText } from '../shared/reading.js';

type SlackEvent = Omit<ProviderEvent, 'body'>;

export function slackEvent(json: Json): SlackEvent {
  if (textAt(json, 'type') === 'app_rate_limited') return rateLimitNotice(json);
  const id = requiredText(json, 'event_id', 'event ID');
  const type = requiredText(json, 'event.type', 'event type');
  const subtype = textAt(json, 'event.subtype');
  return {
    id,
    type: subtype === undefined ? type : `${type}.${subtype}`,
    occurredAt:
      parseInstant(valueAt(json, 'event.event_ts')) ?? optionalTime(valueAt(json, 'event_time'), '"event_time"'),
    object: objectOf(type, valueAt(json, 'event')),
  };
}

/** It has no ID, but stands for one minute of one app in one workspace. */
function rateLimitNotice(json: Json): SlackEvent {
  const team = requiredText(json, 'team_id', 'workspace');
  const minute = requiredText(json, 'minute_rate_limited', 'minute');
  return {
    id: ['app_rate_limited', team, textAt(json, 'api_app_id') ?? '', minute].join(':'),
    type: 'app_rate_limited',
    occurredAt: optionalTime(minute, '"minute_rate_limited"'),
    object: { type: 'team', id: team },
  };
}

function objectOf(type: string, event: Json | undefined): ProviderEvent['object'] {
  const first = (...paths: string[]) => paths.map((path) => textAt(event, path)).find((text) => text !== undefined);
  const channel = first('item.channel', 'channel', 'channel.id', 'channel_id');
  // The `ts` of an edit or a deletion is its own, not that of the message it is about.
  const ts = type === 'message' || type === 'app_mention' ? first('deleted_ts', 'message.ts', 'ts') : first('item.ts');
  if (channel && ts) return { type: 'message', id: `${channel}:${ts}` };
  // From the narrowest, because most events also name the channel and the user who acted.
  const candidates = {
    file: first('file_id', 'file.id', 'item.file'),
    subteam: first('subteam_id', 'subteam.id'),
    channel,
    user: first('user.id', 'user'),
  };
  const [kind, id] = Object.entries(candidates).find(([, id]) => id !== undefined) ?? [];
  return kind === undefined ? undefined : { type: kind, id };
}
