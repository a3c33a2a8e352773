import type { Json } from '../base/values/json.js';
import type { Preview } from '../core/jobs/import.js';
import { countsInWords, kindStatus } from '../operations/views/import-words.js';
import type { ImportView } from '../operations/views/imports.js';
import type { Leftovers } from '../operations/views/leftovers.js';
import { clip, plural, printable, table } from './output.js';

const HEADINGS = { running: 'is running', finished: 'has finished', cancelled: 'was cancelled', failed: 'has failed' };

/** `left` is given when the command ran its own server, which stops with it. */
export function describeImport(job: ImportView, left?: Leftovers): string {
  const heading = `The ${job.dry_run ? 'dry run' : 'import'} of ${job.source} ${HEADINGS[job.status]}.`;
  const kinds = job.objects.map((kind) => [kind.name, `${kind.listed}`, kindStatus(job, kind)]);
  const notes = [...job.warnings.map((warning) => `warning: ${warning}`), ...nextSteps(job, left)];
  return [
    `${heading} ${countsInWords(job)}`,
    table([['OBJECTS', 'LISTED', 'STATUS'], ...kinds]),
    ...(job.preview ? describePreview(job.preview) : []),
    ...(notes.length > 0 ? [notes.map(printable).join('\n')] : []),
  ].join('\n\n');
}

function nextSteps(
  { source, status, error, objects, dry_run, failed, waiting }: ImportView,
  left?: Leftovers,
): string[] {
  const steps = error === null ? [] : [error];
  if (dry_run) return [...steps, 'Nothing was written.'];
  const undone = objects.filter((kind) => kind.status !== 'finished').map(({ name }) => name);
  if (status !== 'finished' && undone.length > 0)
    steps.push(`What was written stays. For the rest, run: hookwell import ${source} --objects ${undone.join(',')}`);
  const serving = left ? 'With "hookwell dev" or "serve" running, see' : 'See';
  if (failed > 0)
    steps.push(
      `An object that failed is an event now, which is retried or becomes a dead letter. ${serving} "hookwell dlq list --source ${source}", mend the cause, and replay.`,
    );
  if (waiting > 0 && left?.events !== 0)
    steps.push(
      `An object that waits is an event now, and is written when its parent is. ${serving} "hookwell events list --source ${source} --status waiting".`,
    );
  if (waiting > 0 && left?.events === 0)
    steps.push(
      `No object waits any more. One whose parent was not found is a dead letter. ${serving} "hookwell dlq list".`,
    );
  if (left && left.events + left.records > 0)
    steps.push(`${leftInWords(left)} are left to do. They go on when Hookwell next runs.`);
  return steps;
}

export const leftInWords = ({ events, records }: Leftovers): string =>
  `${plural(events, 'event')} and ${plural(records, 'record update')}`;

function describePreview({ records, overwrites, errors }: Preview): string[] {
  const value = (json: Json): string => (json === null ? '-' : clip(JSON.stringify(json), 40));
  const tables: [head: string[], rows: string[][]][] = [
    [
      ['RECORD', 'CREATED', 'ADOPTED', 'CHANGED'],
      Object.entries(records).map(([name, one]) => [name, `${one.created}`, `${one.adopted}`, `${one.changed}`]),
    ],
    [
      ['WOULD OVERWRITE, FOR EXAMPLE', 'FIELD', 'NOW', 'NEW'],
      overwrites.map((one) => [`${one.record} ${one.key}`, one.field, value(one.there), value(one.value)]),
    ],
    [['WOULD FAIL, FOR EXAMPLE'], errors.map((error) => [error])],
  ];
  return tables.flatMap(([head, rows]) => (rows.length > 0 ? [table([head, ...rows])] : []));
}
