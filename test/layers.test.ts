import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from './support/files.js';

/** For each folder of src, the other folders that its own files import, types included. */
function folderImports() {
  const graph = new Map();
  const files = readdirSync(join(ROOT, 'src'), { recursive: true }).filter((file) => /\.[cm]?tsx?$/.test(file));
  for (const file of files) {
    const from = dirname(file);
    const paths = [...readFileSync(join(ROOT, 'src', file), 'utf8').matchAll(/(?:from |import\()'(\.[^']+)'/g)];
    const targets = paths.map(([, path]) => dirname(join(from, path))).filter((to) => to !== from);
    graph.set(from, new Set([...(graph.get(from) ?? []), ...targets]));
  }
  return graph;
}

function inCircles(graph) {
  return [...graph.keys()].filter((folder) => {
    const reached = new Set(graph.get(folder));
    for (const one of reached) for (const next of graph.get(one) ?? []) reached.add(next);
    return reached.has(folder);
  });
}

test('no folder of src is in an import circle', () => {
  const graph = folderImports();
  expect(inCircles(graph)).toEqual([]);

  graph.get('store').add('pipeline/writer');
  expect(inCircles(graph)).toContain('store');
});
