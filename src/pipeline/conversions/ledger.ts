import { digestOf } from '../../base/values/digest.js';
import type { Assessment, ConversionStatus } from '../../core/conversions/assess.js';
import { commissionOn, type Refund, remainderOf } from '../../core/conversions/shares.js';
import type { Fact } from '../../core/mapping/scope.js';
import { everyRow } from '../../store/pages.js';
import type { Schema, Sql } from '../../store/schema.js';
import type { Store } from '../../store/store.js';
import { addWaiter, markDue } from '../../store/waiters.js';

export interface Review {
  decision: 'approve' | 'reject';
  actor: string;
  note: string;
  at: string;
}

export interface Conversion extends Omit<Schema['hw_conversions'], 'data' | 'status'> {
  status: ConversionStatus;
  /** `programme` is what the config called it, where that is not its ID. */
  data: Assessment & { review?: Review; programme?: string };
}

export const conversionId = (programme: string, key: string): string => digestOf([programme, key]);
const topicOf = (id: string): string => `conversion ${id}`;

/**
 * Conversions, their refunds, and the append-only ledger. Each method is one transaction under the conversion's lock,
 * which ends by bringing the ledger into line with the conversion. So each can be repeated, in any order.
 */
export class Ledger {
  constructor(private readonly store: Store) {}

  async find(id: string, sql: Sql = this.store.db): Promise<Conversion | undefined> {
    const row = await sql.selectFrom('hw_conversions').selectAll().where('id', '=', id).executeTakeFirst();
    return row && this.unpack(row);
  }

  async ofEvent(event: string): Promise<Conversion[]> {
    return (await this.store.db.selectFrom('hw_conversions').selectAll().where('event', '=', event).execute()).map(
      (row) => this.unpack(row),
    );
  }

  findRefund(id: string, conversion: string): Promise<Schema['hw_refunds'] | undefined> {
    const query = this.store.db.selectFrom('hw_refunds').selectAll();
    return query.where('id', '=', id).where('conversion_id', '=', conversion).executeTakeFirst();
  }

  /** One for each of the event's refunds that has found its conversion. */
  async programmesReversedBy(event: string): Promise<string[]> {
    const rows = await this.store.db
      .selectFrom('hw_refunds')
      .innerJoin('hw_conversions', 'hw_conversions.id', 'hw_refunds.conversion_id')
      .select('programme')
      .where('hw_refunds.event', '=', event)
      .execute();
    return rows.map(({ programme }) => programme);
  }

  /** Oldest first. */
  async held(): Promise<Conversion[]> {
    const query = this.store.db.selectFrom('hw_conversions').selectAll().where('status', '=', 'held');
    return (await query.orderBy('created_at').orderBy('id').execute()).map((row) => this.unpack(row));
  }

  /**
   * Returns the conversion that has the key, which is an earlier one if there was one. It takes over the refunds that
   * wait under `formerIds`, which it would have had before an edit of the config.
   */
  open(conversion: Conversion, formerIds: string[] = []): Promise<Conversion> {
    return this.store.locked(topicOf(conversion.id), async (tx) => {
      const earlier = await this.find(conversion.id, tx);
      if (earlier) return earlier;
      await tx
        .insertInto('hw_conversions')
        .values({ ...conversion, data: this.store.keyring.pack(conversion.data) })
        .execute();
      for (const former of formerIds) if (!(await this.find(former, tx))) await moveRefunds(tx, former, conversion.id);
      await this.post(tx, conversion);
      return conversion;
    });
  }

  /** The conversion as it is now. While it is held, its event is registered to be woken by the decision. */
  watch({ id, event }: Conversion): Promise<Conversion | undefined> {
    return this.store.locked(topicOf(id), async (tx) => {
      const conversion = await this.find(id, tx);
      if (conversion?.status === 'held') await addWaiter(tx, topicOf(id), event);
      return conversion;
    });
  }

  /** False when it is not open to review: somebody else was first, or it was not held. */
  decide(id: string, review: Review, mayOverrule: boolean): Promise<boolean> {
    return this.store.locked(topicOf(id), async (tx) => {
      const found = await this.find(id, tx);
      const overrules = mayOverrule && found?.status === 'rejected' && review.decision === 'approve';
      if (found === undefined || (found.status !== 'held' && !overrules)) return false;
      const decided: Conversion = {
        ...found,
        status: review.decision === 'approve' ? 'credited' : 'rejected',
        data: { ...found.data, review },
      };
      await tx
        .updateTable('hw_conversions')
        .set({ status: decided.status, data: this.store.keyring.pack(decided.data) })
        .where('id', '=', id)
        .execute();
      await this.post(tx, decided);
      await markDue(tx, [topicOf(id)]);
      return true;
    });
  }

