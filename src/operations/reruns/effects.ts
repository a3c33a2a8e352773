import { type Json, sameJson } from '../../base/values/json.js';
import type { Assessment } from '../../core/conversions/assess.js';
import { commissionOn } from '../../core/conversions/shares.js';
import type { Envelope } from '../../core/events/envelope.js';
import { MappingError, type Scope } from '../../core/mapping/scope.js';
import { merge } from '../../core/records/merge.js';
import { recordId } from '../../core/records/row.js';
import { type Change, EMPTY_STATE, type RecordView, view } from '../../core/records/state.js';
import { type EventBody, withBody } from '../../pipeline/bodies/event-body.js';
import { type Conversion, Ledger } from '../../pipeline/conversions/ledger.js';
import { holderOfKey } from '../../pipeline/routes/business-keys.js';
import type { Holding, Seeker } from '../../pipeline/routes/earlier-keys.js';
import { configInForce } from '../../pipeline/routes/in-force.js';
import { earlierConversion, holderOfRefund, holderOfSale } from '../../pipeline/routes/money.js';
import { type Intent, previewEvent } from '../../pipeline/routes/preview.js';
import { routesOfEvent, scopeFor } from '../../pipeline/routes/routing.js';
import type { Run } from '../../pipeline/runs/runs.js';
import type { RerunContext } from './context.js';

/** What a rerun of one event would do, worked out without writing or claiming anything. */

export interface Write {
  event: string;
  id: string;
  record: string;
  key: string;
  changes: Change[];
}

export interface Credit {
  event: string;
  affiliate: string;
  amount_minor: number;
  currency: string;
  /** A held one is paid only if its review approves it. */
  status: 'credited' | 'held';
}

export interface Effects {
  writes: Write[];
  credits: Credit[];
  errors: string[];
  refunds: boolean;
  erases: boolean;
}

export interface RecordChange {
  record: string;
  key: string;
  action: 'create' | 'update' | 'delete';
  /** A link to a parent is among them, as `parent RECORD`. `old` is null for a field that had no value. */
  fields: { name: string; old: Json; new: Json }[];
}

const MAX_ERRORS_A_ROUTE = 10;

/** Enough of a digest to tell a few thousand apart. */
export const shortened = (id: string): string => id.slice(0, 12);

/** `spent` has the business keys that earlier events would take, and gains this one's. Undefined if the body is gone. */
export async function effectsOf(context: RerunContext, run: Run, spent: Set<string>): Promise<Effects | undefined> {
  const envelope = await context.runs.envelopeOf(run);
  return withBody(context, envelope, (body) => effectsOn(context, envelope, body, spent));
}

