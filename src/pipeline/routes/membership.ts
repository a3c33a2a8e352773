import type { RecordWrite } from '../../core/config/config.js';
import type { Listing } from '../../core/mapping/list.js';
import { stampOf } from '../../core/mapping/mapping.js';
import { recordId } from '../../core/records/row.js';
import type { Stamp } from '../../core/records/stamp.js';
import { type Change, LIST_MARK, memberMark, type RecordState } from '../../core/records/state.js';
import { type CompleteList, everListed, listId, newestLists, noteList } from '../../store/lists.js';
import type { Pass } from './pass.js';

type Lister = Pick<Pass, 'store' | 'event' | 'reading' | 'scope'>;

/**
 * One event's list under one parent. Each child keeps what every list says of it, and the merge decides by the newest.
 * So a list tells the children that it lacks, and a child that is new to the store is told of the lists that lacked it.
 */
export class Membership {
  private newest: CompleteList[] = [];

  private constructor(
    private readonly pass: Lister,
    private readonly record: string,
    private readonly id: string,
    private readonly stamp: Stamp,
    private readonly keys: string[],
  ) {}

  /** Unless `isNoted`, the store is left as it is. */
  static async of(
    pass: Lister,
    write: RecordWrite,
    listing: Listing,
    owner: string,
    isNoted: boolean,
  ): Promise<Membership> {
    const { store, event, reading } = pass;
    const { route } = pass.scope;
    const { record } = write.record;
    const version = route.each?.isPerItem.version ? undefined : write.version;
    const stamp = await stampOf(listing.scope, version, event, await reading.tieHints(), listing.elements.length === 0);
    const ownerId = recordId(route.parents[0]?.record.record ?? '', owner);
    const { keys, isComplete } = await reading.members(route, owner);
    const self = new Membership(pass, record, listId(ownerId, record), stamp, keys);
    const rowIds = keys.map((key) => recordId(record, key));
    const list = { id: self.id, ownerId, rowIds, stamp: isComplete ? stamp : undefined };
    self.newest = await (isNoted ? noteList(store, list) : newestLists(store, self.id, list));
    return self;
  }

  /** For one of the event's own elements. */
  changesFor(key: string): Change[] {
    const marks = { [LIST_MARK]: this.id, [memberMark(this.id)]: true };
    return [
      { stamp: this.stamp, delete: false, fields: {}, marks, isMarkOnly: true },
      ...this.absences(this.newest, key),
    ];
  }

  /** By key, for the children that this list removes. */
  async removals(): Promise<Map<string, Change[]>> {
    const { store } = this.pass;
    const own = this.newest.filter(({ stamp }) => stamp.event === this.stamp.event);
    if (own.length === 0) return new Map();
    const ids = (await everListed(store.db, this.id)).filter((id) => !own.every((list) => list.has(id)));
    // One that has no row yet is still on its way, and its own event looks again when it has been written.
    const rows = [...(await store.records.load(store.db, ids)).values()];
    const isOut = ({ unlisted, behind }: RecordState): boolean =>
      unlisted !== undefined && this.newest.length === 1 && behind?.marks?.[LIST_MARK]?.[0]?.value === this.id;
    const due = rows.filter(({ data }) => data.key !== '' && !isOut(data.state));
    return new Map(due.map(({ data }) => [data.key, this.absences(own, data.key)]));
  }

  /** By key, for the event's own elements that a list has removed while they were being written. */
  async overtaken(): Promise<Map<string, Change[]>> {
    const seen = new Set(this.newest.map(({ stamp }) => stamp.event));
    const since = (await newestLists(this.pass.store, this.id)).filter(({ stamp }) => !seen.has(stamp.event));
    return new Map(
      this.keys.map((key) => [key, this.absences(since, key)] as const).filter(([, all]) => all.length > 0),
    );
  }

  private absences(lists: CompleteList[], key: string): Change[] {
    return lists
      .filter((list) => !list.has(recordId(this.record, key)))
      .map(({ stamp }) => ({
        stamp,
        delete: false,
        fields: {},
        marks: { [memberMark(this.id)]: false },
        isMarkOnly: true,
      }));
  }
}
