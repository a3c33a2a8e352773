import { refuse } from './hubspot-account.js';
import { describeProperty, groupOf, problemWith } from './hubspot-properties.js';
import { Refusal, rollingLimit } from './server.js';

const FIELD_TYPES = {
  string: ['text', 'textarea'],
  number: ['number'],
  date: ['date'],
  datetime: ['date'],
  bool: ['booleancheckbox'],
  enumeration: ['select', 'radio', 'checkbox', 'booleancheckbox'],
};

export const invalid = (message, more) => refuse(400, 'VALIDATION_ERROR', message, more);
const notFound = () => refuse(404, 'OBJECT_NOT_FOUND', 'resource not found');

export function inputsOf(body, limit = 100) {
  const inputs = body.inputs ?? [];
  if (inputs.length > limit) throw invalid(`Too many inputs: ${inputs.length}. The limit is ${limit}`);
  return inputs;
}

export function batchReply(results, errors = []) {
  // HubSpot keeps no order. Reversing, unlike a shuffle, never matches the inputs by luck.
  const body = { status: 'COMPLETE', results: results.toReversed() };
  if (errors.length === 0) return { status: 200, body };
  return { status: 207, body: { ...body, numErrors: errors.length, errors } };
}

function missesOf(object, ids) {
  const message = `Could not get some ${object} objects, they may be deleted or not exist.`;
  return ids.length > 0 ? [{ status: 'error', category: 'OBJECT_NOT_FOUND', message, context: { ids } }] : [];
}