async function effectsOn(
  context: RerunContext,
  envelope: Envelope,
  body: EventBody,
  spent: Set<string>,
): Promise<Effects> {
  const { store } = context;
  const config = await configInForce(context);
  const own = envelope.idempotency_key;
  const taken = new Set<string>();
  const takes = ({ id, spent: holder, outcome }: Holding<unknown>): boolean => {
    const short = shortened(id);
    // Elements of one event may share a key.
    if (holder || outcome || (spent.has(short) && !taken.has(short))) return false;
    spent.add(short);
    taken.add(short);
    return true;
  };

  const intents: Intent[] = [];
  const previews = await previewEvent(config, store, envelope, body, undefined, {
    onIntent: (one) => intents.push(one),
  });

  const effects: Effects = { writes: [], credits: [], errors: [], refunds: false, erases: false };
  const mayWrite = async (seeker: Seeker, assessment: Assessment | undefined): Promise<boolean> => {
    const { conversion, refund, write } = seeker.scope.route;
    const ledger = new Ledger(store);
    if (conversion && assessment && !(await earlierConversion(ledger, conversion, envelope))) {
      const sale = await holderOfSale(seeker, conversion);
      if (!takes(sale)) return false;
      effects.credits.push(...(await creditsOf(ledger, own, sale.id, assessment)));
      if (assessment.verdict !== 'credited') return false;
    }
    const reversal = refund && (await holderOfRefund(seeker, refund));
    if (reversal && reversal.spent?.event !== own) {
      if (!takes(reversal)) return false;
      effects.refunds = true;
    }
    const claim = write?.once && (await holderOfKey(seeker, write.once));
    return claim === undefined || claim.spent?.event === own || takes(claim);
  };
  const scopes = routesOfEvent(config, envelope).map((one) => scopeFor(config, store, one, envelope, body));
  for (const scope of scopes) {
    const { route } = scope;
    taken.clear();
    const ofRoute = previews.filter((preview) => preview.route === route.label);
    // A thousand elements tend to fail in one way.
    effects.errors.push(
      ...[...new Set(ofRoute.flatMap((preview) => (preview.outcome === 'error' ? [preview.error] : [])))].slice(
        0,
        MAX_ERRORS_A_ROUTE,
      ),
    );
    effects.erases ||= route.erase !== undefined && ofRoute.length === 0;
    if (ofRoute.some(({ outcome, element }) => outcome === 'unrouted' && element === undefined)) continue;
    const assessment = ofRoute.find((preview) => preview.outcome === 'conversion')?.assessment;
    const isLetThrough = (within: Scope): Promise<boolean> =>
      mayWrite({ ...context, scope: within, scopes, event: envelope }, assessment).catch((error: unknown) => {
        if (!(error instanceof MappingError)) throw error;
        if (!effects.errors.includes(error.message)) effects.errors.push(error.message);
        return false;
      });
    if (!route.each && !(await isLetThrough(scope))) continue;
    for (const { scope: within, record, key, change, membership } of intents.filter(
      (one) => one.scope.route === route,
    )) {
      // An element that is not written is in its list even so.
      const isWritten = change !== undefined && (!route.each || (await isLetThrough(within)));
      const changes = isWritten ? [change, ...membership] : membership;
      if (changes.length > 0) effects.writes.push({ event: own, id: recordId(record, key), record, key, changes });
    }
  }
  return effects;
}

async function creditsOf(ledger: Ledger, event: string, id: string, data: Assessment): Promise<Credit[]> {
  const { sale, verdict: status } = data;
  if (sale === null || status === 'rejected') return [];
  // Refunds that came first have been kept for it.
  const amount = await ledger.remainder({ id, data } as Conversion);
  return sale.shares
    .map((share) => ({ affiliate: share.affiliate, amount_minor: commissionOn(amount, share) }))
    .filter(({ amount_minor }) => amount_minor > 0)
    .map((share) => ({ event, ...share, currency: sale.currency, status }));
}

/** What these writes, all of one record, would come to together. Undefined if it would stay as it is. */
export async function changeBy({ store }: RerunContext, writes: Write[]): Promise<RecordChange | undefined> {
  if (writes[0] === undefined) return undefined;
  const { record, key } = writes[0];
  const stored = (await store.records.find(store.db, record, key))?.data.state ?? EMPTY_STATE;
  const changes = writes.flatMap((write) => write.changes);
  // Twice, as a rerun does when a change takes back what made an earlier one stale.
  const [before, after] = [view(stored), view([...changes, ...changes].reduce(merge, stored))];
  const [old, now] = [valuesOf(before, after), valuesOf(after, before)];
  const fields = [...new Set([...old.keys(), ...now.keys()])]
    .sort()
    .map((name) => ({ name, old: old.get(name) ?? null, new: now.get(name) ?? null }))
    .filter((field) => !sameJson(field.old, field.new));
  const [was, is] = [before.existence === 'alive', after.existence === 'alive'];
  if (was !== is) return { record, key, action: is ? 'create' : 'delete', fields: is ? fields : [] };
  return is && fields.length > 0 ? { record, key, action: 'update', fields } : undefined;
}

/** A parent is named by its label or link too, where either view has another of its kind. */
function valuesOf({ fields, parents }: RecordView, other: RecordView): Map<string, Json> {
  const all = Object.values({ ...other.parents, ...parents });
  const links = Object.values(parents).map(({ record, key, label, via }): [string, Json] => {
    const isAlone = all.filter((one) => one.record === record).length === 1;
    const name = label ?? (typeof via === 'string' ? via : undefined);
    return [`parent ${record}${isAlone || name === undefined ? '' : ` (${name})`}`, key];
  });
  return new Map([...Object.entries(fields), ...links]);
}
