import { setTimeout as sleep } from 'node:timers/promises';
import { startHubSpot } from '../test/doubles/hubspot.js';
import { BAD_KEY } from './history/bad-records.js';

const failure = (status, headers) => ({ status, headers, body: { status: 'error', message: 'Injected fault' } });

const MISHAPS = {
  'CRM slow, write landed late': async (handle, slowMs) => {
    await sleep(slowMs);
    return handle();
  },
  'CRM answered 429': () => failure(429, { 'retry-after': '1' }),
  'CRM answered 500': () => failure(500),
  'CRM dropped its reply after writing': async (handle) => {
    await handle();
    return 'drop';
  },
};

const RECORD_WRITE = /\/(upsert|update|merge)$/;
const idsIn = ({ inputs, primaryObjectId, objectIdToMerge }) =>
  inputs?.map(({ id }) => id) ?? [primaryObjectId, objectIdToMerge];

export const CRM_FAULTS = Object.keys(MISHAPS);

/** The HubSpot double, which misbehaves once in each way in every `writesPerCycle` writes until it is calmed. */
export async function startCrm({ random, timeoutMs, writesPerCycle, count, curated }) {
  const double = await startHubSpot({
    properties: {
      companies: { licence: { type: 'string', unique: true } },
      contacts: { spent: 'number', orders: 'number' },
      deals: { items: 'number' },
      lines: { quantity: 'number' },
    },
  });
  for (const contact of curated) double.seed('contacts', contact);
  let deck = [];
  let trap;

  function nextMishap() {
    if (deck.length === 0) deck = random.shuffled(Array.from({ length: writesPerCycle }, (_, n) => CRM_FAULTS[n]));
    return deck.pop();
  }

  async function answer(request, handle) {
    // Each process has its name for a token, so that a fault can strike the one that is writing.
    const caller = request.headers.authorization.replace('Bearer ', '');
    request.headers.authorization = `Bearer ${double.token}`;
    if (crm.failingPercent > 0 && random.below(100) < crm.failingPercent) return failure(503);
    if (RECORD_WRITE.test(request.path) && idsIn(request.body).some((id) => id.startsWith(BAD_KEY)))
      return failure(500);
    if (trap && RECORD_WRITE.test(request.path)) {
      const spring = trap;
      trap = undefined;
      await spring({ caller, ids: idsIn(request.body) });
      return handle();
    }
    const mishap = !crm.calm && !request.path.endsWith('/read') && nextMishap();
    if (!mishap) return handle();
    count(mishap);
    return MISHAPS[mishap](handle, timeoutMs + random.below(2 * timeoutMs));
  }

  const crm = {
    url: double.url,
    calls: double.calls,
    close: double.close,
    calm: false,
    failingPercent: 0,
    /** Calls that have arrived and may yet take effect. */
    held: () => double.calls.filter(({ status }) => status === undefined).length,
    /** Holds the next write while `action({caller, ids})` runs, and then lets it land. An ID may be a key. */
    duringNextWrite: (action) =>
      new Promise((resolve, reject) => {
        trap = (write) => action(write).then(resolve, reject);
      }),
    /** By key, or by `#id` for a record that has none. */
    contents() {
      const all = ['contacts', 'companies', 'deals', 'lines'].flatMap((object) =>
        double.all(object).map(({ id, ext_id, ...fields }) => ({ id, label: ext_id ?? `#${id}`, object, fields })),
      );
      const labels = new Map(all.map(({ id, label }) => [id, label]));
      const linksOf = (id) => double.linksOf(id).map((other) => labels.get(other));
      return new Map(all.map(({ id, label, object, fields }) => [label, { object, fields, links: linksOf(id) }]));
    },
  };
  double.intercept(answer);
  return crm;
}
