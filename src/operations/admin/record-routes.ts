import { Router } from 'express';
import { z } from 'zod';
import { Refusal } from '../../base/http/refusal.js';
import type { JsonObject } from '../../base/values/json.js';
import { recordId } from '../../core/records/row.js';
import { countChildren } from '../../store/totals.js';
import { listRecords } from '../views/record-list.js';
import { heldRecord } from '../views/record-view.js';
import type { AdminContext } from './context.js';
import { DestinationReader } from './destination-reader.js';
import { named, pageSize, parseQuery, recordNames, rowCursor } from './requests.js';

/** A record as the destination holds it now. */
export interface DestinationRecord {
  crm_id: string;
  key: string | null;
  fields: JsonObject;
}

const listQuery = z.strictObject({ record: z.string().optional(), limit: pageSize, cursor: rowCursor });

export function recordRoutes({ config, store }: AdminContext): Router {
  return Router()
    .get('/records', async (request, response) => {
      const { record, limit, cursor } = parseQuery(listQuery, request);
      response.json(await listRecords(store, recordNames(config.current, record), limit, cursor));
    })
    .get('/records/:record/:key', async ({ params }, response) => {
      const record = config.current.records.get(params.record);
      const id = recordId(params.record, params.key);
      const rows = await store.records.loadGroups(store.db, [id]);
      const children = await countChildren(store.db, rows.find(id) ? rows.group(id).map((row) => row.id) : []);
      const held = record && heldRecord(record, rows, params.key, children);
      if (held === undefined) throw new Refusal(404, 'not_found', 'Hookwell has written no such record.');
      response.json(held);
    })
    .get('/destination-records/:record/:id', async ({ params }, response) => {
      const record = named(config.current.records, params.record, 'record');
      const found = (await new DestinationReader(config.current, store).byId(record, [params.id])).get(params.id);
      if (found === undefined) throw new Refusal(404, 'not_found', 'The destination has no record with this ID.');
      const reply: DestinationRecord = { crm_id: found.id, key: found.key, fields: found.fields };
      response.json(reply);
    });
}
