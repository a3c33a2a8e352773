import { setTimeout as sleep } from 'node:timers/promises';
import type { NativeConnection } from '@temporalio/worker';
import { messageOf, UserError } from '../../base/errors.js';
import { SEARCH_ATTRIBUTES } from '../../core/events/search-attributes.js';
import { bounded, hasStatus, isForbidden } from '../shared/grpc.js';
import { patiently } from '../shared/throttling.js';
import { type Attribute, attributeTypeName, attributeTypeNumber } from './attribute-types.js';
import { searchAttributeCommands } from './commands.js';

const ATTRIBUTES = Object.values(SEARCH_ATTRIBUTES);
/** With Elasticsearch, the server caches its search attributes for a minute. */
const USABLE_LIMIT_MS = 90_000;

/** Returns once the server accepts every attribute, and says whether it had to learn any. */
export async function registerAttributes(connection: NativeConnection, namespace: string): Promise<boolean> {
  const missing = await findMissing(connection, namespace);
  if (missing.length > 0) await add(connection, namespace, missing);

  // Also when none was missing: another replica may have added them a moment ago.
  const deadline = Date.now() + USABLE_LIMIT_MS;
  let waited = false;
  while (!(await areUsable(connection, namespace, ATTRIBUTES))) {
    if (Date.now() > deadline) {
      throw new UserError(
        `Temporal namespace "${namespace}" lists Hookwell's search attributes but refuses their use.`,
      );
    }
    waited = true;
    await sleep(250);
  }
  return waited || missing.length > 0;
}

async function findMissing(connection: NativeConnection, namespace: string): Promise<Attribute[]> {
  try {
    const { customAttributes } = await bounded(connection, () =>
      connection.operatorService.listSearchAttributes({ namespace }),
    );
    const clash = ATTRIBUTES.find(
      (key) => key.name in customAttributes && customAttributes[key.name] !== attributeTypeNumber(key),
    );
    if (clash) {
      throw new UserError(
        `Search attribute ${clash.name} in Temporal namespace "${namespace}" must have the type ` +
          `${attributeTypeName(clash)}, but has another. Remove it, or give Hookwell a namespace of its own.`,
      );
    }
    return ATTRIBUTES.filter((key) => !(key.name in customAttributes));
  } catch (error) {
    if (!isForbidden(error)) throw error;
    const usable = await Promise.all(ATTRIBUTES.map((key) => areUsable(connection, namespace, [key])));
    return ATTRIBUTES.filter((_, index) => !usable[index]);
  }
}

async function add(connection: NativeConnection, namespace: string, missing: Attribute[]): Promise<void> {
  const searchAttributes = Object.fromEntries(missing.map((key) => [key.name, attributeTypeNumber(key)]));
  try {
    await bounded(connection, () => connection.operatorService.addSearchAttributes({ namespace, searchAttributes }));
  } catch (error) {
    if (hasStatus(error, 'ALREADY_EXISTS')) return;
    throw new UserError(
      `Temporal namespace "${namespace}" lacks search attributes, and Hookwell could not add them ` +
        `(${messageOf(error)}). Run:\n${searchAttributeCommands(namespace, missing)}`,
    );
  }
}

/** A query resolves names as a workflow start does, but leaves nothing behind and needs no special rights. */
async function areUsable(connection: NativeConnection, namespace: string, attributes: Attribute[]): Promise<boolean> {
  const query = attributes.map(({ name }) => `${name} = 'probe'`).join(' AND ');
  try {
    await patiently(() =>
      bounded(connection, () => connection.workflowService.countWorkflowExecutions({ namespace, query })),
    );
    return true;
  } catch (error) {
    // A namespace that has just been created is not found until the server's cache has it.
    if (hasStatus(error, 'INVALID_ARGUMENT', 'NOT_FOUND')) return false;
    throw error;
  }
}
