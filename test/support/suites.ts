import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { BaseSequencer } from 'vitest/node';
import { ROOT } from './files.js';

export const TEST_TIMEOUT_MS = 120_000;

const STARTS_SOMETHING = /^node:child_process$|\/src\/temporal\//;
const NATIVE_RUNTIME =
  /^@temporalio\/(worker|testing)$|\/src\/(index|temporal\/connection|runtime\/(embed|gateway|server|worker))\.js$/;

/** Whether the file imports such a module, itself or through a helper. */
function imports(pattern, file, seen = new Set()) {
  if (seen.has(file) || !existsSync(file)) return false;
  seen.add(file);
  return [...readFileSync(file, 'utf8').matchAll(/\bfrom '([^']+)';/g)].some(([, name]) => {
    if (pattern.test(name)) return true;
    const isHelper = name.startsWith('.') && !name.includes('/src/');
    return isHelper && imports(pattern, join(dirname(file), name.replace(/\.js$/, '.ts')), seen);
  });
}

function suiteOf(file) {
  if (file.endsWith('.long.test.ts')) return 'long';
  if (imports(NATIVE_RUNTIME, file)) return 'native';
  return imports(STARTS_SOMETHING, file) ? 'e2e' : 'unit';
}

/** A suite's test files. Their names and imports decide, so there is no list to keep. */
export const filesOf = (suite) =>
  readdirSync(join(ROOT, 'test'), { recursive: true })
    .map((file) => `test/${file}`)
    .filter((file) => file.endsWith('.test.ts') && suiteOf(join(ROOT, file)) === suite);

const asksForLonger = (file) =>
  [...readFileSync(file, 'utf8').matchAll(/timeout\w*(?::| =) ([\d_]+)/gi)].some(
    ([, ms]) => Number(ms.replaceAll('_', '')) > TEST_TIMEOUT_MS,
  );

/**
 * A long file that starts late runs on alone. Vitest knows durations only from an earlier run, which CI does not have,
 * so the files that raise their time limit go first.
 */
export class LongestFirst extends BaseSequencer {
  async sort(files) {
    const sorted = await super.sort(files);
    const long = sorted.filter(({ moduleId }) => asksForLonger(moduleId));
    return [...new Set([...long, ...sorted])];
  }
}
