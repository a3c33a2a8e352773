import { existsSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { shellWord } from '../base/values/shell.js';
import type { Server, ServerOptions } from '../runtime/server.js';
import { DEFAULT_DATA } from './options.js';

export function banner({ config, addresses, token }: Server, options: ServerOptions): string {
  const sources = addresses.ingressUrl ? [...config.sources.keys()] : [];
  const showsToken = !process.env.HOOKWELL_ADMIN_TOKEN && (options.embedded !== undefined || process.stdout.isTTY);
  const rows = [
    ...sources.map((name, index) => [index === 0 ? 'Webhooks' : '', `${addresses.ingressUrl}/webhooks/${name}`]),
    // In the fragment, which browsers do not send. Logs that are collected do not get the token at all.
    ['Console', `${addresses.adminUrl}/${showsToken ? `#token=${token}` : ''}`],
    ...(addresses.uiUrl ? [['Temporal Web UI', addresses.uiUrl]] : []),
  ];
  const lines = ['', 'Hookwell is running.', '', ...rows.map(([label = '', url]) => `  ${label.padEnd(17)}${url}`), ''];

  const sampleOf = (source: string): string => join(dirname(config.file), `${source}-event.json`);
  const source = sources.find((name) => existsSync(sampleOf(name)));
  if (options.embedded && source !== undefined) {
    const data = options.data === DEFAULT_DATA ? '' : ` --data ${shellWord(options.data)}`;
    const command = `${invocation()} send ${source} ${shellWord(sampleOf(source))} --times 3${data}`;
    lines.push('Try it from another terminal, in this folder:', '', `  ${command}`, '');
  }
  return lines.join('\n');
}

/** How this program is called from the working folder. */
export function invocation(): string {
  const script = resolve(process.argv[1] ?? '');
  if (script.includes('node_modules')) return 'npx hookwell';
  return script.endsWith('.js') ? `node ${shellWord(relative(process.cwd(), script))}` : 'hookwell';
}
