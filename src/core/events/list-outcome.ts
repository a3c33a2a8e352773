import { eventError, type RouteOutcome } from './outcome.js';
import { PARENT_MISSING } from './report.js';

export interface ElementOutcome {
  /** From 1. Undefined for a child that the list removes. */
  position?: number;
  key: string | undefined;
  outcome: RouteOutcome;
}

/** An event's report and search attributes have to stay small, however long its list. */
const MAX_RECORDS = 5;
const MAX_NAMED = 10;
const MAX_KEY_SHOWN = 60;

function nameOf({ position, key }: ElementOutcome): string {
  const shown = key?.slice(0, MAX_KEY_SHOWN);
  if (position === undefined) return `the removal of ${shown}`;
  return shown === undefined ? `element ${position}` : `element ${position} (${shown})`;
}

/** What the elements of one route come to together. It goes on while any of them can. */
export function outcomeOfList(elements: ElementOutcome[], warning: string | undefined): RouteOutcome {
  const all = elements.map(({ outcome }) => outcome);
  const failures = elements.filter(({ outcome }) => outcome.kind === 'failed');
  const [record, ...more] = [...new Set([...failures, ...elements])]
    .flatMap(({ outcome }) => outcome.record ?? [])
    .slice(0, MAX_RECORDS);
  const named = { record, more };
  const unfinished = all.find(({ kind }) => kind === 'retry') ?? all.find(({ kind }) => kind === 'wait');
  if (unfinished) return { ...unfinished, ...named };

  const errors = all.flatMap((outcome) => (outcome.kind === 'failed' ? [outcome.error] : []));
  const error = errors.find(({ category }) => category === PARENT_MISSING) ?? errors[0];
  if (error) {
    const names = failures.slice(0, MAX_NAMED).map(nameOf).join(', ');
    const rest = failures.length > MAX_NAMED ? ` and ${failures.length - MAX_NAMED} more` : '';
    const message = `${error.message.slice(0, 500).replace(/\.$/, '')}. Not written: ${names}${rest}.`;
    return { kind: 'failed', error: eventError(error.category, message, error.http_status ?? undefined), ...named };
  }
  const said = new Set([warning, ...all.flatMap((outcome) => ('warnings' in outcome && outcome.warnings) || [])]);
  const warnings = [...said].filter((one) => one !== undefined).slice(0, MAX_RECORDS);
  const applied = all.filter((outcome) => outcome.kind === 'applied');
  if (applied.length > 0)
    return { kind: 'applied', ...named, warnings, placed: applied.find(({ placed }) => placed)?.placed };
  const reasons = all.flatMap((outcome) => (outcome.kind === 'skipped' ? [outcome.reason] : []));
  return {
    kind: 'skipped',
    reason: reasons.find((one) => one !== 'unrouted') ?? reasons[0] ?? 'unchanged',
    ...named,
    warnings,
  };
}
