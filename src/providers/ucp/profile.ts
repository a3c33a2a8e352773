import { messageOf } from '../../base/errors.js';
import { Refusal } from '../../base/http/refusal.js';
import { within } from '../../base/timing.js';
import { isObject } from '../../base/values/json.js';
import { ProviderApiError } from '../shared/api.js';
import { fetchKeys } from '../shared/public-keys.js';
import { keysOfProfile, type SigningKey } from './keys.js';

const FRESH_MS = 5 * 60_000;
/** How long the last keys stand in while the profile cannot be fetched. */
const USABLE_MS = 24 * 3_600_000;
/** The spec's limit on refreshing for an unknown key ID. */
const REFRESH_GAP_MS = 60_000;
const RETRY_GAP_WITHOUT_KEYS_MS = 5000;

/** The keys of the one profile that a source trusts. */
export class Profile {
  private keys: SigningKey[] = [];
  private fetchedAtMs = Number.NEGATIVE_INFINITY;
  private triedAtMs = Number.NEGATIVE_INFINITY;
  private fetching: Promise<void> | undefined;
  /** Why the latest fetch has given nothing. */
  private failure: string | undefined;

  constructor(
    private readonly url: string,
    private readonly waitMs: number,
  ) {}

  /** The keys to check a request against. It refuses when none of `kids` is known and the profile is out of reach. */
  async keysFor(kids: string[], nowMs: number): Promise<SigningKey[]> {
    const usable = (): SigningKey[] => (nowMs - this.fetchedAtMs < USABLE_MS ? this.keys : []);
    const knows = (kid: string): boolean => usable().some((key) => key.kid === kid);
    if (kids.every(knows) && nowMs - this.fetchedAtMs < FRESH_MS) return this.keys;

    const gapMs = this.failure && usable().length === 0 ? RETRY_GAP_WITHOUT_KEYS_MS : REFRESH_GAP_MS;
    if (nowMs - this.triedAtMs >= gapMs) this.fetching ??= this.refresh(nowMs);
    if (this.fetching) await within(this.waitMs, this.fetching);
    if (this.failure === undefined || kids.some(knows)) return usable();
    throw new Refusal(424, 'profile_unreachable', `The business's profile could not be read: ${this.failure}.`);
  }

  private async refresh(nowMs: number): Promise<void> {
    this.triedAtMs = nowMs;
    this.failure = 'it has not answered yet';
    try {
      const { json } = await fetchKeys(this.url);
      if (!isObject(json)) throw new ProviderApiError('it is not a JSON object');
      this.keys = keysOfProfile(json);
      this.fetchedAtMs = nowMs;
      this.failure = undefined;
    } catch (error) {
      this.failure = messageOf(error);
    } finally {
      this.fetching = undefined;
    }
  }
}
