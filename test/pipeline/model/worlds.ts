import { seeded } from '../../support/random.js';

/** Generated configs, edits and events. A seed decides all three. */

const KEYS = ['a', 'b', 'c'];
const EMAILS = ['one', 'two', 'three', 'four'].map((name) => `${name}@example.com`);
const FIELDS = ['x', 'y', 'z'];
const TYPES = ['person.changed', 'person.touched', 'person.deleted'];
const VERSIONS = [undefined, undefined, 'body.counter', 'body.unix', 'body.iso'];
/** These three rise with the event time. `body.counter` need not. */
const TRUE_VERSIONS = [undefined, 'body.second', 'body.unix', 'body.iso'];
const DELETES = 'event.event_type = "person.deleted"';
const SOURCE = { provider: 'generic', secrets: ['x'] };
const CLOSING_SECOND = 1000;

const destination = (file) => ({
  type: 'sql',
  url: `sqlite:\${HOOKWELL_DATA}/${file}`,
  batch: { window: '2ms' },
  settle: '50ms',
  retry: { delays: ['10ms', '20ms', '40ms'] },
});

function configOf(random, identity) {
  const some = (items, share) => items.filter(() => random.chance(share));
  const company = () => ({
    record: 'company',
    key: 'body.company',
    link: 'company',
    until: random.pick([undefined, 'parent.state = "open"']),
  });
  const overlapping = Array.from({ length: 1 + random.below(4) }, (_, n) => ({
    source: random.pick(['app', 'app', 'erp']),
    events: [random.pick(['person.*', 'person.*', 'person.changed', 'person.touched'])],
    when: random.pick([undefined, undefined, 'body.second % 2 = 0']),
    record: 'person',
    key: 'body.id',
    version: random.pick(VERSIONS),
    delete: DELETES,
    fields: Object.fromEntries(
      some(FIELDS, 0.6).map((name) => [name, random.pick([`body.${name}`, `"route ${n} at " & body.second`])]),
    ),
    parent: random.chance(0.4) ? company() : undefined,
  }));
  const base = {
    source: 'app',
    events: ['person.*'],
    record: 'person',
    key: 'body.id',
    version: random.pick(TRUE_VERSIONS),
    delete: DELETES,
    fields: { email: 'body.email', ...Object.fromEntries(FIELDS.map((name) => [name, `body.${name}`])) },
  };
  const table = (object) => ({ destination: 'crm', object, keyField: 'ext_id' });
  return {
    sources: { app: SOURCE, erp: SOURCE },
    destinations: { crm: destination('crm.db'), old: destination('old.db') },
    records: {
      company: table('companies'),
      person: {
        ...table('people'),
        owners: random.pick([{}, {}, { z: 'erp' }, { z: 'app' }]),
        policies: random.pick([{}, {}, { y: 'neverClear' }]),
        match: identity === 'match' ? { by: ['email'], duplicates: 'merge' } : undefined,
      },
      order: table('orders'),
    },
    routes: [
      ...random.shuffled([base, ...overlapping]),
      { source: 'app', events: ['company'], record: 'company', key: 'body.id', fields: { state: 'body.state' } },
      {
        source: 'app',
        events: ['order'],
        record: 'order',
        key: 'body.id',
        delete: 'body.deleted',
        fields: { total: 'body.second' },
        parent: { record: 'person', key: 'body.person', link: 'person' },
      },
    ],
  };
}

/** Each turns the right config into one that it might have been corrected from. */
const MISTAKES = {
  'a field is missing': (route, random) => delete route.fields[random.pick(['x', 'z'])],
  'a value is wrong': (route) => {
    if (route.fields.x?.startsWith('"')) route.fields.x = '"wrong"';
  },
  'the version is another': (route, random) =>
    Object.assign(route, { version: random.pick([...VERSIONS, '9999 - body.second']) }),
  'it deletes too much': (route) => Object.assign(route, { delete: `${DELETES} or body.second % 3 = 0` }),
  'a route is missing': (route, _random, config) => {
    if (!route.fields.email) config.routes.splice(config.routes.indexOf(route), 1);
  },
  'the routes are in another order': (_route, random, config) =>
    Object.assign(config, { routes: random.shuffled(config.routes) }),
  'the destination is another': (_route, _random, { records }) => {
    for (const record of Object.values(records)) record.destination = 'old';
  },
};

/** In their true order. No two people end with one address, although they pass addresses on and swap them. */
function eventsOf(random) {
  const events = [];
  const emails = new Map();
  let second = 0;
  const add = (type, body, source = 'app', isSameSecond = false) => {
    if (!isSameSecond) second++;
    const unix = 1_767_225_600 + second;
    const times = { second, unix, iso: new Date(unix * 1000).toISOString(), counter: random.below(6) };
    events.push({ id: `e${events.length + 10}`, source, type, second, body: { ...body, ...times } });
  };
  const values = () =>
    Object.fromEntries(FIELDS.map((name) => [name, random.pick([undefined, null, `${name}${events.length}`])]));
  const change = (id, email, type = random.pick(TYPES.slice(0, 2))) => {
    emails.set(id, email);
    add(type, { id, email, company: random.pick(['m', 'n']), ...values() });
  };
  const free = () => random.pick([null, ...EMAILS.filter((email) => ![...emails.values()].includes(email))]);

  for (const id of ['m', 'n']) add('company', { id, state: 'open' });
  for (const id of KEYS) change(id, free());
  for (let left = 3 + random.below(8); left > 0; left--) {
    const [id, other] = random.shuffled(KEYS);
    const roll = random.below(10);
    if (roll < 3) change(id, random.chance(0.5) ? free() : emails.get(id));
    else if (roll < 5) add(random.pick(TYPES), { id, company: 'm', ...values() }, 'erp', random.chance(0.5));
    else if (roll < 6) {
      emails.set(id, null);
      add('person.deleted', { id });
    } else if (roll < 8) {
      const [own, theirs] = [emails.get(id), emails.get(other)];
      change(id, theirs);
      change(other, own);
    } else add('order', { id: random.pick(['o', 'p']), person: id, deleted: random.chance(0.2) });
  }
  second = CLOSING_SECOND;
  add('company', { id: 'm', state: 'closed' });
  return events;
}

export function worldOf(seed) {
  const random = seeded(`world ${seed}`);
  const identity = random.pick(['unique', 'unique', 'match', 'plain']);
  const config = configOf(random, identity);
  const mistaken = structuredClone(config);
  const mistakes = random.shuffled(Object.keys(MISTAKES)).slice(0, random.pick([0, 0, 1, 2, 3]));
  for (const name of mistakes)
    MISTAKES[name](random.pick(mistaken.routes.filter(({ record }) => record === 'person')), random, mistaken);
  return { identity, config, mistaken, mistakes, events: eventsOf(random) };
}
