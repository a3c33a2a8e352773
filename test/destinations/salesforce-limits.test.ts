import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { salesforce } from '../../src/destinations/salesforce/index.js';
import { startSalesforce } from '../doubles/salesforce.js';
import { startPeople } from '../support/crms.js';

const contacts = { record: 'contact', object: 'Contact', keyField: 'Ext_Id__c' };
const call = (request) => request(AbortSignal.timeout(30_000));
const item = (key, more) => ({ key, operation: 'upsert', fields: { LastName: key }, links: [], ...more });

async function setUp(options) {
  const org = await startSalesforce();
  onTestFinished(() => org.close());
  const crm = salesforce.open(salesforce.options.parse({ baseUrl: org.url, ...org.credentials, ...options }), {});
  return { org, crm, write: (...items) => crm.write(contacts, items, call) };
}

function stopClock() {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
}

test('maintenance makes the destination wait', async () => {
  const { org, write } = await setUp();
  org.state.isInMaintenance = true;
  const error = { kind: 'throttled', details: { category: 'maintenance', retryAfterMs: 60_000 } };
  expect(await write(item('a'), item('b'))).toMatchObject([{ error }, { error }]);
  expect(org.calls).toHaveLength(1);
});

describe.each(['CANNOT_INSERT_UPDATE_ACTIVATE_ENTITY', 'CANNOT_EXECUTE_FLOW_TRIGGER'])('%s', (code) => {
  test.each(['create', 'update', 'delete'])('fails only the culprit of a batch of %ss', async (action) => {
    const { org, write } = await setUp();
    const items = Array.from({ length: 16 }, (_, n) =>
      item(`k${n}`, {
        ...(action !== 'create' && { existing: { crmId: org.seed('Contact', { LastName: 'Old' }) } }),
        ...(action === 'delete' && { operation: 'delete' }),
      }),
    );
    org.state.trigger = ({ Id, LastName }) => (Id ? Id === items[5].existing.crmId : LastName === 'k5') && code;
    const results = await write(...items);
    expect(results.map(({ error }) => error?.kind)).toEqual(items.map((_, n) => (n === 5 ? 'refused' : undefined)));
    expect(org.all('Contact').filter(({ LastName }) => LastName !== 'Old')).toHaveLength(action === 'delete' ? 0 : 15);
    expect(org.calls).toHaveLength(9);
  });
});

describe('the daily allowance', () => {
  test('pauses grow as the share is used', async () => {
    stopClock();
    const pauses = [];
    for (const used of [5000, 7200, 9000, 10_800]) {
      const { org, write } = await setUp();
      Object.assign(org.state, { used: used - 1, dailyLimit: 15_000 });
      await write(item('a'));
      const pauseMs = await write(item('b')).then(
        () => 0,
        (error) => error.kind === 'throttled' && error.details.retryAfterMs,
      );
      pauses.push(Math.round(pauseMs / 100) / 10);
      vi.advanceTimersByTime(pauseMs);
      expect(await write(item('b'))).toMatchObject([{ ok: true }]);
    }
    expect(pauses).toEqual([0, 1.8, 7.2, 28.8]);
  });

  test('the reserve is left alone, but for a look every five minutes', async () => {
    stopClock();
    const { org, crm, write } = await setUp({ dailyReserve: 0.5 });
    Object.assign(org.state, { used: 500, dailyLimit: 1000 });
    await write(item('a'));
    const held = { kind: 'unusable', message: expect.stringContaining('of its 1000 daily API calls') };
    for (const calls of [1, 2]) {
      await expect(write(item('b'))).rejects.toMatchObject(held);
      await expect(crm.finder.byKey(contacts, ['a'], [], call)).rejects.toMatchObject(held);
      expect(org.calls).toHaveLength(calls);
      vi.advanceTimersByTime(5 * 60_000);
    }
    org.state.used = 0;
    expect(await write(item('b'))).toMatchObject([{ ok: true }]);
    org.state.used = 600;
    expect(await crm.inspect(contacts, { fields: ['LastName'], links: [] }, call)).toEqual([
      { problem: held.message, isWarning: true },
    ]);
  });

  test('events gather during a pause, and then wait at the reserve with the reason', async () => {
    const people = await startPeople(
      'salesforce',
      { match: { by: ['email'] } },
      { settings: { retry: { delays: [] } } },
    );
    const { state, calls } = people.double;
    const person = (id) => people.person(1, id, { name: id, email: `${id}@example.com` });
    Object.assign(state, { used: 600_000, dailyLimit: 1_000_000 });
    await person('first');
    const reports = await Promise.all(Array.from({ length: 20 }, (_, n) => person(`p${n}`)));
    expect(new Set(reports.map(({ status }) => status))).toEqual(new Set(['succeeded']));
    expect(calls.filter(({ method }) => method === 'PATCH').length).toBeLessThan(5);
    state.used = 800_000;
    void person('held');
    await vi.waitFor(() => expect(JSON.stringify([...people.reports()].at(-1))).toContain('daily_reserve'), 10_000);
    expect([...people.reports().values()].at(-1).status).not.toBe('dead_lettered');
    expect(people.contacts()).toHaveLength(21);
  });

  test.each([1, -0.1, '20%'])('dailyReserve: %s is refused', async (dailyReserve) => {
    await expect(setUp({ dailyReserve })).rejects.toThrow('such as 0.2');
  });
});

test('settle covers the longest call, unless it is set', async () => {
  for (const [settle, ms] of [
    [undefined, 600_000],
    ['0s', 0],
  ]) {
    const { live } = await startPeople('salesforce', {}, { settings: { settle } });
    expect(live.current.destinations.get('crm').settleMs).toBe(ms);
  }
});

test('a key is looked for in one call, and finds no record of the sibling object', async () => {
  const { org, crm } = await setUp();
  const lead = org.seed('Lead', { Ext_Id__c: '42' });
  org.seed('Contact', { Ext_Id__c: '43' });
  expect((await crm.finder.byKey(contacts, ['42'], [], call)).size).toBe(0);
  expect(org.calls).toHaveLength(1);
  const id = org.convertLead(lead);
  const found = await crm.finder.byKey({ ...contacts, object: 'Lead' }, ['42', '43'], [], call);
  expect([...found]).toMatchObject([['42', [{ id }]]]);
});
