import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { BIN, ROOT } from '../test/support/process.js';

const PATCHES = [
  [
    'merge.js',
    /function merge\(state, change\) \{/,
    '$& change.stamp.arrival ??= performance.timeOrigin + performance.now();',
  ],
  ['stamp.js', /function compare\(a, b\) \{/, '$& return Math.sign((a.arrival ?? Infinity) - b.arrival);'],
];

/** Copies the build into `dir` and makes the latest arrival win there. Returns the copy's command. */
export function buildWithoutVersionCheck(dir) {
  for (const name of ['dist', 'package.json']) cpSync(join(ROOT, name), join(dir, name), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(dir, 'node_modules'));
  for (const [name, pattern, replacement] of PATCHES) {
    const file = join(dir, 'dist/src/core/records', name);
    const code = readFileSync(file, 'utf8');
    if (!pattern.test(code)) throw new Error(`The version check cannot be broken: ${name} has no ${pattern}.`);
    writeFileSync(file, code.replace(pattern, replacement));
  }
  return join(dir, relative(ROOT, BIN));
}