  /** Returns the event that has the refund's key. A refund whose conversion is not credited yet is kept for then. */
  refund(refund: Omit<Schema['hw_refunds'], 'position'>): Promise<string> {
    return this.store.locked(topicOf(refund.conversion_id), async (tx) => {
      const position = nextPosition(await refundsOf(tx, refund.conversion_id));
      const insert = tx.insertInto('hw_refunds').values({ ...refund, position });
      await insert.onConflict((conflict) => conflict.doNothing()).execute();
      const conversion = await this.find(refund.conversion_id, tx);
      if (conversion) await this.post(tx, conversion);
      const holder = await tx.selectFrom('hw_refunds').select('event').where('id', '=', refund.id).executeTakeFirst();
      return holder?.event ?? refund.event;
    });
  }

  /** Drops what the event left waiting for another sale than `meant`, before its `of` was corrected. */
  async withdrawUnmatched(event: string, meant: string): Promise<void> {
    const query = this.store.db.selectFrom('hw_refunds').selectAll().where('event', '=', event);
    for (const { id, conversion_id } of await query.where('conversion_id', '!=', meant).execute()) {
      await this.store.locked(topicOf(conversion_id), async (tx) => {
        if (await this.find(conversion_id, tx)) return;
        await tx.deleteFrom('hw_refunds').where('id', '=', id).where('conversion_id', '=', conversion_id).execute();
      });
    }
  }

  /** Takes an erased record's fields out of the facts of every decision. The decisions and the money stay. */
  async forgetFacts(record: string, keys: string[]): Promise<void> {
    const isOther = (fact: Fact): boolean => fact.record !== record || !keys.includes(fact.key);
    const query = this.store.db.selectFrom('hw_conversions').selectAll().orderBy('id').limit(500);
    for await (const row of everyRow((after) => query.where('id', '>', after).execute())) {
      if (this.unpack(row).data.facts.every(isOther)) continue;
      await this.store.locked(topicOf(row.id), async (tx) => {
        const { data } = (await this.find(row.id, tx)) as Conversion;
        const packed = this.store.keyring.pack({ ...data, facts: data.facts.filter(isOther) });
        await tx.updateTable('hw_conversions').set({ data: packed }).where('id', '=', row.id).execute();
      });
    }
  }

  /** What is left of the sale after the refunds so far. */
  async remainder({ id, data }: Conversion): Promise<number> {
    return remainderOf(data.sale?.amount ?? 0, await refundsOf(this.store.db, id));
  }

  /** Appends the entries that are missing: the credits, then each refund's reversals. Their IDs make them unique. */
  private async post(tx: Sql, conversion: Conversion): Promise<void> {
    const { id, key, status, data } = conversion;
    const { sale } = data;
    if (status !== 'credited' || sale === null) return;
    const refunds = await refundsOf(tx, id);
    const steps = [{ event: conversion.event, occurred_at: conversion.occurred_at }, ...refunds];
    const created_at = Date.now();
    const entries = steps.flatMap((step, index) => {
      const before = index === 0 ? 0 : remainderOf(sale.amount, refunds.slice(0, index - 1));
      const after = remainderOf(sale.amount, refunds.slice(0, index));
      return sale.shares.map((share) => ({
        id: `${id}.${String(index).padStart(4, '0')}.${String(share.level).padStart(2, '0')}`,
        conversion: key,
        event: step.event,
        affiliate: share.affiliate,
        level: share.level,
        amount_minor: commissionOn(after, share) - commissionOn(before, share),
        currency: sale.currency,
        occurred_at: step.occurred_at,
        created_at,
      }));
    });
    const payable = entries.filter((entry) => entry.amount_minor !== 0);
    if (payable.length > 0)
      await tx
        .insertInto('hw_ledger')
        .values(payable)
        .onConflict((conflict) => conflict.column('id').doNothing())
        .execute();
  }

  private unpack(row: Schema['hw_conversions']): Conversion {
    return { ...row, status: row.status as ConversionStatus, data: this.store.keyring.unpack(row.data) };
  }
}

const nextPosition = (refunds: Schema['hw_refunds'][]): number => (refunds.at(-1)?.position ?? -1) + 1;

async function moveRefunds(tx: Sql, from: string, to: string): Promise<void> {
  for (const { id, event } of await refundsOf(tx, from)) {
    const there = await refundsOf(tx, to);
    if (there.some((refund) => refund.event === event)) continue;
    const move = tx.updateTable('hw_refunds').set({ conversion_id: to, position: nextPosition(there) });
    await move.where('id', '=', id).where('conversion_id', '=', from).execute();
  }
}

/** In the order in which they were recorded, which never changes. */
async function refundsOf(sql: Sql, conversion: string): Promise<(Schema['hw_refunds'] & Refund)[]> {
  const rows = await sql
    .selectFrom('hw_refunds')
    .selectAll()
    .where('conversion_id', '=', conversion)
    .orderBy('position')
    .execute();
  return rows.map((row) => ({ ...row, isTotal: row.kind === 'total' }));
}
