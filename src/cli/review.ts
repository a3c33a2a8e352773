import { Argument, type Command } from 'commander';
import { UserError } from '../base/errors.js';
import { formatMoney } from '../base/values/money.js';
import type { ConversionView } from '../operations/views/conversion-view.js';
import { AdminClient } from './admin-client.js';
import { type AdminCommandOptions, adminCommand } from './admin-command.js';
import { notBlank, wholeNumber } from './options.js';
import { plural, printable, show, table } from './output.js';

const DECISIONS = ['approve', 'reject'] as const;

interface ReviewOptions extends AdminCommandOptions {
  approve?: boolean;
  reject?: boolean;
  overrule?: boolean;
  note?: string;
  limit?: number;
}

export function reviewCommand(): Command {
  return adminCommand('review', 'list the conversions that are held, or approve or reject one')
    .argument('[key]', "the event's key, such as app:order-1", notBlank)
    .addArgument(new Argument('[decision]', 'what to do with it').choices(DECISIONS))
    .option('--approve', 'the same as the decision "approve"')
    .option('--reject', 'the same as the decision "reject"')
    .option('--note <text>', 'why, for the record', notBlank)
    .option('--overrule', 'approve it even though it was rejected')
    .option('--limit <n>', 'how many to list (default: 50)', wholeNumber(1, 1000))
    .action(review);
}

async function review(key: string | undefined, word: string | undefined, options: ReviewOptions): Promise<void> {
  const { note, overrule = false } = options;
  const [decision, second] = DECISIONS.filter((one) => one === word || options[one]);
  if (key === undefined && !decision && !note && !overrule) return list(options);
  if (key === undefined || !decision || second)
    throw new UserError('Give a key and one decision: hookwell review KEY approve|reject --note TEXT');
  if (!note) throw new UserError('Say why with --note.');
  if (overrule && decision === 'reject') throw new UserError('--overrule only goes with approve.');
  const path = `/events/${encodeURIComponent(key)}/review`;
  const reply = await new AdminClient(options).call('POST', path, { decision, note, overrule });
  show(options, reply, () => `${printable(key)} is ${decision === 'approve' ? 'approved' : 'rejected'}.`);
}

async function list(options: ReviewOptions): Promise<void> {
  const path = options.limit ? `/reviews?limit=${options.limit}` : '/reviews';
  const held = await new AdminClient(options).call<{ items: ConversionView[]; total: number }>('GET', path);
  show(options, held, ({ items, total }) => {
    if (total === 0) return 'Nothing is held for review.';
    const rows = items.map(({ event, sale, score, reasons }) => [
      event,
      sale?.shares[0]?.affiliate ?? '',
      sale ? formatMoney(sale.amount, sale.currency) : '',
      String(score),
      reasons.join(', '),
    ]);
    return `${table([['KEY', 'AFFILIATE', 'AMOUNT', 'SCORE', 'REASONS'], ...rows])}\n\n${items.length} of ${plural(total, 'held conversion')}.`;
  });
}
