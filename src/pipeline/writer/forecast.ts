import type { Json } from '../../base/values/json.js';
import type { Call } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import type { RecordConfig } from '../../core/config/config.js';
import type { Rows } from '../../core/groups/rows.js';
import { readsBackAs } from '../../core/records/loose-match.js';
import { placementOf } from '../../core/records/row.js';
import { type Change, isBlank } from '../../core/records/state.js';
import type { FieldChoice } from '../../core/writes/fields.js';
import { Parents } from '../../core/writes/links.js';
import { type Plan, planWrite } from '../../core/writes/plan.js';
import { freshNotes, subjectOf } from '../../core/writes/subject.js';
import { applyFinding, claimsOn } from './apply-finding.js';
import { Gathering } from './gather.js';
import type { Bundle } from './queue.js';
import { type Finding, Survey } from './survey.js';
import type { BatchContext, Work } from './work.js';

/** What a change would do to the record that the destination holds now. */
export type Forecast =
  | { action: 'unknown'; reason: string }
  | {
      action: 'create' | 'adopt' | 'update' | 'delete' | 'keep' | 'no match' | 'nothing';
      crm_id: string | null;
      /** The other keys that would be one record with this one. */
      joins: string[];
      fields: FieldForecast[];
      warnings: string[];
    };

export interface FieldForecast {
  name: string;
  /** `write` fills an empty field, and `same` finds the value there already. */
  action: 'write' | 'overwrite' | 'clear' | 'keep' | 'same';
  there: Json;
  value: Json;
  /** Why the value that is there is kept. */
  reason: string | null;
}

const REASONS: Record<FieldChoice['action'], string | null> = {
  send: null,
  unchanged: 'it has not changed at the source',
  'never given': 'no event has given this field a value',
  fill: 'its policy is fill',
  onCreate: 'its policy is onCreate',
  secondary: 'the record has this as a secondary value',
  withheld: 'the record has no place for it',
};

/** One round finds the record, and one more follows it to the key that has it. */
const ROUNDS = 3;

export async function forecast(
  context: BatchContext,
  record: RecordConfig,
  key: string,
  change: Change,
  call: Call,
  membership: Change[] = [],
): Promise<Forecast> {
  try {
    return (await forecastAll(context, record, new Map([[key, [change, ...membership]]]), call)).get(key) as Forecast;
  } catch (error) {
    if (error instanceof WriteError) return { action: 'unknown', reason: error.message };
    throw error;
  }
}

/** Goes through a batch's steps on rows that are never saved. It reads the destination, and changes nothing. */
export async function forecastAll(
  context: BatchContext,
  record: RecordConfig,
  changes: Map<string, Change[]>,
  call: Call,
): Promise<Map<string, Forecast>> {
  const { store, adapter, destination } = context;
  const reason = adapter.finder
    ? 'The record is being written just now, or has been erased.'
    : `Hookwell cannot read a destination of the type ${destination.type}.`;
  const forecasts = new Map([...changes.keys()].map((key): [string, Forecast] => [key, { action: 'unknown', reason }]));
  let bundles = [...changes].map(
    ([key, own]): Bundle => ({
      key,
      entries: [
        {
          changes: own,
          idempotencyKey: '',
          lastAttempt: false,
          foldLimit: 1,
          notes: freshNotes(),
          resolve() {},
          reject() {},
        },
      ],
    }),
  );
  for (let round = 0; round < ROUNDS && bundles.length > 0 && adapter.finder; round++) {
    const now = Date.now();
    const gathering = await Gathering.load(context, store.db, record, bundles, now);
    const { rows } = gathering;
    const parents = new Parents(rows, () => undefined);
    const again: Bundle[] = [];
    const works = bundles.flatMap((bundle): Work[] => {
      const gathered = gathering.gather(bundle);
      if ('fate' in gathered) {
        if (!Array.isArray(gathered.fate)) again.push(bundle);
        return [];
      }
      gathering.take(gathered.id);
      return [{ ...gathered, twinIds: [], plan: planWrite(subjectOf(rows, gathered.id, gathered), parents, now) }];
    });
    const findings =
      works.length > 0 ? await new Survey(context, adapter.finder, record, call, true).run(works, rows) : [];
    const claims = await claimsOn(store, store.db, record.record, findings);
    for (const [index, work] of works.entries()) {
      const finding = findings[index] as Finding;
      const stop = applyFinding(rows, work, finding, claims);
      if (stop === 'again') again.push(work.bundle);
      else
        forecasts.set(
          work.bundle.key,
          stop ? { action: 'unknown', reason: stop.message } : forecastOf(rows, work, finding),
        );
    }
    bundles = again;
  }
  return forecasts;
}

function forecastOf(rows: Rows, work: Work, { identity: { found }, bystanders }: Finding): Forecast {
  const { id } = work;
  const plan = planWrite(subjectOf(rows, id, work), new Parents(rows, () => undefined), Date.now(), {
    found,
    bystanders,
  });
  const { origin, generation } = placementOf(rows.home(id));
  const isAdoption = plan.action === 'update' && origin === 'adopted' && generation !== work.generation;
  return {
    action: isAdoption ? 'adopt' : plan.action,
    crm_id: found?.id ?? null,
    joins: rows.group(id).flatMap((row) => (row.id === id ? [] : row.data.key)),
    fields: fieldsOf(plan, new Map(Object.entries(found?.fields ?? {}))),
    warnings: plan.warnings,
  };
}

function fieldsOf({ choices }: Plan, held: Map<string, Json>): FieldForecast[] {
  return choices.map(({ name, value, action }) => {
    const there = held.get(name) ?? null;
    if (readsBackAs(value, there)) return { name, action: 'same', there, value, reason: null };
    const effect = action !== 'send' ? 'keep' : isBlank(there) ? 'write' : isBlank(value) ? 'clear' : 'overwrite';
    return { name, action: effect, there, value, reason: REASONS[action] };
  });
}
