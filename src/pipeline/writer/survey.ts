import type { Call, Finder, Found } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import type { RecordConfig } from '../../core/config/config.js';
import type { Rows } from '../../core/groups/rows.js';
import { fold } from '../../core/records/fold.js';
import {
  type HomeData,
  hasRecord,
  placementOf,
  type RecordRow,
  recordId,
  withPlacement,
} from '../../core/records/row.js';
import { type Answers, afterLookUp, type Identity, identify } from '../../core/writes/identify.js';
import { afterMerge, type Duplicate, inMergeOrder } from '../../core/writes/merging.js';
import { isKeptOnDelete, type Subject, subjectOf } from '../../core/writes/subject.js';
import { storeBornAtMs } from '../../store/settings.js';
import { lookUp } from './look-up.js';
import type { BatchContext, Work } from './work.js';

/** What the destination turned out to hold for one piece of work. */
export interface Finding {
  identity: Identity;
  /** The home as it was claimed, and as it should be now. */
  before: RecordRow;
  home: RecordRow;
  /** The record was merged with its duplicates, and this is what stands for them all. */
  merged?: HomeData;
  /** For a delete: the objects of other people's records that it would take along, and the rows of Hookwell's own. */
  bystanders?: string[];
  takenAlong?: string[];
  error?: WriteError;
}

/** The calls that come before a batch's write: look-ups, merges, and what a delete would take along. */
export class Survey {
  private bornAtMs = 0;

  constructor(
    private readonly context: BatchContext,
    private readonly finder: Finder,
    private readonly record: RecordConfig,
    private readonly call: Call,
    /** It merges nothing, and reads every mapped field. */
    private readonly isForecast = false,
  ) {}

  async run(works: Pick<Work, 'plan' | 'twinIds'>[], rows: Rows): Promise<Finding[]> {
    const { finder, record, call } = this;
    const own = works.map(({ plan }) => plan.subject);
    const twins = works.map(({ plan, twinIds }) =>
      twinIds.map((id) => subjectOf(rows, id, { ...plan.subject, fold: fold(rows.get(id).data.state, []) })),
    );
    const answers = await lookUp(
      finder,
      record,
      [...own, ...twins.flat()],
      call,
      this.isForecast ? record.fieldNames : undefined,
    );
    if ([...answers.keys()].some(({ placement }) => placement.origin === undefined && placement.state !== 'absent'))
      this.bornAtMs = await storeBornAtMs(this.context.store.db);

    const findings: Finding[] = [];
    for (const [index, subject] of own.entries()) {
      const finding = this.findingOf(subject, answers, rows);
      const others = (twins[index] ?? []).map((twin) => this.findingOf(twin, answers, rows));
      findings.push({ ...finding, ...(await this.merge(subject, finding, others, answers.get(subject) as Answers)) });
    }
    await this.lookForDependents(own, findings);
    return findings;
  }

  private findingOf(subject: Subject, answers: Map<Subject, Answers>, rows: Rows): Finding {
    const identity = identify(subject, answers.get(subject) as Answers);
    // The records of the group's other homes are listed as duplicates already.
    const homes = rows.homes(subject.home.id).filter((home) => home.id !== subject.home.id);
    const isTwin = ({ id, key }: Found): boolean =>
      homes.some((home) => home.data.crmId === id || (key !== null && placementOf(home).key === key));
    if (identity.found) identity.rivals = identity.rivals.filter((rival) => !isTwin(rival));
    return { identity, before: subject.home, home: afterLookUp(subject, identity, this.finder, this.bornAtMs) };
  }

