import { readFile, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { ROOT } from './files.js';
import { BIN } from './process.js';

/** A module finds the console, the workflow bundle and package.json from where it lies in the build. */
const keepLocations = {
  name: 'keep-locations',
  setup(bundler) {
    bundler.onLoad({ filter: /\.js$/ }, async ({ path }) => {
      if (!path.startsWith(join(ROOT, 'dist/'))) return;
      const code = await readFile(path, 'utf8');
      return { contents: code.replaceAll('import.meta.url', () => JSON.stringify(pathToFileURL(path).href)) };
    });
  },
};

/**
 * The built CLI, joined into a few files under `dir`. Finding and loading its modules one by one is most of the cost
 * of a start, and the tests start it hundreds of times. Returns its command.
 */
export async function bundleCli(dir) {
  await build({
    entryPoints: [BIN],
    outdir: dir,
    outExtension: { '.js': '.mjs' },
    bundle: true,
    splitting: true,
    keepNames: true,
    format: 'esm',
    platform: 'node',
    // These load native code or start threads from their own files.
    external: ['@temporalio/*', 'libsql', 'pino', 'pg-native'],
    banner: { js: "const require = (await import('node:module')).createRequire(import.meta.url);" },
    plugins: [keepLocations],
  });
  await symlink(join(ROOT, 'node_modules'), join(dir, 'node_modules'));
  return join(dir, 'main.mjs');
}
