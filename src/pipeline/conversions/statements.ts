import type { SelectQueryBuilder } from 'kysely';
import { commissionOn } from '../../core/conversions/shares.js';
import type { Schema, Sql } from '../../store/schema.js';
import type { Ledger } from './ledger.js';

/** A period goes by when entries were posted, so a statement of the past never changes. `toMs` is not part of it. */
export interface Period {
  affiliate?: string;
  fromMs?: number;
  toMs?: number;
}

export interface CommissionEntry {
  id: string;
  conversion: string;
  event: string;
  affiliate: string;
  level: number;
  /** Negative for a reversal. */
  amount_minor: number;
  currency: string;
  occurred_at: string;
  posted_at: string;
}

export interface Statement {
  affiliate: string;
  currency: string;
  credited_minor: number;
  reversed_minor: number;
  net_minor: number;
  /** What conversions that are held for review now would earn. Not part of `net_minor`. */
  held_minor: number;
}

function entriesIn(
  sql: Sql,
  { affiliate, fromMs = 0, toMs = Number.MAX_SAFE_INTEGER }: Period,
): SelectQueryBuilder<Schema, 'hw_ledger', object> {
  const query = sql.selectFrom('hw_ledger').where('created_at', '>=', fromMs).where('created_at', '<', toMs);
  return affiliate === undefined ? query : query.where('affiliate', '=', affiliate);
}

/** In the order of posting. `after` is the last entry of the page before. */
export async function listEntries(
  sql: Sql,
  period: Period,
  limit: number,
  after?: Pick<Schema['hw_ledger'], 'created_at' | 'id'>,
): Promise<CommissionEntry[]> {
  const query = entriesIn(sql, period).where(({ eb, refTuple, tuple }) =>
    eb(refTuple('created_at', 'id'), '>', tuple(after?.created_at ?? 0, after?.id ?? '')),
  );
  const rows = await query.selectAll().orderBy('created_at').orderBy('id').limit(limit).execute();
  return rows.map(({ created_at, occurred_at, ...entry }) => ({
    ...entry,
    occurred_at: new Date(occurred_at).toISOString(),
    posted_at: new Date(created_at).toISOString(),
  }));
}

/** One for each affiliate and currency. */
export async function statementsFor(sql: Sql, ledger: Ledger, period: Period): Promise<Statement[]> {
  const statements = new Map<string, Statement>();
  const statementOf = (affiliate: string, currency: string): Statement => {
    const found = statements.get(`${affiliate}\0${currency}`) ?? {
      affiliate,
      currency,
      credited_minor: 0,
      reversed_minor: 0,
      net_minor: 0,
      held_minor: 0,
    };
    statements.set(`${affiliate}\0${currency}`, found);
    return found;
  };
  const sums = await entriesIn(sql, period)
    .select(({ fn }) => [
      'affiliate',
      'currency',
      fn.sum('amount_minor').as('net'),
      fn.sum('amount_minor').filterWhere('amount_minor', '>', 0).as('credited'),
    ])
    .groupBy(['affiliate', 'currency'])
    .execute();
  for (const { affiliate, currency, net, credited } of sums) {
    Object.assign(statementOf(affiliate, currency), {
      credited_minor: Number(credited),
      reversed_minor: Number(credited) - Number(net),
      net_minor: Number(net),
    });
  }
  for (const conversion of await ledger.held()) {
    const { sale } = conversion.data;
    if (sale === null || conversion.created_at >= (period.toMs ?? Number.POSITIVE_INFINITY)) continue;
    const remainder = await ledger.remainder(conversion);
    for (const share of sale.shares.filter(({ affiliate }) => affiliate === (period.affiliate ?? affiliate))) {
      statementOf(share.affiliate, sale.currency).held_minor += commissionOn(remainder, share);
    }
  }
  return [...statements].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, statement]) => statement);
}