  private async merge(subject: Subject, own: Finding, twins: Finding[], answers: Answers): Promise<Partial<Finding>> {
    const { finder, record, call } = this;
    const { found, rivals } = own.identity;
    const { mergeWith, unmergeable, origin } = placementOf(own.home);
    if (found === undefined || unmergeable !== undefined || this.isForecast) return {};
    // Had this value come first, its record would have been adopted, and Hookwell's own never made.
    const isLateFind =
      record.match?.duplicates === 'merge' &&
      origin === 'created' &&
      rivals.length === 1 &&
      !(await this.isKnown(rivals[0]));
    const chosen = mergeWith?.length ? [...(await finder.byId(record, mergeWith, [], call)).values()] : [];
    const strangers = [...chosen, ...(isLateFind && subject.view.existence === 'alive' ? rivals : [])];
    // An earlier try merged such a late find, and never heard back. Taken for a merge by hand, it would keep old values.
    const wasLateFind =
      record.match?.duplicates === 'merge' &&
      subject.placement.origin === 'created' &&
      own.identity.by === 'id' &&
      found.id !== subject.home.data.crmId &&
      answers.byValue.some((answer) => answer.found.some(({ id }) => id === found.id));
    if (wasLateFind && twins.length === 0) strangers.push(found);
    if (twins.length + strangers.length === 0) return { home: withPlacement(own.home, { mergeWith: undefined }) };

    // Two homes that lead to one record were merged by an earlier try, which says nothing about where they came from.
    const asClaimed = (home: RecordRow, before: RecordRow): RecordRow => {
      if (![...twins.map(({ identity }) => identity.found), ...strangers].some((one) => one?.id === found.id))
        return home;
      const { origin = placementOf(home).origin, key, keyWasThere } = placementOf(before);
      return withPlacement(home, { origin, key, keyWasThere });
    };
    const duplicates = inMergeOrder([
      { found, home: asClaimed(own.home, subject.home) },
      ...twins.flatMap(({ identity, home, before }): Duplicate[] =>
        identity.found ? [{ found: identity.found, home: asClaimed(home, before) }] : [],
      ),
      ...strangers.map((stranger) => ({ found: stranger, home: undefined })),
    ]);
    let survivor = (duplicates[0] as Duplicate).found;
    const merged = new Set([survivor.id]);
    try {
      for (const { found: other } of duplicates) {
        if (merged.has(other.id)) continue;
        survivor = { ...survivor, id: await finder.merge(record, survivor, other, call) };
        merged.add(other.id);
      }
    } catch (error) {
      if (!(error instanceof WriteError)) throw error;
      if (error.kind !== 'refused') return { error };
      return { home: withPlacement(own.home, { unmergeable: error.message, mergeWith: undefined }) };
    }
    return { merged: afterMerge(duplicates, survivor.id) };
  }

  /** Such a record is merged through its key, which knows where it came from. */
  private async isKnown(found: Found | undefined): Promise<boolean> {
    const { store } = this.context;
    return !!found?.key && (await store.records.find(store.db, this.record.record, found.key)) !== undefined;
  }

  private async lookForDependents(subjects: Subject[], findings: Finding[]): Promise<void> {
    const { finder, record, call } = this;
    const { store } = this.context;
    const doomed = findings.filter(
      ({ identity, home, merged }, index) =>
        subjects[index]?.view.existence === 'deleted' &&
        identity.found &&
        !merged &&
        !isKeptOnDelete({ record, placement: placementOf(home) }),
    );
    if (doomed.length === 0 || record.onDelete === 'delete' || !finder.dependents) return;
    const targets = [...this.context.records().values()].filter(
      ({ destination }) => destination === record.destination,
    );
    const dependents = await finder.dependents(
      record,
      doomed.flatMap(({ identity }) => identity.found ?? []),
      targets,
      call,
    );
    const idsOf = [...dependents.values()]
      .flat()
      .flatMap(({ known }) => (known ? recordId(known.record, known.key) : []));
    const rows = await store.records.loadGroups(store.db, idsOf);
    for (const finding of doomed) {
      const [bystanders, takenAlong] = [new Set<string>(), new Set<string>()];
      for (const { object, known } of dependents.get(finding.identity.found?.id ?? '') ?? []) {
        const home = known && rows.home(rows.ofKey(known.record, known.key).id);
        if (home && hasRecord(home) && placementOf(home).origin !== 'adopted') takenAlong.add(home.id);
        else bystanders.add(object);
      }
      Object.assign(finding, { bystanders: [...bystanders], takenAlong: [...takenAlong] });
    }
  }
}
