import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { blankRow, withData } from '../../src/core/records/row.js';
import { stateMetrics } from '../../src/operations/health/gauges.js';
import { markOf } from '../../src/pipeline/runs/runs.js';
import { saveMarks } from '../../src/store/runs.js';
import { loadSetting, saveSetting } from '../../src/store/settings.js';
import { fromApp, SOURCES } from '../support/deliveries.js';
import { SQLITE_CRM, startHookwell, until } from '../support/hookwell.js';
import { copyRun, inVisibility, watchedServices } from '../support/old-failures.js';

let app;
/** Two processes on a store of their own, which has seen none of Temporal's runs, as after an upgrade. */
let one;
let other;
beforeAll(async () => {
  app = await startHookwell({
    alerts: { every: '1h' },
    sources: SOURCES,
    destinations: { crm: SQLITE_CRM },
    records: { contact: { destination: 'crm', object: 'contacts', keyField: 'id' } },
    routes: [{ source: 'app', events: ['set'], record: 'contact', key: 'body.id', fields: { n: '$number(body.n)' } }],
  });
  one = await watchedServices(app, join(app.dir, 'upgraded'));
  other = await watchedServices(app, join(app.dir, 'upgraded'));
});
afterAll(async () => {
  await Promise.all([one.close(), other.close()]);
  await app.stop();
});

const DEAD = { status: 'dead_lettered' };
const deliver = (type, id, n) => app.deliver('app', fromApp({ type, id, n }, { key: id }));
const listed = (query) => expect.poll(async () => (await app.client.workflow.count(query)).count);
async function edit(name, change) {
  const saved = await loadSetting(one.store.db, name);
  if (saved) await saveSetting(one.store.db, name, JSON.stringify({ ...JSON.parse(saved), ...change }));
}
const expireFindings = () => edit('health', { freshUntilMs: 0 });
async function audit() {
  await edit('failure index', { auditedAtMs: 0, lookedAtMs: Date.now() + 2000 });
  await one.directory.failures.catchUp();
}

test('health, groups and lists cost the same after 3,000 old failures as after 300', async () => {
  for (const id of ['a', 'b', 'c']) await deliver('set', id, 'no number');
  await listed("ExecutionStatus = 'Failed'").toBe(3);
  // The last two seconds are always read again.
  const endedAtMs = Date.now();
  await until(() => Date.now() > endedAtMs + 2000);
  const costs = [];
  for (const [from, to] of [
    [3, 300],
    [300, 3000],
  ]) {
    copyRun(app, 'app:a', 'old', from, to);
    await audit();
    await expireFindings();
    costs.push(
      await one.costOf(async () => {
        expect((await one.health.detailed()).dead_letters.count).toBe(to);
        const { groups } = await one.health.deadLetters();
        expect(groups).toMatchObject([
          { count: to, last_hour: 3, example: { key: 'app:c', message: expect.stringContaining('number') } },
        ]);
        const page = await one.directory.list({ ...DEAD, group: groups[0].id }, 2);
        expect(page).toMatchObject({ total: to, items: [{ key: 'app:c' }, { key: 'app:b' }] });
      }),
    );
  }
  expect(costs[1]).toEqual(costs[0]);
  expect(costs[0]).toMatchObject({ calls: 7, rows: 0 });
});

test("another process's scrape makes no visibility call", async () => {
  await edit('health', { freshUntilMs: Date.now() + 60_000 });
  const scrape = async () =>
    expect(await stateMetrics(await other.health.current())).toContain('hookwell_dead_letters 3000');
  expect(await other.costOf(scrape)).toEqual({ calls: 0, rows: 0, describes: 0 });
});

test('runs that Temporal has deleted are found without reading the rest', async () => {
  inVisibility(app, (db) => db.exec("delete from executions_visibility where workflow_id like 'old-299_'"));
  const cost = await one.costOf(audit);
  expect(await one.directory.count(DEAD)).toBe(2990);
  expect(cost.rows).toBeLessThanOrEqual(200);
});

test('a throttled scrape keeps its gauges, and dead letters are still counted', async () => {
  await expireFindings();
  other.watch.isThrottled = true;
  const [health, count] = await Promise.all([
    other.health.current(),
    other.directory.count(DEAD),
    expect(other.directory.count({})).rejects.toMatchObject({ status: 429 }),
  ]);
  other.watch.isThrottled = false;
  expect(await stateMetrics(health)).toMatch(/hookwell_state_up 1[\s\S]*hookwell_dead_letters 3000/);
  expect(count).toBe(2990);
});

