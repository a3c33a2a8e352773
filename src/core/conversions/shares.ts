/** Pure arithmetic of commissions. Amounts are whole minor units, and rates are billionths. */

export const WHOLE_RATE = 1_000_000_000;

export interface Share {
  affiliate: string;
  /** From 1, the affiliate who brought the sale. */
  level: number;
  rate: number;
}

export interface Refund {
  /** Null for all of it. */
  amount: number | null;
  /** `amount` is all that has been refunded so far, as Stripe reports it, and not this refund alone. */
  isTotal: boolean;
}

/** Rounded down. */
export function commissionOn(amount: number, { rate }: Share): number {
  return Number((BigInt(amount) * BigInt(rate)) / BigInt(WHOLE_RATE));
}

/**
 * What is left of a sale. Commissions are worked out on this, and not taken back refund by refund, so that rounding
 * cannot depend on the order of the refunds or leave a cent after a full one.
 */
export function remainderOf(amount: number, refunds: Refund[]): number {
  const sizes = (isTotal: boolean): number[] =>
    refunds.filter((one) => one.isTotal === isTotal).map((one) => one.amount ?? amount);
  const refunded = Math.max(
    sizes(false).reduce((sum, size) => sum + size, 0),
    ...sizes(true),
  );
  return Math.max(amount - refunded, 0);
}
