import { z } from 'zod';
import { duration, name } from '../base/settings/fields.js';
import { parseBillionths } from '../base/values/instant.js';
import { WHOLE_RATE } from '../core/conversions/shares.js';
import { expression } from './expression-field.js';
import { formerly } from './former-names.js';

/** The route keys `screen`, `commission` and `refund`. */

const RATE_RULE = 'must be a share from 0 to 1, such as 0.05, with at most 9 decimals';
const MAX_LEVELS = 20;

/** In billionths. YAML has read it as a double, whose shortest spelling is the decimal that was written. */
const rate = z
  .union([z.number(), z.string()], RATE_RULE)
  .refine((value) => /^[01](\.\d{1,9})?$/.test(String(value)) && Number(value) <= 1, RATE_RULE)
  .transform((value) => Number(parseBillionths(String(value))));

export const screenKeys = z
  .strictObject({
    rules: z
      .array(z.strictObject({ code: name, when: expression, score: z.int() }))
      .refine(
        (rules) => new Set(rules.map(({ code }) => code)).size === rules.length,
        'must each have a code of their own',
      ),
    hold: z.int().optional(),
    reject: z.int().optional(),
    wait: duration.optional(),
    onTimeout: z.enum(['reject', 'approve']).default('reject'),
  })
  .refine(({ hold, reject }) => hold !== undefined || reject !== undefined, 'needs "hold", "reject" or both')
  .refine(
    ({ hold, reject }) => hold === undefined || reject === undefined || hold <= reject,
    '"hold" must not be above "reject"',
  );

export const commissionKeys = z
  .strictObject({
    programme: name.optional(),
    formerly,
    affiliate: expression,
    upline: z.strictObject({ record: name, field: z.string().min(1) }).optional(),
    amount: expression,
    currency: expression,
    rates: z
      .array(rate)
      .min(1)
      .max(MAX_LEVELS)
      .refine(
        (rates) => !(rates.reduce((sum, one) => sum + one, 0) > WHOLE_RATE),
        'add up to more than the whole amount',
      ),
  })
  .refine(
    ({ upline, rates }) => upline !== undefined || rates.length === 1,
    'needs "upline" to pay more than one level',
  );

export const refundKeys = z
  .strictObject({
    programme: name.optional(),
    of: expression,
    amount: expression.optional(),
    total: expression.optional(),
  })
  .refine(({ amount, total }) => amount === undefined || total === undefined, 'takes "amount" or "total", not both');
