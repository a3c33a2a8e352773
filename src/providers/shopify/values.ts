import { z } from 'zod';
import type { Json } from '../../base/values/json.js';
import { isoMinorDigits } from '../../base/values/money.js';
import { parseJson } from '../../base/values/parse-json.js';

/** GraphQL's values, each read into the spelling that a webhook has. */

export const text = z.string().nullable();
export const status = z.string().toLowerCase();
export const tags = z.array(z.string()).transform((all) => all.join(', '));
export const gid = z.string().regex(/^gid:\/\/shopify\/\w+\/[1-9]\d*$/);

/** Read as a webhook's bare number would be: a number, or a string of digits beyond 2^53. */
export const ids = (id: string): { id: Json; admin_graphql_api_id: string } => ({
  id: parseJson(id.slice(id.lastIndexOf('/') + 1)),
  admin_graphql_api_id: id,
});

export const MONEY = '{ shopMoney { amount currencyCode } }';

/** GraphQL says "398.0" where a webhook says "398.00". Only zeros are added or dropped. */
export const amountIn = z
  .object({ amount: z.string().regex(/^-?\d+(\.\d+)?$/), currencyCode: z.string() })
  .transform(({ amount, currencyCode: currency }) => {
    const [whole = '', fraction = ''] = amount.split('.');
    const digits = fraction.replace(/0+$/, '').padEnd(isoMinorDigits(currency), '0');
    return { amount: digits === '' ? whole : `${whole}.${digits}`, currency };
  });

export const money = z.object({ shopMoney: amountIn }).transform(({ shopMoney }) => shopMoney.amount);

export const PAGE_INFO = 'pageInfo { hasNextPage endCursor }';

/** Undefined when there is more than was fetched: a route would take part of a list for all of it. */
export const wholeList = <Item extends z.ZodType>(item: Item) =>
  z
    .object({ nodes: z.array(item), pageInfo: z.object({ hasNextPage: z.boolean() }) })
    .transform(({ nodes, pageInfo }) => (pageInfo.hasNextPage ? undefined : nodes));

export type LocalTime = (utc: string | null) => string | null;

/** Webhooks give times at the shop's offset. In UTC, a field that copies one would look changed to every poll. */
export function localTimeIn(timeZone: string): LocalTime {
  const format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  return (utc) => {
    if (utc === null) return null;
    const ms = Date.parse(utc);
    const [offset = '+00:00', sign, hours = '0', minutes = '0'] = /([+-])(\d\d):(\d\d)/.exec(format.format(ms)) ?? [];
    const offsetMs = (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
    return new Date(ms + offsetMs).toISOString().slice(0, 19) + offset;
  };
}
