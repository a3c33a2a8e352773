import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './files.js';

/** Public payloads are third parties' files, so they are kept outside the repository. Tests skip without them. */
const SAMPLES = process.env.HOOKWELL_SAMPLES ?? join(ROOT, '../shared/samples');

export const hasSamples = existsSync(SAMPLES);

export const sample = (provider, name) => readFileSync(join(SAMPLES, provider, `${name}.json`));

export const sampleNames = (provider) =>
  readdirSync(join(SAMPLES, provider))
    .filter((file) => file.endsWith('.json'))
    .map((file) => file.slice(0, -'.json'.length));
