import type { Status } from '../../../core/events/report.js';

export type Tone = 'good' | 'warn' | 'bad' | 'busy' | 'plain';

export const STATUS_WORDS: Record<Status, [label: string, tone: Tone]> = {
  queued: ['Queued', 'busy'],
  processing: ['Processing', 'busy'],
  waiting: ['Waiting for parent', 'busy'],
  retrying: ['Retrying', 'warn'],
  held: ['Held for review', 'warn'],
  succeeded: ['Delivered', 'good'],
  skipped: ['Skipped', 'plain'],
  rejected: ['Rejected', 'bad'],
  dead_lettered: ['Dead letter', 'bad'],
  ignored: ['Ignored', 'plain'],
};

const HAPPENINGS = new Map<string, [label: string, tone: Tone]>([
  ...Object.entries(STATUS_WORDS),
  ['attempt_failed', ['Attempt failed', 'warn']],
  ['replay', ['Replayed', 'busy']],
  ['ignore', ['Ignored', 'plain']],
  ['approve', ['Approved', 'good']],
  ['reject', ['Rejected', 'bad']],
  ['credited', ['Credited', 'good']],
  ['bulk_replay', ['Started a bulk replay', 'busy']],
  ['cancel_replay', ['Cancelled a bulk replay', 'warn']],
  ['rerun', ['Started a rerun', 'busy']],
  ['cancel_rerun', ['Cancelled a rerun', 'warn']],
  ['import', ['Started an import', 'busy']],
  ['dry_import', ['Started a dry run of an import', 'plain']],
  ['cancel_import', ['Cancelled an import', 'warn']],
  ['erase', ['Started an erasure', 'warn']],
  ['join', ['Joined records', 'warn']],
  ['split', ['Split a record', 'warn']],
  ['pause', ['Paused', 'warn']],
  ['resume', ['Resumed', 'good']],
  ['reconcile', ['Started a reconciliation', 'busy']],
]);

const REASONS = new Map([
  ['unrouted', 'No route wants this event.'],
  ['stale', 'The record already holds newer values.'],
  ['no match', 'The destination has no such record, and "create" is false.'],
  ['erased', 'Its payload was erased.'],
  ['unchanged', 'The record already holds these values.'],
]);

const UNITS: [seconds: number, name: string][] = [
  [86_400, 'd'],
  [3600, 'h'],
  [60, 'min'],
];

export const sentence = (code: string): string => code.charAt(0).toUpperCase() + code.slice(1).replaceAll('_', ' ');
/** A status, an action or a moment of a timeline. */
export const happening = (what: string): [label: string, tone: Tone] =>
  HAPPENINGS.get(what) ?? [sentence(what), 'plain'];
export const reasonInWords = (reason: string): string => REASONS.get(reason) ?? reason;
export const number = (value: number): string => value.toLocaleString('en');
export const counted = (count: number, noun: string): string => `${number(count)} ${noun}${count === 1 ? '' : 's'}`;
/** Rounded down, so that a missed objective never reads as met. */
export const percent = (share: number): string => `${Math.floor(share * 1000 + 1e-9) / 10}%`;

export function duration(seconds: number): string {
  const [size, name] = UNITS.find(([size]) => seconds >= 2 * size) ?? [1, 's'];
  return `${Math.round(seconds / size)} ${name}`;
}
