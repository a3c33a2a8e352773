import { type DryRun, type Findings, type ListedRun, noCounts, type PassCounts } from '../../core/jobs/rerun.js';
import type { RerunContext } from './context.js';
import { type Credit, changeBy, type Effects, effectsOf, type RecordChange, shortened, type Write } from './effects.js';
import { obstacleTo } from './obstacles.js';

/** A dry run's examples, with their values as they are at the time of asking. */
export interface Examples {
  records: RecordChange[];
  credits: Credit[];
  errors: { event: string; error: string }[];
}

const MAX_EXAMPLES = 20;
const MAX_EVENTS_AN_EXAMPLE = 20;
const MAX_FIELDS = 200;
const MAX_REMEMBERED = 2000;

/** Adds a page of events to a dry run. */
export async function previewEvents(
  context: RerunContext,
  listed: ListedRun[],
  earlier: DryRun,
): Promise<{ dryRun: DryRun; counts: PassCounts }> {
  const findings = structuredClone(earlier.findings);
  const spent = new Set(earlier.spent);
  const counts = { ...noCounts(), done: listed.length };
  const changed = new Set(earlier.changed);
  const writesByRecord = new Map<string, Write[]>();
  for (const { key } of listed) {
    const run = await context.runs.describe(key);
    const effects = run && !(await obstacleTo(context, run)) ? await effectsOf(context, run, spent) : undefined;
    if (effects === undefined) {
      counts.left_out++;
      continue;
    }
    for (const write of effects.writes) writesByRecord.set(write.id, [...(writesByRecord.get(write.id) ?? []), write]);
    noteEvent(findings, key, effects);
  }
  // A record's events are judged together: a corrected version may change nothing until the others have theirs.
  for (const [id, writes] of writesByRecord) {
    const change = changed.has(shortened(id)) ? undefined : await changeBy(context, writes);
    if (change) {
      changed.add(shortened(id));
      noteChange(findings, id, change);
    }
    const example = findings.records.find((one) => one.id === id);
    if (example)
      example.events = [...new Set([...example.events, ...writes.map(({ event }) => event)])].slice(
        -MAX_EVENTS_AN_EXAMPLE,
      );
  }
  const latest = (ids: Set<string>): string[] => [...ids].slice(-MAX_REMEMBERED);
  return { dryRun: { findings, spent: latest(spent), changed: latest(changed) }, counts };
}

function noteChange(findings: Findings, id: string, { record, fields }: RecordChange): void {
  findings.changing++;
  if (findings.records.length < MAX_EXAMPLES) findings.records.push({ id, events: [] });
  for (const { name } of fields) {
    const known = findings.fields.find((one) => one.record === record && one.field === name);
    if (known) known.records++;
    else if (findings.fields.length < MAX_FIELDS) findings.fields.push({ record, field: name, records: 1 });
  }
}

function noteEvent(findings: Findings, key: string, { credits, errors, refunds, erases }: Effects): void {
  for (const { currency, amount_minor, status } of credits) {
    const known = findings.money.find((one) => one.currency === currency);
    const sums = known ?? { currency, credited_minor: 0, held_minor: 0 };
    if (!known) findings.money.push(sums);
    sums[`${status}_minor`] += amount_minor;
  }
  if (credits.length > 0 && findings.paying.length < MAX_EXAMPLES) findings.paying.push(key);
  if (errors.length > 0 && findings.failed.length < MAX_EXAMPLES) findings.failed.push(key);
  if (errors.length > 0) findings.failing++;
  if (refunds) findings.refunds++;
  if (erases) findings.erasures++;
}

export async function examplesOf(context: RerunContext, { records, paying, failed }: Findings): Promise<Examples> {
  const effects = new Map<string, Effects | undefined>();
  for (const key of new Set([...records.flatMap(({ events }) => events), ...paying, ...failed])) {
    const run = await context.runs.describe(key);
    // Only events that got their business keys in the dry run are named in it.
    if (run) effects.set(key, await effectsOf(context, run, new Set()));
  }
  const examples: Examples = {
    records: [],
    credits: paying.flatMap((key) => effects.get(key)?.credits ?? []),
    errors: failed.flatMap((event) => (effects.get(event)?.errors ?? []).map((error) => ({ event, error }))),
  };
  for (const { id, events } of records) {
    const writes = events.flatMap((key) => effects.get(key)?.writes ?? []).filter((write) => write.id === id);
    const change = await changeBy(context, writes);
    if (change) examples.records.push(change);
  }
  return examples;
}
