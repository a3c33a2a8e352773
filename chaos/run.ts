import { setTimeout as sleep } from 'node:timers/promises';
import { BIN } from '../test/support/process.js';
import { seeded } from '../test/support/random.js';
import { auditWhenQuiet } from './audit.js';
import { buildWithoutVersionCheck } from './broken-build.js';
import { startCluster } from './cluster.js';
import { CRM_FAULTS, startCrm } from './crm.js';
import { CONFIG_EDIT, FAULTS, sendThroughFaults } from './faults.js';
import { childrenBeforeParents, makeDeliveries } from './history/deliveries.js';
import { makeHistory } from './history/history.js';
import { differences } from './oracle/differences.js';
import { expectedCrm } from './oracle/expected.js';
import { findProductionServer } from './production-server.js';
import { createSender } from './sender.js';

const EVENTS_PER_ROUND = 2500;
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

/** One run. Whatever it starts is handed to `onClose`, and its files go into `dir`. */
export async function runChaos(options, { dir, onClose, log }) {
  const productionServer = options.production ? findProductionServer() : undefined;
  const bin = options.breakVersionCheck ? buildWithoutVersionCheck(dir) : BIN;
  const random = seeded(options.seed);
  const { events, curated } = makeHistory(random, options.events);
  const deliveries = makeDeliveries(random, events);
  const doomed = new Set(events.filter(({ fact }) => fact.mustFail).map(({ id }) => id));
  // Small runs shrink the request's timeout, and every other time with it.
  const timeoutMs = clamp(options.events, 1500, 10_000);
  const faults = new Map(
    options.faults ? [...Object.keys(FAULTS), CONFIG_EDIT, ...CRM_FAULTS].map((name) => [name, 0]) : [],
  );
  const count = (name) => faults.set(name, faults.get(name) + 1);

  const writesPerCycle = clamp(Math.round(options.events / 15), 10, 200);
  // The CRM has its own source of chance, since how often it draws depends on timing.
  const crm = await startCrm({ random: seeded(options.seed + 1), timeoutMs, writesPerCycle, count, curated });
  onClose(crm.close);
  crm.calm = !options.faults;
  const cluster = await startCluster({ dir, bin, productionServer, crmUrl: crm.url, timeoutMs, onClose });
  log(`Running ${cluster.members.map(({ name }) => name).join(', ')}`);
  const sender = createSender(cluster.members.filter(({ role }) => role !== 'worker').map(({ url }) => url));
  const context = { cluster, crm, sender, random, timeoutMs, patienceMs: 60_000 + 12 * timeoutMs, count, log };

  async function work() {
    if (options.faults) await sendThroughFaults(deliveries, Math.ceil(events.length / EVENTS_PER_ROUND), context);
    else await sender.send(deliveries);
    return auditWhenQuiet(context, doomed);
  }
  async function timeLimit() {
    const limitMs = 240_000 + 300 * events.length;
    await sleep(limitMs);
    throw new Error(`The run did not end within ${Math.round(limitMs / 1000)} s.`);
  }
  const audit = await Promise.race([work(), cluster.crashed(), timeLimit()]);

  const contents = crm.contents();
  const expected = expectedCrm(
    events.map(({ fact }) => fact).filter((fact) => !fact.mustFail),
    curated,
    { hasTotals: true },
  );
  const wrong = differences(expected, contents);
  const people = expected.people.filter(({ keys }) => keys.length > 0);
  return {
    figures: {
      events: events.length,
      deletes: events.filter(({ fact }) => fact.deleted).length,
      'children before their parents': childrenBeforeParents(deliveries),
      people: people.length,
      'people with several keys': people.filter(({ keys }) => keys.length > 1).length,
      'people in the CRM beforehand': people.filter((person) => person.curated).length,
      'people to be kept after their last delete': people.filter((person) => person.curated && !person.key).length,
      'strangers in the CRM': expected.people.length - people.length,
      'events of records that always fail': doomed.size,
      'unique values that changed hands': events.filter(({ fact }) => fact.isTakeover).length,
      repeats: deliveries.length - events.length,
      'retries by the sender': sender.retries,
      'CRM calls': crm.calls.length,
      'CRM merges': crm.calls.filter(({ path, status }) => path.endsWith('/merge') && status === 200).length,
      'order lines': [...contents.values()].filter(({ object }) => object === 'lines').length,
      'CRM records': contents.size,
      'CRM links': [...contents.values()].flatMap(({ links }) => links).length / 2,
    },
    faults: Object.fromEntries(faults),
    findings: {
      ...wrong,
      lost: [...audit.lost, ...wrong.lost],
      duplicated: [...audit.duplicated, ...wrong.duplicated],
      stuck: audit.stuck,
    },
    calls: crm.calls,
  };
}