/** The CRM endpoints, as `[method, API, path pattern, handler(request, ...pathParts)]`. */
export function crmRoutes(account, quirks, pipelines) {
  function checkKey(object, property) {
    if (property === undefined || account.isUnique(object, property)) return;
    throw invalid(`Unable to perform update/upsert by non-unique ${object} property ${property} in portal ID 1`);
  }

  function show(record, names) {
    const defined = names.filter((name) => account.definitions.get(record.object).has(name));
    const properties = Object.fromEntries(defined.map((name) => [name, record.properties[name] ?? null]));
    if (!quirks.listsMergedIds) delete properties.hs_merged_object_ids;
    const createdAt = new Date(record.createdAtMs).toISOString();
    return { id: record.id, archived: false, createdAt, properties: { ...properties, hs_object_id: record.id } };
  }

  function upsertOne(object, { id, idProperty, objectWriteTraceId, properties }) {
    const existing = account.find(object, id, idProperty);
    const record = account.save(object, existing, { [idProperty]: id, ...properties });
    const echoed = [idProperty, ...Object.keys(properties)].filter((name) => quirks.echoKey || name !== idProperty);
    return {
      ...show(record, echoed),
      new: !existing,
      ...(quirks.echoTraceId && { objectWriteTraceId }),
    };
  }

  function upsert({ body }, object) {
    const inputs = inputsOf(body);
    for (const { id, idProperty, properties } of inputs) {
      if (typeof id !== 'string' || !id || !idProperty || !properties) throw invalid('Invalid input JSON');
      checkKey(object, idProperty);
    }
    return writeEach(inputs, (input) => upsertOne(object, input));
  }

  function updateBatch({ body }, object) {
    const inputs = inputsOf(body);
    for (const { id, idProperty, properties } of inputs) {
      if (typeof id !== 'string' || !id || !properties) throw invalid('Invalid input JSON');
      checkKey(object, idProperty);
    }
    const find = ({ id, idProperty }) => account[quirks.updateFollowsMerge ? 'follow' : 'find'](object, id, idProperty);
    const ids = [];
    const updateOne = (input) => {
      const { id, idProperty, properties, objectWriteTraceId } = input;
      const existing = find(input);
      if (!existing) {
        ids.push(id);
        return [];
      }
      const echoed = [...Object.keys(properties), ...(quirks.echoKey && idProperty ? [idProperty] : [])];
      const record = account.save(object, existing, properties);
      return { ...show(record, echoed), ...(quirks.echoTraceId && { objectWriteTraceId }) };
    };
    return writeEach(inputs, updateOne, () => missesOf(object, ids));
  }

  function writeEach(inputs, writeOne, misses = () => []) {
    const ids = inputs.map(({ id }) => id).filter((id, index, all) => all.indexOf(id) !== index);
    if (ids.length > 0) {
      throw invalid(`Duplicate IDs found in batch input: [${ids}]. IDs must be unique`, { context: { ids } });
    }
    const traced = new Set(inputs.map((input) => input.objectWriteTraceId).filter(Boolean)).size === inputs.length;
    if (!traced || !quirks.partialSuccess) {
      return batchReply(
        account.atomically(() => inputs.flatMap(writeOne)),
        misses(),
      );
    }
    const results = [];
    const errors = [];
    for (const input of inputs) {
      try {
        results.push(writeOne(input));
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        const { body } = error.reply;
        errors.push({ ...body, context: { ...body.context, objectWriteTraceId: [input.objectWriteTraceId] } });
      }
    }
    return batchReply(results.flat(), [...errors, ...misses()]);
  }

  function read({ body }, object) {
    checkKey(object, body.idProperty);
    const inputs = inputsOf(body);
    if (body.idProperty === 'email' && quirks.invalidEmailRead === 400) {
      const bad = inputs.find(({ id }) => !/^[\w.+'-]+@[\w-]+(\.[\w-]+)+$/.test(id));
      if (bad) throw invalid(`Email address ${bad.id} is invalid`);
    }
    const found = inputs.map(({ id }) => ({ id, record: account.follow(object, id, body.idProperty) }));
    const records = new Set(found.flatMap(({ record }) => record ?? []));
    return batchReply(
      [...records].map((record) => show(record, body.properties ?? [])),
      missesOf(
        object,
        found.filter(({ record }) => !record).map(({ id }) => id),
      ),
    );
  }

  const admitSearch = rollingLimit({ requests: 5, perMs: 1000 });

  /** Only what the adapter asks: one `IN` filter. */
  function search({ body, text }, object) {
    if (!admitSearch()) {
      const message = 'You have reached your secondly limit.';
      throw new Refusal(429, { status: 'error', message, errorType: 'RATE_LIMIT', policyName: 'SECONDLY' });
    }
    const { filterGroups = [], properties = [], limit = 10, after = 0 } = body;
    const filters = filterGroups.flatMap((group) => group.filters);
    const { propertyName, operator, values = [] } = filters[0] ?? {};
    const definition = account.definitions.get(object).get(propertyName);
    if (filters.length !== 1 || operator !== 'IN' || !definition)
      throw invalid('There was a problem with the request.');
    const end = Number(after) + limit;
    if (text.length > 3000 || values.length === 0 || values.length > 100 || limit > 200 || end > 10_000) {
      throw invalid('The search is over a limit.');
    }
    if (definition.type === 'number' && values.some((value) => problemWith(propertyName, value, { type: 'number' }))) {
      throw invalid('There was a problem with the request.');
    }
    const matches = account.searchIndex.find(object, propertyName, definition.type, values);
    const results = matches.slice(Number(after), end).map((record) => show(record, properties));
    const paging = end < matches.length ? { next: { after: String(end) } } : undefined;
    return { status: 200, body: { total: matches.length, results, paging } };
  }

  function merge({ body }, object) {
    return { status: 200, body: show(account.merge(object, body.primaryObjectId, body.objectIdToMerge), []) };
  }

  function archive({ body }, object) {
    const records = inputsOf(body).map(({ id }) => account.find(object, id));
    for (const record of records) if (record) account.remove(record.id);
    if (quirks.archiveMissing === 404 && records.includes(undefined)) throw notFound();
    return { status: 204 };
  }

  function update({ body, query }, object, id) {
    checkKey(object, query.idProperty);
    const existing = account.find(object, id, query.idProperty);
    if (!existing) throw notFound();
    if (!body.properties) throw invalid('Invalid input JSON');
    return { status: 200, body: show(account.save(object, existing, body.properties), Object.keys(body.properties)) };
  }

  function getProperties(_request, object, name) {
    const results = [...account.definitions.get(object)].map((entry) => describeProperty(object, ...entry));
    const body = name ? results.find((property) => property.name === name) : { results };
    if (!body) throw notFound();
    return { status: 200, body };
  }

  function createProperty({ body }, object) {
    const missing = ['name', 'label', 'groupName', 'type', 'fieldType'].filter((field) => !body[field]);
    if (missing.length > 0) throw invalid(`Some required fields were not set: [${missing}]`);
    const definitions = account.definitions.get(object);
    if (definitions.has(body.name)) throw refuse(409, 'OBJECT_ALREADY_EXISTS', `${body.name} already exists`);
    if (!/^(?!hs_)[a-z][a-z\d_]*$/.test(body.name)) throw invalid(`${body.name} is not a valid property name`);
    if (body.groupName !== groupOf(object)) throw invalid(`The group ${body.groupName} does not exist`);
    if (!FIELD_TYPES[body.type]?.includes(body.fieldType)) throw invalid('The fieldType does not fit the type');
    const options = body.options?.map(({ value }) => value);
    if (body.type === 'bool' && String(options) !== 'true,false') throw invalid('A boolean needs two options');
    if (body.hasUniqueValue && [...definitions.values()].filter(({ unique }) => unique).length >= 10)
      throw invalid('An object can have 10 unique properties');
    definitions.set(body.name, { type: body.type, unique: body.hasUniqueValue, options });
    return { status: 201, body: describeProperty(object, body.name, definitions.get(body.name)) };
  }

  function createProperties({ body }, object) {
    const errors = [];
    const results = inputsOf(body).flatMap((input) => {
      try {
        return createProperty({ body: input }, object).body;
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        errors.push(error.reply.body);
        return [];
      }
    });
    return { ...batchReply(results, errors), status: errors.length > 0 ? 207 : 201 };
  }

  function getPipelines(_request, object) {
    const entry = (id) => ({ id, label: id, archived: false });
    const results = Object.entries(pipelines[object] ?? {}).map(([id, ids]) => ({
      ...entry(id),
      stages: ids.map(entry),
    }));
    return { status: 200, body: { results } };
  }

  return [
    ['POST', 'objects', /^([^/]+)\/batch\/upsert$/, upsert],
    ['POST', 'objects', /^([^/]+)\/batch\/read$/, read],
    ['POST', 'objects', /^([^/]+)\/batch\/archive$/, archive],
    ['POST', 'objects', /^([^/]+)\/batch\/update$/, updateBatch],
    ['POST', 'objects', /^([^/]+)\/search$/, search],
    ['POST', 'objects', /^([^/]+)\/merge$/, merge],
    ['PATCH', 'objects', /^([^/]+)\/([^/]+)$/, update],
    ['GET', 'properties', /^([^/]+)(?:\/([^/]+))?$/, getProperties],
    ['POST', 'properties', /^([^/]+)$/, createProperty],
    ['POST', 'properties', /^([^/]+)\/batch\/create$/, createProperties],
    ['GET', 'pipelines', /^([^/]+)$/, getPipelines],
  ];
}