test('processes share one pace', async () => {
  const slow = await Promise.all([1, 2].map(() => watchedServices(app, join(app.dir, 'paced'), 10)));
  onTestFinished(() => Promise.all(slow.map((services) => services.close())));
  // With the clock stopped, the moments that were booked tell the pace.
  const nowMs = Date.now();
  const clock = vi.spyOn(Date, 'now').mockReturnValue(nowMs);
  onTestFinished(() => clock.mockRestore());
  await Promise.all(slow.flatMap(({ runs }) => [1, 2, 3, 4, 5].map(() => runs.visibility.count("WorkflowId = 'x'"))));
  expect(await slow[0].store.db.selectFrom('hw_turns').selectAll().execute()).toEqual([
    { name: 'visibility', free_at: nowMs + 500 },
  ]);
});

test('a list leaps over superseded runs, and misses none among them', async () => {
  const { key } = await deliver('unrouted', 'u');
  await listed("HookwellStatus = 'skipped' AND ExecutionStatus = 'Completed'").toBe(1);
  copyRun(app, key, 'rerun', 0, 4000);
  const kept = [key, 'rerun-2500', 'rerun-3999'];
  for await (const runs of one.runs.visibility.pages("HookwellStatus = 'skipped'"))
    await saveMarks(
      one.store.db,
      runs.filter((run) => !kept.includes(run.workflowId)).map((run) => markOf(run, 'superseded')),
    );
  const cost = await one.costOf(async () => {
    const first = await one.directory.list({ status: 'skipped' }, 2);
    expect(first).toMatchObject({ total: 3, items: [{ key }, { key: kept[1] }] });
    expect(await one.directory.page({ status: 'skipped' }, 2, first.next)).toMatchObject({
      items: [{ key: kept[2] }],
      next: null,
    });
  });
  expect(cost.rows).toBeLessThan(2500);
});

test('erasing 1,000 records is one job of few visibility calls, which any process can take up', async () => {
  const { store, config } = one;
  const ids = Array.from({ length: 1000 }, (_, n) => `person-${n}`);
  await store.records.save(
    store.db,
    ids.map((id) => blankRow('contact', id)),
  );
  // No worker polls this queue, so the rounds are this test's to run.
  const start = vi.spyOn(one.runs.client.workflow, 'start');
  start.mockImplementationOnce((type, options) =>
    app.client.workflow.start(type, { ...options, taskQueue: 'unpolled' }),
  );
  await one.eraser.beginMany(config.current.records.get('contact'), 'all', 'shopify:redact');
  await store.records.save(store.db, [blankRow('contact', 'came-later')]);
  expect(start).toHaveBeenCalledOnce();
  const [erasure] = start.mock.calls[0][1].args;
  let calls = 0;
  for (let round = 0, left = 1; left > 0; round++) {
    const process = round % 2 ? one : other;
    const cost = await process.costOf(async () => {
      const { erased, pending } = await process.eraser.eraseEvents(erasure);
      left = erased + pending;
    });
    calls += cost.calls;
  }
  const rows = await store.records.page(store.db, 'contact', '', 2000);
  expect(rows.flatMap(({ data }) => data.key || [])).toEqual(['came-later']);
  expect(calls).toBeLessThan(50);
});

test('a record whose rewrite was given up shows in its destination, its own view, a gauge and an alert', async () => {
  await deliver('set', 'stuck', 1);
  const { store, close } = await watchedServices(app, app.data);
  onTestFinished(close);
  const failure = { category: 'server_error', message: 'The trigger failed.' };
  const row = await store.records.find(store.db, 'contact', 'stuck');
  await store.records.save(store.db, [withData(row, { failure: { ...failure, atMs: Date.now() } })]);

  expect((await app.get('/destinations')).items[0].failed_records).toMatchObject({
    count: 1,
    examples: [{ record: 'contact', key: 'stuck', ...failure }],
  });
  expect((await app.cli('records', 'show', 'contact', 'stuck')).stdout).toContain('server_error: The trigger failed.');
  expect(await (await fetch(`${app.adminUrl}/metrics`)).text()).toContain(
    'hookwell_failed_records{destination="crm"} 1',
  );
  expect((await app.get('/overview')).alerts).toContainEqual(
    expect.objectContaining({ name: 'HookwellRecordsFailing', subject: 'crm' }),
  );
  await app.api('POST', '/destinations/crm/resume');
  await expect.poll(async () => (await app.get('/records/contact/stuck')).failure).toBeNull();
});
