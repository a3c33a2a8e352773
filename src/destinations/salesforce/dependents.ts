import { type JsonObject, listAt, valueAt } from '../../base/values/json.js';
import type { Dependent, Found, Target } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { attempt } from '../shared/steps.js';
import { cascades } from './cascades.js';
import { apiName, type Client } from './client.js';
import { type Child, describeCached, sameName } from './describe.js';
import { unconfirmed } from './failure.js';
import { columns, fieldOf, idOf, literal, selectIn } from './lookup.js';
import { groupBy, objectOf } from './objects.js';

const MAX_SUBQUERIES = 20;
/** Some objects that are listed as queryable allow only certain queries. */
const CANNOT_QUERY =
  /\b(INVALID_TYPE|INVALID_TYPE_FOR_OPERATION|EXTERNAL_OBJECT_UNSUPPORTED_EXCEPTION)\b|Implementation restriction/;
/** Salesforce makes a direct relation for every Contact of an Account. People make the others. */
const FILTERS: Record<string, string> = { AccountContactRelation: ' WHERE IsDirect = false' };

/** A record that would be deleted, and the ID of the one whose delete would cause that. */
interface Doomed {
  object: string;
  id: string;
  root: string;
}

/** The search below a record stops once a dependent is not known, since that settles the matter. */
export async function dependents(
  client: Client,
  target: Target,
  records: Found[],
  targets: Target[],
): Promise<Map<string, Dependent[]>> {
  const walk = new Walk(client, targets);
  let level = records.map(({ id }) => ({ object: objectOf(target, id), id, root: id }));
  while (level.length > 0) {
    const next: Doomed[] = [];
    for (const [object, parents] of groupBy(level, (doomed) => doomed.object))
      next.push(...(await walk.below(object, parents)));
    level = next;
  }
  return walk.found;
}

class Walk {
  readonly found = new Map<string, Dependent[]>();
  readonly #settled = new Set<string>();
  readonly #seen = new Set<string>();

  constructor(
    private readonly client: Client,
    private readonly targets: Target[],
  ) {}

  /** Notes the children of `parents`, and returns those that are known. */
  async below(object: string, parents: Doomed[]): Promise<Doomed[]> {
    if (this.#open(parents).length === 0) return [];
    const children = await cascades(this.client, await describeCached(this.client, object));
    const probed = children.filter((child) => child.relationshipName && this.#targetsOf(child).length === 0);
    for (let start = 0; start < probed.length; start += MAX_SUBQUERIES)
      await this.#probe(object, parents, probed.slice(start, start + MAX_SUBQUERIES));
    const known: Doomed[] = [];
    for (const child of children) if (!probed.includes(child)) known.push(...(await this.#list(parents, child)));
    return known;
  }

  /** Asks only whether there is any child, for many relationships in one query. */
  async #probe(object: string, parents: Doomed[], children: Child[]): Promise<void> {
    const subqueries = children.map(
      ({ childSObject, relationshipName }) =>
        `(SELECT Id FROM ${apiName(relationshipName ?? '')}${FILTERS[childSObject] ?? ''} LIMIT 1)`,
    );
    const records = await attempt(
      selectIn(this.client, ['Id', ...subqueries].join(','), object, 'Id', this.#open(parents)),
    );
    if (records instanceof WriteError) {
      if (!CANNOT_QUERY.test(records.message)) throw records;
      if (children.length === 1) return;
      const half = Math.ceil(children.length / 2);
      await this.#probe(object, parents, children.slice(0, half));
      return this.#probe(object, parents, children.slice(half));
    }
    const byId = groupBy(parents, ({ id }) => id);
    for (const record of records) {
      for (const { childSObject, relationshipName } of children) {
        const rows = valueAt(record, relationshipName ?? '');
        if (rows === undefined) throw unconfirmed('the related records');
        if (listAt(rows, 'records').length === 0) continue;
        for (const { root } of byId.get(idOf(record)) ?? []) this.#note(root, { object: childSObject });
      }
    }
  }

  async #list(parents: Doomed[], child: Child): Promise<Doomed[]> {
    const { childSObject: object, field } = child;
    const targets = this.#targetsOf(child);
    const select = columns(['Id', field, ...targets.map(({ keyField }) => keyField)]);
    const records = await attempt(selectIn(this.client, select, object, field, this.#open(parents)));
    if (records instanceof WriteError) {
      if (targets.length === 0 && CANNOT_QUERY.test(records.message)) return [];
      throw records;
    }
    const byId = groupBy(parents, ({ id }) => id);
    const next: Doomed[] = [];
    for (const record of records) {
      const id = idOf(record);
      const known = knownAs(record, targets);
      for (const { root } of byId.get(String(fieldOf(record, field))) ?? []) {
        if (id === root || this.#seen.has(`${root} ${id}`)) continue;
        this.#seen.add(`${root} ${id}`);
        this.#note(root, { object, ...(known && { known }) });
        if (known) next.push({ object, id, root });
      }
    }
    return next;
  }

  #note(root: string, dependent: Dependent): void {
    const list = this.found.get(root) ?? [];
    list.push(dependent);
    this.found.set(root, list);
    if (!dependent.known) this.#settled.add(root);
  }

  /** As SOQL literals, the IDs that are still worth asking about. */
  #open(parents: Doomed[]): string[] {
    return parents.filter(({ root }) => !this.#settled.has(root)).map(({ id }) => literal(id));
  }

  #targetsOf({ childSObject }: Child): Target[] {
    return this.targets.filter(({ object }) => sameName(object, childSObject));
  }
}

function knownAs(record: JsonObject, targets: Target[]): Dependent['known'] {
  const target = targets.find(({ keyField }) => fieldOf(record, keyField) !== null);
  return target && { record: target.record, key: String(fieldOf(record, target.keyField)) };
}
