import { type JsonObject, listAt, textAt } from '../../base/values/json.js';
import type { WriteError } from '../../core/adapters/write-error.js';
import type { Client } from './client.js';
import { isNotFound, itemFailure, unconfirmed } from './failure.js';
import { type AssociationType, parseType } from './labels.js';

/** The record IDs of an association. */
export interface Ends {
  from: string;
  to: string;
}

export type Typed = Ends & { types: AssociationType[] };

export const nameOf = ({ from, to }: Ends): string => `${from}>${to}`;

const plainInput = ({ from, to }: Ends): JsonObject => ({ from: { id: from }, to: { id: to } });
const typedInput = (pair: Typed): JsonObject => ({
  ...plainInput(pair),
  types: pair.types.map(({ category, typeId }) => ({ associationCategory: category, associationTypeId: typeId })),
});

/** The calls for the associations from one object to another. Each takes one batch, and makes no call for none. */
export class Associations {
  constructor(
    private readonly client: Client,
    private readonly from: string,
    private readonly to: string,
  ) {}

  /** The types of all that these records are associated with, by `nameOf`. */
  async read(ids: string[]): Promise<Map<string, AssociationType[]>> {
    const held = new Map<string, AssociationType[]>();
    let inputs: JsonObject[] = [...new Set(ids)].map((id) => ({ id }));
    while (inputs.length > 0) {
      const { json, status } = await this.post(['read'], inputs);
      // An unclear reply must not pass for "no labels", or the next call would drop them.
      const problem = listAt(json, 'errors').find((error) => !isNotFound(error));
      if (problem) throw itemFailure(problem, status);
      if (textAt(json, 'status') !== 'COMPLETE') throw unconfirmed('the associations');
      const asked = inputs;
      inputs = [];
      for (const result of listAt(json, 'results')) {
        const [from, after] = [textAt(result, 'from.id'), textAt(result, 'paging.next.after')];
        const isStuck = after && asked.some((input) => input.id === from && input.after === after);
        if (!from || isStuck) throw unconfirmed('the associations');
        for (const end of listAt(result, 'to'))
          held.set(
            nameOf({ from, to: textAt(end, 'toObjectId') ?? '' }),
            listAt(end, 'associationTypes').map(parseType),
          );
        if (after) inputs.push({ id: from, after });
      }
    }
    return held;
  }

  /** Makes plain associations, and leaves labels alone. Returns the failures, by `nameOf`. */
  associate(pairs: Ends[]): Promise<Map<string, WriteError>> {
    return this.make(['associate', 'default'], pairs, pairs.map(plainInput), ['from.id', 'to.id']);
  }

  /** The given types replace each pair's labels. Returns the failures, by `nameOf`. */
  setTypes(pairs: Typed[]): Promise<Map<string, WriteError>> {
    return this.make(['create'], pairs, pairs.map(typedInput), ['fromObjectId', 'toObjectId']);
  }

  removeTypes(pairs: Typed[]): Promise<void> {
    return this.archive(['labels', 'archive'], pairs.map(typedInput));
  }

  /** Removes the associations with all their labels. */
  remove(pairs: Ends[]): Promise<void> {
    return this.archive(
      ['archive'],
      pairs.map(({ from, to }) => ({ from: { id: from }, to: [{ id: to }] })),
    );
  }

  private async make(
    action: string[],
    pairs: Ends[],
    inputs: JsonObject[],
    [fromPath, toPath]: [string, string],
  ): Promise<Map<string, WriteError>> {
    if (pairs.length === 0) return new Map();
    const { json, status } = await this.post(action, inputs);
    const made = new Set(
      listAt(json, 'results').map((one) =>
        nameOf({ from: textAt(one, fromPath) ?? '', to: textAt(one, toPath) ?? '' }),
      ),
    );
    const errors = listAt(json, 'errors');
    const naming = (id: string) => errors.find((entry) => listAt(entry, 'context.id').includes(id));
    return new Map(
      pairs
        .filter((pair) => !made.has(nameOf(pair)))
        .map((pair) => {
          const error = naming(pair.from) ?? naming(pair.to) ?? (pairs.length === 1 ? errors[0] : undefined);
          return [nameOf(pair), error ? itemFailure(error, status) : unconfirmed('the association')];
        }),
    );
  }

  private async archive(action: string[], inputs: JsonObject[]): Promise<void> {
    if (inputs.length === 0) return;
    const { json, status } = await this.post(action, inputs);
    const [error] = listAt(json, 'errors');
    if (error) throw itemFailure(error, status);
  }

  private post(action: string[], inputs: JsonObject[]): ReturnType<Client['request']> {
    return this.client.request('POST', 'associations', [this.from, this.to, 'batch', ...action], { inputs });
  }
}
