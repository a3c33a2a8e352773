import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { GOOD } from '../config/good.js';
import { hookwell, tempDir } from '../support/process.js';

test('check, dev and serve exit with 1 on a bad config, and check with 0 on a good one', async () => {
  const cwd = tempDir();
  writeFileSync(join(cwd, 'hookwell.yaml'), GOOD);
  expect(await hookwell(['check'], { cwd })).toMatchObject({ code: 0, stdout: expect.stringContaining('is valid') });
  writeFileSync(join(cwd, 'hookwell.yaml'), `${GOOD}retension: 3d\n`);
  for (const command of ['check', 'dev', 'serve']) {
    expect(await hookwell([command], { cwd })).toMatchObject({
      code: 1,
      stderr: 'hookwell.yaml:19: retension: is not a known key\n',
    });
  }
  rmSync(cwd, { recursive: true });
});
