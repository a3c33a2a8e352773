import type { KeyObject } from 'node:crypto';
import { within } from '../../base/timing.js';
import { ProviderApiError } from '../shared/api.js';
import { fetchKeys, readPublicKey } from '../shared/public-keys.js';
import { isRsa } from './rsa.js';

/** The longest that Adobe allows. */
const KEEP_MS = 24 * 3_600_000;
const MAX_KEYS = 64;
const RETRY_GAP_MS = 10_000;
const WINDOW_MS = 60_000;
const MAX_FETCHES_PER_WINDOW = 20;

interface Fetch {
  path: string;
  atMs: number;
  key: Promise<KeyObject>;
}

/** Adobe's public keys, by path. Anyone can name a path, so fetches are rationed, and a failed one evicts nothing. */
export class KeyCache {
  private readonly keys = new Map<string, { key: KeyObject; atMs: number }>();
  private recent: Fetch[] = [];

  constructor(
    private readonly baseUrl: string,
    private readonly waitMs: number,
  ) {}

  /** Throws a `ProviderApiError` when the key cannot be had now. */
  async get(path: string, nowMs: number): Promise<KeyObject> {
    const kept = this.keys.get(path);
    if (kept && nowMs - kept.atMs < KEEP_MS) return kept.key;
    const key = await within(this.waitMs, this.sharedFetch(path, nowMs));
    if (key === undefined) throw new ProviderApiError('the key host has not answered yet');
    return key;
  }

  private sharedFetch(path: string, nowMs: number): Promise<KeyObject> {
    this.recent = this.recent.filter(({ atMs }) => nowMs - atMs < WINDOW_MS);
    const shared = this.recent.find((each) => each.path === path && nowMs - each.atMs < RETRY_GAP_MS);
    if (shared) return shared.key;
    if (this.recent.length >= MAX_FETCHES_PER_WINDOW) {
      throw new ProviderApiError('too many unknown keys were named in the last minute');
    }
    const key = this.load(path, nowMs);
    this.recent.push({ path, atMs: nowMs, key });
    return key;
  }

  private async load(path: string, atMs: number): Promise<KeyObject> {
    const key = readPublicKey((await fetchKeys(this.baseUrl + path)).text);
    if (key === undefined || !isRsa(key)) throw new ProviderApiError('the key host sent no RSA public key');
    this.keys.delete(path);
    this.keys.set(path, { key, atMs });
    for (const oldest of [...this.keys.keys()].slice(0, -MAX_KEYS)) this.keys.delete(oldest);
    return key;
  }
}
