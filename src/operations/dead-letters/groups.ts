import { adviceFor } from '../views/advice.js';
import { causeIn, type EventView, groupOf } from '../views/event-view.js';

export interface DeadLetterGroup {
  /** For the `group` filter. */
  id: string;
  source: string;
  category: string;
  /** Free of personal data, unlike the example's message. */
  cause: string;
  count: number;
  last_hour: number;
  /** It has kept growing. */
  escalated: boolean;
  oldest_at: string;
  newest_at: string;
  example: { key: string; message: string };
  next_step: string;
}

export interface DeadLetterSummary {
  count: number;
  oldest_age_seconds: number;
  /** Close to the end of retention, when Temporal deletes them. */
  expiring: number;
  /** Escalated ones first, then the biggest. */
  groups: DeadLetterGroup[];
}

export interface SummaryRules {
  nowMs: number;
  retentionMs: number;
  escalateAfter: number;
}

const HOUR_MS = 3_600_000;
const MAX_WARNING_MS = 72 * HOUR_MS;

/** Takes the dead letters newest first. */
export async function summarise(
  deadLetters: AsyncIterable<EventView> | EventView[],
  rules: SummaryRules,
): Promise<DeadLetterSummary> {
  const { nowMs, retentionMs, escalateAfter } = rules;
  const summary: DeadLetterSummary = { count: 0, oldest_age_seconds: 0, expiring: 0, groups: [] };
  const groups = new Map<string, DeadLetterGroup>();
  for await (const event of deadLetters) {
    const at = event.closed_at ?? event.started_at;
    const ageMs = nowMs - Date.parse(at);
    summary.count++;
    summary.oldest_age_seconds = Math.max(summary.oldest_age_seconds, Math.round(ageMs / 1000));
    if (retentionMs - ageMs < Math.min(retentionMs / 4, MAX_WARNING_MS)) summary.expiring++;

    const id = groupOf(event);
    const { category = '', message = '' } = event.error ?? {};
    const group = groups.get(id) ?? {
      id,
      source: event.source,
      category,
      cause: causeIn(event),
      count: 0,
      last_hour: 0,
      escalated: false,
      oldest_at: at,
      newest_at: at,
      example: { key: event.key, message },
      next_step: adviceFor(category),
    };
    groups.set(id, group);
    group.count++;
    group.oldest_at = at;
    if (ageMs < HOUR_MS) group.escalated = ++group.last_hour >= escalateAfter;
  }
  summary.groups = [...groups.values()].sort((a, b) => Number(b.escalated) - Number(a.escalated) || b.count - a.count);
  return summary;
}
