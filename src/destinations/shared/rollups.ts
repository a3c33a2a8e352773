import type { Finding, Usage } from '../../core/adapters/destination.js';

/** `ordered` is for times and choices, of which there is a least and a greatest but no sum. */
export type Capacity = 'decimals' | 'floats' | 'integers' | 'text' | 'ordered' | 'nothing';

/** A field that a roll-up is written to. */
export interface RollupField {
  /** How a message names it. */
  name: string;
  /** As the destination spells it. */
  type: string;
  holds: Capacity;
  isRequired?: boolean;
}

/** `fieldNamed` gives undefined for a field that is missing, which is another check's business. */
export function rollupFindings(
  { rollups = {} }: Usage,
  fieldNamed: (name: string) => RollupField | undefined,
): Finding[] {
  return Object.entries(rollups).flatMap(([rollup, operation]): Finding[] => {
    const field = fieldNamed(rollup);
    if (!field) return [];
    const { name, type, holds, isRequired } = field;
    const isNumber = operation === 'sum' || operation === 'count';
    if (holds === 'nothing' || (holds === 'ordered' && isNumber)) {
      const advice = isNumber ? 'Use a number type' : "Use the type of the children's field";
      return [{ problem: `${name} is of the type ${type}, which cannot hold a roll-up's ${operation}. ${advice}.` }];
    }
    const warnings = [
      holds === 'integers' &&
        operation !== 'count' &&
        `${name} holds whole numbers only, so a ${operation} with decimals is refused or rounded. For amounts, use a decimal type.`,
      holds === 'floats' &&
        operation === 'sum' &&
        `${name} is of the type ${type}, which rounds a long sum. For amounts, use a decimal type.`,
      isRequired &&
        !isNumber &&
        `${name} must have a value, but the ${operation} of no records is empty. Allow it to be empty.`,
    ];
    return warnings.flatMap((problem) => (problem ? { problem, isWarning: true } : []));
  });
}
