import { randomBytes } from 'node:crypto';
import { existsSync, linkSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../../base/errors.js';

const tokenFile = (dataDir: string): string => join(dataDir, 'admin-token');

/** `HOOKWELL_ADMIN_TOKEN`, or the token that an earlier start left in the data folder. */
export function findAdminToken(dataDir: string): string | undefined {
  const file = tokenFile(dataDir);
  return (
    process.env.HOOKWELL_ADMIN_TOKEN?.trim() || (existsSync(file) && readFileSync(file, 'utf8').trim()) || undefined
  );
}

export function ensureAdminToken(dataDir: string): string {
  const found = findAdminToken(dataDir);
  if (found !== undefined) return found;
  mkdirSync(dataDir, { recursive: true, mode: 0o700 });
  const token = randomBytes(24).toString('base64url');
  // Linked into place, so that of two processes starting at once both end up with the whole of one token.
  const draft = `${tokenFile(dataDir)}.${process.pid}`;
  writeFileSync(draft, `${token}\n`, { mode: 0o600 });
  try {
    linkSync(draft, tokenFile(dataDir));
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
  } finally {
    rmSync(draft);
  }
  return findAdminToken(dataDir) ?? token;
}
