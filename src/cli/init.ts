import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { Command } from 'commander';
import { codeOf, messageOf, UserError } from '../base/errors.js';
import { readTextFile } from '../base/settings/text-file.js';
import { invocation } from './banner.js';
import { DEFAULT_CONFIG, jsonOption } from './options.js';
import { show } from './output.js';
import { packageFile } from './package-file.js';

const SAMPLE = 'stripe-event.json';

export function initCommand(): Command {
  return new Command('init')
    .description('write a starter config, a secret and a sample event into this folder')
    .addOption(jsonOption())
    .action(init);
}

async function init(options: { json?: boolean }): Promise<void> {
  if (!create(DEFAULT_CONFIG, starterConfig()))
    throw new UserError(`${DEFAULT_CONFIG} exists already. Nothing was written.`);
  const secret = `STRIPE_SECRET=whsec_${randomBytes(24).toString('hex')}`;
  const env = `# Replace it with your Stripe endpoint's signing secret to take real webhooks.\n${secret}\n`;
  const result = { written: [DEFAULT_CONFIG], kept: [] as string[] };
  result[create('.env', env, 0o600) ? 'written' : 'kept'].push('.env');
  result[create(SAMPLE, quickstart(SAMPLE)) ? 'written' : 'kept'].push(SAMPLE);

  show(options, result, ({ written, kept }) =>
    [
      ...written.map((file) => `Wrote ${file}`),
      ...kept.map((file) => `Kept your ${file}`),
      `\nKeep .env and .hookwell out of version control. Start with:\n\n  ${invocation()} dev`,
    ].join('\n'),
  );
  const { readVariables } = await import('../config/variables.js');
  if (!readVariables('.').STRIPE_SECRET)
    console.error(
      'warning: your .env does not set STRIPE_SECRET. Add it before you start; for a trial, any text does.',
    );
}

const quickstart = (file: string): string => readTextFile(packageFile(`examples/quickstart/${file}`));

/** Without the example's fallback secret, which anyone can read. */
function starterConfig(): string {
  return quickstart(DEFAULT_CONFIG)
    .replace(/# The fallback .*/, '# From the environment, or from .env. List several while you rotate them.')
    .replace(/\$\{STRIPE_SECRET:-[^}]*\}/, '${STRIPE_SECRET}');
}

/** False if the file exists. */
function create(file: string, text: string, mode?: number): boolean {
  try {
    writeFileSync(file, text, { flag: 'wx', mode });
    return true;
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return false;
    throw new UserError(`Cannot write ${file}: ${messageOf(error)}`);
  }
}
