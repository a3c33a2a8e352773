import { Router } from 'express';
import { z } from 'zod';
import { toCsv } from '../../base/values/csv.js';
import { instantToMs, parseInstant } from '../../base/values/instant.js';
import { keyword } from '../../core/events/labels.js';
import { Ledger } from '../../pipeline/conversions/ledger.js';
import { listEntries, type Period, statementsFor } from '../../pipeline/conversions/statements.js';
import type { AdminContext } from './context.js';
import { pageSize, parseQuery } from './requests.js';

const time = z
  .string()
  .refine(
    (text) => text.includes('-') && parseInstant(text) !== undefined,
    'must be a date such as 2026-01-31, or a time',
  )
  .transform((text) => instantToMs(parseInstant(text) ?? 0n));
const periodQuery = z.strictObject({
  affiliate: z.string().transform(keyword).optional(),
  from: time.optional(),
  to: time.optional(),
});
const entriesQuery = periodQuery.extend({
  limit: pageSize,
  cursor: z
    .string()
    .regex(/^\d{1,15}-[\w.]+$/, 'must be the "next" of an earlier reply')
    .optional(),
});

const STATEMENT_COLUMNS = [
  'affiliate',
  'currency',
  'credited_minor',
  'reversed_minor',
  'net_minor',
  'held_minor',
] as const;

export function statementRoutes({ store }: AdminContext): Router {
  const ledger = new Ledger(store);
  const periodOf = ({ affiliate, from, to }: z.output<typeof periodQuery>): Period => ({
    affiliate,
    fromMs: from,
    toMs: to,
  });

  return Router()
    .get('/commissions', async (request, response) => {
      const { limit, cursor, ...period } = parseQuery(entriesQuery, request);
      const [at, id = ''] = cursor?.split('-') ?? [];
      const entries = await listEntries(
        store.db,
        periodOf(period),
        limit + 1,
        cursor ? { created_at: Number(at), id } : undefined,
      );
      const last = entries.length > limit ? entries[limit - 1] : undefined;
      response.json({ items: entries.slice(0, limit), next: last ? `${Date.parse(last.posted_at)}-${last.id}` : null });
    })
    .get('/statements', async (request, response) => {
      response.json({ items: await statementsFor(store.db, ledger, periodOf(parseQuery(periodQuery, request))) });
    })
    .get('/statements.csv', async (request, response) => {
      const statements = await statementsFor(store.db, ledger, periodOf(parseQuery(periodQuery, request)));
      const rows = statements.map((statement) => STATEMENT_COLUMNS.map((column) => statement[column]));
      response.attachment('statements.csv').send(toCsv([[...STATEMENT_COLUMNS], ...rows]));
    });
}
