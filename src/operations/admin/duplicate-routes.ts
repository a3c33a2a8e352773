import { type Request, Router } from 'express';
import { z } from 'zod';
import { Refusal } from '../../base/http/refusal.js';
import type { RecordConfig } from '../../core/config/config.js';
import { recordId } from '../../core/records/row.js';
import { recordAction } from '../../store/audit.js';
import type { Store } from '../../store/store.js';
import { type DuplicatePage, listDuplicates } from '../duplicates/list.js';
import { joinKeys, splitKeys } from '../duplicates/regroup.js';
import type { AdminContext } from './context.js';
import { DestinationReader } from './destination-reader.js';
import { actorOf, named, pageSize, parseBody, parseQuery, recordNames, rowCursor } from './requests.js';

/** The keys of the record that the named keys are a part of afterwards. */
export interface Regrouped {
  record: string;
  keys: string[];
}

const MAX_KEYS = 1000;
const MAX_CRM_IDS = 20;
const distinct = (values: string[]): string[] => [...new Set(values)];

const keys = z.array(z.string().min(1, 'is empty')).min(1, 'needs a key').max(MAX_KEYS).transform(distinct);
const crmIds = z.array(z.string().min(1, 'is empty').max(1000)).max(MAX_CRM_IDS).transform(distinct);
const splitBody = z.strictObject({ keys });
const joinBody = z
  .strictObject({ keys, crm_ids: crmIds.default([]) })
  .refine((body) => body.keys.length + body.crm_ids.length > 1, 'A join needs two keys, or a key and a CRM ID.');
const listQuery = z
  .strictObject({ record: z.string().optional(), key: z.string().optional(), limit: pageSize, cursor: rowCursor })
  .refine(({ record, key }) => key === undefined || record !== undefined, '"key" needs "record".');

export function duplicateRoutes({ config, store }: AdminContext): Router {
  /** Keys and CRM IDs can be personal, and the log outlives an erasure, so it gets a row's hash and counts. */
  const audit = (request: Request, action: string, { record }: RecordConfig, [key = '']: string[], counts: string) =>
    recordAction(store, {
      actor: actorOf(request),
      action,
      target: recordId(record, key),
      note: `${record}: ${counts}`,
    });

  return Router()
    .get('/duplicates', async (request, response) => {
      const { record, key, limit, cursor } = parseQuery(listQuery, request);
      const records = recordNames(config.current, record);
      response.json(
        await (record && key ? duplicatesOf(store, record, key) : listDuplicates(store, records, limit, cursor)),
      );
    })
    .post('/records/:record/join', async (request, response) => {
      const record = named(config.current.records, request.params.record, 'record');
      const { keys, crm_ids } = parseBody(joinBody, request);
      await checkJoin(new DestinationReader(config.current, store), record, crm_ids);
      const reply: Regrouped = { record: record.record, keys: await joinKeys(store, record, keys, crm_ids) };
      await audit(request, 'join', record, keys, `${counted(keys, 'key')} and ${counted(crm_ids, 'CRM ID')}`);
      response.json(reply);
    })
    .post('/records/:record/split', async (request, response) => {
      const record = named(config.current.records, request.params.record, 'record');
      const { keys } = parseBody(splitBody, request);
      const reply: Regrouped = { record: record.record, keys: await splitKeys(store, record, keys) };
      await audit(request, 'split', record, keys, counted(keys, 'key'));
      response.json(reply);
    });
}

const counted = ({ length }: string[], noun: string): string => `${length} ${noun}${length === 1 ? '' : 's'}`;

/** A mistyped ID, or a destination that cannot merge, would otherwise show only later, in a worker. */
async function checkJoin(reader: DestinationReader, record: RecordConfig, ids: string[]): Promise<void> {
  if (ids.length === 0) return reader.requireFinder(record);
  const found = await reader.byId(record, ids);
  const missing = ids.find((id) => !found.has(id));
  if (missing !== undefined)
    throw new Refusal(404, 'not_found', `The destination has no ${record.record} with the ID ${missing}.`);
}

/** The one item, if any, that this key's record has on the list. */
async function duplicatesOf(store: Store, record: string, key: string): Promise<DuplicatePage> {
  const row = await store.records.find(store.db, record, key);
  const id = row?.data.group ?? recordId(record, key);
  // The list is in the order of these IDs, and nothing sorts between an ID and all but its last character.
  const page = await listDuplicates(store, [record], 1, id.slice(0, -1));
  const keys = await store.records.keysOf(store.db, id);
  const items = page.items.filter((item) => keys.includes(item.key));
  return { items, total: items.length, next: null };
}
