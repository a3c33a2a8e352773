import { valueAt } from '../../base/values/json.js';
import { parseCurrency, parseWholeNumber } from '../../base/values/money.js';
import type { CommissionRule, ScreenRule } from '../config/config.js';
import type { Expression } from '../config/expression.js';
import { keyword } from '../events/labels.js';
import { quote } from '../mapping/functions.js';
import type { Fact, Scope } from '../mapping/scope.js';
import type { Share } from './shares.js';

export type ConversionStatus = 'credited' | 'held' | 'rejected';

/** What a conversion is worth, and to whom. */
export interface Sale {
  amount: number;
  currency: string;
  shares: Share[];
  /** Why fewer levels are paid than there are rates. */
  walk_ended: string | null;
}

/** A decision with the facts behind it. It is made once, and stored. A stored format: add optional members only. */
export interface Assessment {
  verdict: ConversionStatus;
  score: number;
  /** The codes of the rules that matched. */
  reasons: string[];
  rules: { code: string; when: string; score: number; matched: boolean }[];
  thresholds: { hold: number | null; reject: number | null };
  /** The records that were read, as they were then. */
  facts: Fact[];
  sale: Sale | null;
}

export async function assess(
  scope: Scope,
  screen: ScreenRule | undefined,
  commission: CommissionRule | undefined,
): Promise<Assessment> {
  const sale = commission ? await saleOf(scope, commission) : null;
  const rules: Assessment['rules'] = [];
  for (const { code, when, score } of screen?.rules ?? []) {
    rules.push({ code, when: when.text, score, matched: await scope.holds(`screen rule ${code}`, when) });
  }
  const matched = rules.filter((rule) => rule.matched);
  const score = matched.reduce((sum, rule) => sum + rule.score, 0);
  const { hold = null, reject = null } = screen ?? {};
  const verdict =
    reject !== null && score >= reject ? 'rejected' : hold !== null && score >= hold ? 'held' : 'credited';
  return {
    verdict,
    score,
    reasons: matched.map(({ code }) => code),
    rules,
    thresholds: { hold, reject },
    facts: scope.facts,
    sale,
  };
}

async function saleOf(scope: Scope, rule: CommissionRule): Promise<Sale> {
  const amount = await amountOf(scope, 'commission.amount', rule.amount);
  const given = await scope.value('commission.currency', rule.currency);
  const currency = parseCurrency(given);
  if (currency === undefined)
    throw scope.error('commission.currency', `it gave ${quote(given)}, where a three-letter code is needed`);
  return { amount, currency, ...(await walkUp(scope, rule, await scope.key('commission.affiliate', rule.affiliate))) };
}

export async function amountOf(scope: Scope, option: string, expression: Expression): Promise<number> {
  const value = await scope.value(option, expression);
  if (value === undefined || value === null)
    throw scope.error(option, `the amount is missing: ${expression.text} gave ${quote(value)}`);
  const amount = parseWholeNumber(value);
  if (amount !== undefined && amount >= 0n && amount <= Number.MAX_SAFE_INTEGER) return Number(amount);
  const number =
    typeof value === 'number' || (typeof value === 'string' && value.trim() !== '') ? Number(value) : Number.NaN;
  const fault = Number.isNaN(number)
    ? 'not a number'
    : number < 0
      ? 'negative'
      : number > Number.MAX_SAFE_INTEGER
        ? 'too large'
        : 'fractional';
  throw scope.error(
    option,
    `the amount ${quote(value)} is ${fault}. It must be a whole number of minor units, such as cents`,
  );
}

async function walkUp(
  scope: Scope,
  { upline, rates }: CommissionRule,
  first: string,
): Promise<Pick<Sale, 'shares' | 'walk_ended'>> {
  const chain = [first];
  const ended = (walk_ended: string | null): Pick<Sale, 'shares' | 'walk_ended'> => ({
    shares: chain.map((affiliate, index) => ({
      affiliate: keyword(affiliate),
      level: index + 1,
      rate: rates[index] ?? 0,
    })),
    walk_ended,
  });
  for (let current = first; upline && chain.length < rates.length; ) {
    const fields = await scope.read(upline.record, current);
    if (fields === undefined) return ended(`${current} has no ${upline.record} record`);
    const named = valueAt(fields, upline.field);
    if ((typeof named !== 'string' && typeof named !== 'number') || named === '')
      return ended(`${current} has no upline`);
    current = String(named);
    if (chain.includes(current)) return ended(`the uplines form a cycle at ${current}`);
    if ((await scope.read(upline.record, current)) === undefined)
      return ended(`the upline ${current} has no ${upline.record} record`);
    chain.push(current);
  }
  return ended(null);
}
