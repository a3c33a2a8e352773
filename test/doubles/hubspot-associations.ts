import { batchReply, inputsOf, invalid } from './hubspot-api.js';

/** What a line item can belong to. It has one of these at most, and no other association. */
const LINE_OWNERS = ['deals', 'orders', 'invoices'];
const PRIMARY = 'Primary';

/** The association endpoints, in the form of `crmRoutes`. */
export function associationRoutes(account, quirks, labels) {
  const ids = new Map();
  function typeOf(from, to, label) {
    const name = `${from}/${to}/${label}`;
    if (!ids.has(name)) ids.set(name, ids.size + 1);
    return { category: label && label !== PRIMARY ? 'USER_DEFINED' : 'HUBSPOT_DEFINED', typeId: ids.get(name), label };
  }

  const hasPrimary = (from, to) => to === 'companies' && ['contacts', 'deals', 'tickets'].includes(from);

  /** Each direction has IDs of its own. */
  function typesOf(from, to) {
    if ([from, to].includes('line_items') && !LINE_OWNERS.includes(from) && !LINE_OWNERS.includes(to)) return [];
    const own = labels[`${from}/${to}`] ?? labels[`${to}/${from}`] ?? [];
    return [null, ...(hasPrimary(from, to) ? [PRIMARY] : []), ...own].map((label) => typeOf(from, to, label));
  }

  function labelsIn({ types }, from, to) {
    if (!types?.length) throw invalid('Invalid input JSON');
    return types.map(({ associationCategory, associationTypeId }) => {
      const type = typesOf(from, to).find((one) => one.typeId === associationTypeId);
      if (type?.category !== associationCategory) throw invalid(`${associationTypeId} is not a valid association type`);
      return type.label;
    });
  }

  const linksTo = (id, object) => [...account.linked(id)].filter(([to]) => account.find(object, to));

  function problemOf({ from, to }, fromObject, toObject) {
    const gone = !account.find(fromObject, from.id)
      ? ['FROM', from.id]
      : !account.find(toObject, to.id) && ['TO', to.id];
    if (gone) {
      const subCategory = `crm.associations.${gone[0]}_OBJECT_NOT_FOUND`;
      return { category: 'OBJECT_NOT_FOUND', subCategory, message: `No record ${gone[1]}`, context: { id: [gone[1]] } };
    }
    const [line, owner] = fromObject === 'line_items' ? [from.id, to.id] : [to.id, from.id];
    if (!account.find('line_items', line) || [...account.linked(line).keys()].every((id) => id === owner)) return;
    return { category: 'VALIDATION_ERROR', message: `Line item ${line} already has a parent`, context: { id: [line] } };
  }

  /** `labelsFor` gives the labels that a pair ends with. A record's first company becomes its primary one. */
  function linkEach(body, fromObject, toObject, labelsFor, show) {
    if (typesOf(fromObject, toObject).length === 0)
      throw invalid(`${fromObject} cannot be associated with ${toObject}`);
    const inputs = inputsOf(body).map((input) => ({ ...input, names: labelsFor(input).filter(Boolean) }));
    const refused = inputs.map((input) => problemOf(input, fromObject, toObject)).find(Boolean);
    if (refused && quirks.missingLinkEnd === 400)
      throw invalid('One or more associations are invalid', { context: { objectId: refused.context.id } });
    const [results, errors] = [[], []];
    for (const input of inputs) {
      const problem = problemOf(input, fromObject, toObject);
      if (problem) {
        errors.push(problem);
        continue;
      }
      const { from, to, names } = input;
      if (hasPrimary(fromObject, toObject) && linksTo(from.id, toObject).length === 0) names.push(PRIMARY);
      if (names.includes(PRIMARY)) for (const [, others] of linksTo(from.id, toObject)) others.delete(PRIMARY);
      account.link(from.id, to.id, names);
      results.push(show(input));
    }
    return batchReply(results, errors);
  }

  const associate = ({ body }, fromObject, toObject) =>
    linkEach(
      body,
      fromObject,
      toObject,
      ({ from, to }) => [...(account.linked(from.id).get(to.id) ?? [])],
      ({ from, to }) => ({ from, to, associationSpec: { associationCategory: 'HUBSPOT_DEFINED' } }),
    );

  const create = ({ body }, fromObject, toObject) =>
    linkEach(
      body,
      fromObject,
      toObject,
      (input) => labelsIn(input, fromObject, toObject),
      ({ from, to, names }) => ({ fromObjectId: Number(from.id), toObjectId: Number(to.id), labels: names }),
    );

  function read({ body }, fromObject, toObject) {
    const [results, errors] = [[], []];
    for (const { id, after = 0 } of inputsOf(body, 1000)) {
      const all = account.find(fromObject, id) ? linksTo(id, toObject) : [];
      const end = Number(after) + quirks.associationPage;
      const to = all.slice(Number(after), end).map(([other, names]) => ({
        toObjectId: Number(other),
        associationTypes: [null, ...names].map((label) => typeOf(fromObject, toObject, label)),
      }));
      const subCategory = 'crm.associations.NO_ASSOCIATIONS_FOUND';
      if (all.length === 0) errors.push({ category: 'OBJECT_NOT_FOUND', subCategory, context: { fromObjectId: [id] } });
      else results.push({ from: { id }, to, ...(end < all.length && { paging: { next: { after: String(end) } } }) });
    }
    return batchReply(results, errors);
  }

  const archived = (path) => ({ status: path.startsWith('/crm/v4/') ? 204 : 200 });

  function dissociate({ body, path }) {
    for (const { from, to } of inputsOf(body)) {
      if (!Array.isArray(to)) throw invalid('Invalid input JSON');
      for (const { id } of to) account.unlink(from.id, id);
    }
    return archived(path);
  }

  /** Removing the type that has no label removes them all. */
  function removeLabels({ body, path }, fromObject, toObject) {
    for (const input of inputsOf(body)) {
      for (const label of labelsIn(input, fromObject, toObject)) {
        if (label) account.linked(input.from.id).get(input.to.id)?.delete(label);
        else account.unlink(input.from.id, input.to.id);
      }
    }
    return archived(path);
  }

  const list = (_request, from, to) => ({ status: 200, body: { results: typesOf(from, to) } });

  return [
    ['GET', 'labels', list],
    ['POST', 'batch/associate/default', associate],
    ['POST', 'batch/create', create],
    ['POST', 'batch/read', read],
    ['POST', 'batch/archive', dissociate],
    ['POST', 'batch/labels/archive', removeLabels],
  ].map(([method, path, handler]) => [method, 'associations', new RegExp(`^([^/]+)/([^/]+)/${path}$`), handler]);
}
