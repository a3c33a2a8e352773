import { digestOf } from '../../base/values/digest.js';
import type { Place, RecordConfig } from '../../core/config/config.js';
import type { Sql } from '../../store/schema.js';
import { loadSetting, saveSetting } from '../../store/settings.js';
import { destinationLock, type Store } from '../../store/store.js';
import { followRollups } from '../../store/totals.js';
import { destinationTopic, markDue } from '../../store/waiters.js';

/** What the store knows of a kind of record's config. A stored format. */
interface InForce {
  rule: string;
  destination: string;
  place: Place;
  /** The place of the rows that do not name one. */
  first: Place;
}

const ruleOf = ({ match }: RecordConfig): string => (match ? digestOf([match.by, match.ignore, match.duplicates]) : '');

function rollupsOf({ rollups }: RecordConfig): string {
  const rules = [...rollups].map(([name, { where, currency = null, ...rest }]) => ({
    name,
    where: where?.text ?? null,
    currency,
    ...rest,
  }));
  return rules.length > 0 ? digestOf(rules) : '';
}

/** Notices edits to `records`, and has the records that are stored taken through them. */
export class RecordEdits {
  private readonly followed = new WeakSet<RecordConfig>();

  constructor(private readonly store: Store) {}

  async follow(records: RecordConfig[], canFind: boolean): Promise<void> {
    for (const record of records.filter((one) => !this.followed.has(one))) {
      const first = await this.store.locked(destinationLock(record.destination), (tx) =>
        this.carryOver(tx, record, canFind),
      );
      this.store.records.places.set(record.record, { now: record.place, first });
      this.followed.add(record);
    }
  }

  private async carryOver(tx: Sql, config: RecordConfig, canFind: boolean): Promise<Place> {
    const { record, destination, place } = config;
    await followRollups(tx, record, rollupsOf(config), Date.now());
    const stored = await loadSetting(tx, `record ${record}`);
    const before: InForce = stored ? JSON.parse(stored) : { rule: '', destination, place, first: place };
    const now: InForce = { ...before, rule: ruleOf(config), destination, place };
    if (stored === JSON.stringify(now)) return now.first;
    // A receiver that cannot be asked what it has might act on every record again, so it gets each with its next event.
    const hasMoved = canFind && (before.place.kind !== place.kind || before.place.address !== place.address);
    if (hasMoved || (now.rule !== '' && now.rule !== before.rule))
      await this.store.records.askRewriteOfAll(tx, record, Date.now());
    if (before.destination !== destination) await markDue(tx, [destinationTopic(before.destination)]);
    await saveSetting(tx, `record ${record}`, JSON.stringify(now));
    return now.first;
  }
}
