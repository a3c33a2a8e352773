import { createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { MemoryBudget, readBody } from '../../src/pipeline/ingress/body.js';
import { post } from '../support/deliveries.js';
import { startHookwell } from '../support/hookwell.js';
import { freePort } from '../support/ports.js';
import { launch, ROOT } from '../support/process.js';

test('an Express app mounts the ingress, with its own provider and destination, and gets the same guarantees', async () => {
  const temporal = await startHookwell({ sources: {} });
  onTestFinished(() => temporal.stop());
  const env = {
    TEMPORAL_ADDRESS: temporal.address,
    PORT: String(await freePort()),
    DATA_DIR: join(temporal.dir, 'app'),
  };
  const app = await launch(['tsx', join(ROOT, 'examples/embedded/app.ts')], {
    bin: '--import',
    env,
    ready: 'listening',
  });
  onTestFinished(() => app.kill());
  function send(event, secret = 'example-secret') {
    const body = JSON.stringify({ kind: 'ticket.changed', ticket: 'T-1', ...event });
    const headers = { 'x-desk-signature': createHmac('sha256', secret).update(body).digest('hex') };
    return post(`http://127.0.0.1:${env.PORT}/hooks/desk`, { headers, body });
  }

  expect((await send({ id: 'e0' }, 'wrong')).status).toBe(401);
  await send({ id: 'e2', at: 200, status: 'closed' });
  await temporal.settled('desk:e2');
  await send({ id: 'e1', at: 100, status: 'open' });
  expect((await temporal.settled('desk:e1')).reason).toBe('stale');
  expect(readFileSync(join(env.DATA_DIR, 'archive/tickets/T-1.json'), 'utf8')).toBe('{"status":"closed"}');
  expect(await app.kill('SIGTERM')).toBe(0);
});

test('a body that a parser has already read is refused at once, with the cause', async () => {
  const request = Object.assign(new PassThrough().end('{}'), { headers: {} });
  await text(request);
  const limits = { maxBytes: 10, totalMs: 600_000, idleMs: 600_000 };
  await expect(readBody(request, limits, new MemoryBudget(10).share())).rejects.toThrow('before any body parser');
});
