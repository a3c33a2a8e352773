import type { Call, FieldType, Finding, Usage } from '../../core/adapters/destination.js';

const MAX_NAMED = 30;

export const typeOf = ({ shapes }: Usage, field: string): FieldType => shapes?.get(field)?.type ?? 'text';

export const constantsOf = ({ shapes }: Usage, field: string): string[] => shapes?.get(field)?.constants ?? [];

export const quoted = (names: string[]): string => names.map((name) => `"${name}"`).join(', ');

/** For one fix that several findings share. It runs once, and tells them all the same. */
export function sharedFix(fix: (call: Call) => Promise<string>): (call: Call) => Promise<string> {
  let outcome: Promise<string> | undefined;
  return (call) => {
    outcome ??= fix(call);
    return outcome;
  };
}

/** A value that a field accepts, and what people see for it. */
export interface Choice {
  value: string;
  label?: string | undefined;
}

/** `what` completes "is not ...", as in "a stage of deals". */
export function choiceFindings(field: string, values: string[], what: string, choices: Choice[]): Finding[] {
  const unknown = [...new Set(values)].filter((text) => text !== '' && !choices.some(({ value }) => value === text));
  const named = choices
    .slice(0, MAX_NAMED)
    .map(({ value, label }) => (label && label !== value ? `"${value}" (${label})` : `"${value}"`));
  if (choices.length > MAX_NAMED) named.push(`and ${choices.length - MAX_NAMED} more`);
  const valid = named.length > 0 ? `Use one of ${named.join(', ')}` : 'There is none yet';
  return unknown.map((text) => ({
    problem: `"${field}" can be "${text}", which is not ${what}. ${valid}.`,
    isWarning: true,
  }));
}
