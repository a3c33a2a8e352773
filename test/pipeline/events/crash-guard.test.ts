import { setImmediate } from 'node:timers/promises';
import { pino } from 'pino';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { CrashGuard } from '../../../src/pipeline/events/crash-guard.js';
import { startPipeline } from '../../support/pipeline.js';
import { latch } from '../../support/waiting.js';

let pipeline;
beforeAll(async () => {
  pipeline = await startPipeline({});
});
afterAll(() => pipeline.close());

const logger = pino({ level: 'silent' });
const notes = (event) => pipeline.store.db.selectFrom('hw_passes').selectAll().where('event', '=', event).execute();
const NEVER = new Promise(() => {});

test('the event that kills its process is given up, and those that died beside it are not', async () => {
  const ended = new Map();
  const keys = ['before', 'killer', 'after'];
  let deaths = 0;
  while (ended.size < keys.length) {
    const guard = new CrashGuard(pipeline.store.db, logger);
    const death = latch();
    const allStarted = latch();
    let started = 0;
    let isDead = false;
    const pass = async (key) => {
      if (isDead) return NEVER;
      if (++started === keys.length) allStarted.resolve();
      if (deaths === 0) await allStarted.promise;
      if (key === 'killer') {
        isDead = true;
        death.resolve(true);
      }
      await setImmediate();
      return isDead ? NEVER : 'done';
    };
    const open = keys.filter((key) => !ended.has(key));
    const passes = open.map(async (key) => ended.set(key, await guard.again(key, 'run', () => pass(key))));
    await Promise.race([death.promise, Promise.all(passes)]);
    if (isDead) deaths++;
  }
  expect(Object.fromEntries(ended)).toEqual({ before: 'done', killer: undefined, after: 'done' });
  expect(deaths).toBe(4);
  expect(await new CrashGuard(pipeline.store.db, logger).again('killer', 'replay', async () => 'done')).toBe('done');
});

test('a suspect waits for the passes under way, and new ones wait for it', async () => {
  const note = { event: 'suspect', run_id: 'run', starts: 1, created_at: 0 };
  await pipeline.store.db.insertInto('hw_passes').values(note).execute();
  const guard = new CrashGuard(pipeline.store.db, logger);
  const order = [];
  const earlier = latch();
  const passes = [
    guard.first(() => earlier.promise.then(() => order.push('earlier'))),
    guard.again('suspect', 'run', () => setImmediate().then(() => order.push('suspect'))),
  ];
  await vi.waitUntil(() => guard.quiet !== undefined);
  passes.push(guard.first(async () => order.push('later')));
  earlier.resolve();
  await Promise.all(passes);
  expect(order).toEqual(['earlier', 'suspect', 'later']);
});

test('a pass that fails is no death, even when the store is away as it ends', async () => {
  const { schema } = pipeline.store.db;
  const guard = new CrashGuard(pipeline.store.db, logger);
  for (let n = 0; n < 6; n++) {
    const outage = async () => {
      await schema.alterTable('hw_passes').renameTo('away').execute();
      throw new Error('no store');
    };
    await expect(guard.again('unlucky', 'run', outage)).rejects.toThrow('no store');
    await schema.alterTable('away').renameTo('hw_passes').execute();
  }
  await expect.poll(() => notes('unlucky')).toEqual([]);
});
