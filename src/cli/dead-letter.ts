import type { Command } from 'commander';
import { UserError } from '../base/errors.js';
import type { EventDetail } from '../operations/admin/event-routes.js';
import type { AdminClient } from './admin-client.js';
import { findEvent } from './event-detail.js';
import { withFilters } from './listing.js';
import { notBlank } from './options.js';

export function withDeadLetterFilters(command: Command): Command {
  return withFilters(command).option('--group <id>', 'only this group of "dlq list --groups"', notBlank);
}

export function deadLetterPath(key: string, action: 'replay' | 'ignore'): string {
  return `/dead-letters/${encodeURIComponent(key)}/${action}`;
}

/** An ignored one counts, since it can still be replayed. */
export async function findDeadLetter(admin: AdminClient, key: string): Promise<EventDetail> {
  const event = await findEvent(admin, key);
  if (event.status === 'dead_lettered' || event.status === 'ignored') return event;
  throw new UserError(`This event is not a dead letter: its status is ${event.status}.`);
}
