import { makeAccounts } from './accounts.js';
import { makeBadRecords } from './bad-records.js';
import { makeLicences } from './licences.js';
import { makeOrders } from './orders.js';
import { makePayments } from './payments.js';
import { curatedContact, makePeople } from './people.js';

const START_SECONDS = 1_767_225_600;

/**
 * The contacts that the CRM has beforehand, and what happened at the senders, in its true order. An event is
 * `{id, source, sign, fact}`: `sign()` gives a fresh request, and `fact` says what it means for the CRM, for the oracle.
 */
export function makeHistory(random, count) {
  const events = [];
  let seconds = START_SECONDS;
  const story = {
    random,
    add(source, fact, sign) {
      // Several events share a second, which Stripe's times cannot tell apart.
      if (random.chance(0.3) || events.length % 1000 === 0) seconds++;
      const id = `evt_${events.length}`;
      const atMs = seconds * 1000 + (source === 'stripe' ? 0 : events.length % 1000);
      const at = { seconds, iso: new Date(atMs).toISOString() };
      events.push({ id, source, fact: { ...fact, atMs, event: `${source}:${id}` }, sign: () => sign(id, at) });
    },
    fresh: (word) => `${word}-${events.length}`,
    left: () => count - events.length,
    nextId: () => 1000 + events.length,
    /** Favouring the newest keeps a record's events close together, where they race. */
    recent: (items) => random.pick(items.slice(-8)),
  };

  const people = makePeople(story);
  const badRecord = makeBadRecords(story);
  /** Each adds an event or a few, with its weight. */
  const plots = [
    [30, () => people.change('stripe')],
    [25, () => people.change('shopify')],
    [10, makeOrders(story, people)],
    [30, makeAccounts(story, Math.ceil(count / 25))],
    [5, makePayments(story)],
    [8, makeLicences(story)],
    [1, badRecord],
  ].flatMap(([weight, plot]) => Array(weight).fill(plot));
  // Too rare for a short run to be sure of one.
  badRecord();
  while (events.length < count) random.pick(plots)();

  const strangers = Array.from({ length: Math.ceil(count / 100) }, (_, n) =>
    curatedContact(random, `stranger-${n}@example.com`),
  );
  return { events: events.slice(0, count), curated: [...people.curated, ...strangers] };
}
