import { z } from 'zod';
import { messageOf } from '../base/errors.js';
import { Expression } from '../core/config/expression.js';

/** YAML reads a bare `true`, `0` or `null` as such, and each is also valid JSONata. */
export const expression = z
  .union([z.string(), z.number(), z.boolean(), z.null()], {
    error: 'must be a JSONata expression, in quotes if it has { or [',
  })
  .transform((value, context) => {
    try {
      return new Expression(String(value));
    } catch (error) {
      context.addIssue({ code: 'custom', message: `is not valid JSONata: ${messageOf(error)}` });
      return z.NEVER;
    }
  });
