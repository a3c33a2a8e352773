import { type Choice, choicesFor, DUPLICATE_REASONS } from '../operations/admin/duplicate-choices.js';
import type { Duplicate, DuplicatePage } from '../operations/duplicates/list.js';
import { moreAt } from './listing.js';
import { plural, printable, table } from './output.js';
import { fieldsInBrief } from './record-detail.js';

const LABELS: Record<Choice['kind'], string> = { merge: 'Merge:', choose: 'Choose:', apart: 'Not the same:' };

export function describeDuplicates({ items, total, next }: DuplicatePage): string {
  if (items.length === 0) return 'No duplicates.';
  return [...items.map(describeDuplicate), `${items.length} of ${plural(total, 'duplicate')}.${moreAt(next)}`].join(
    '\n\n',
  );
}

function describeDuplicate(duplicate: Duplicate): string {
  const { record, key, reason, candidates, problem } = duplicate;
  const rows = candidates.map(({ keys, crm_id, fields }) => [
    keys.join(', ') || '-',
    crm_id ?? '-',
    fieldsInBrief(fields),
  ]);
  return [
    printable(`${record} ${key}: ${DUPLICATE_REASONS[reason]}`),
    ...(problem ? [printable(`  The destination refused to merge them: ${problem}`)] : []),
    table([['KEYS', 'CRM ID', 'FIELDS'], ...rows], '  '),
    table(
      choicesFor(duplicate).map((choice) => [LABELS[choice.kind], commandFor(record, choice)]),
      '  ',
    ),
  ].join('\n');
}

/** Keys come from payloads and this is pasted into a shell, so none may be read as syntax or as an option. */
function commandFor(record: string, { action, keys, crm_ids }: Choice): string {
  const ids = crm_ids.flatMap((id) => (id.startsWith('-') ? `--crm-id=${id}` : ['--crm-id', id]));
  const rest = keys.some((key) => key.startsWith('-')) ? [...ids, '--', ...keys] : [...keys, ...ids];
  return ['hookwell', 'records', action, record, ...rest].map(quoted).join(' ');
}

const quoted = (word: string): string => (/^[\w@+:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
