import { mapLimited } from '../src/base/timing.js';
import { startPipeline } from '../test/support/pipeline.js';
import { percentile, printTable, secondsOf } from './report.js';

const SIZES = [10, 10_000];
const LONE_EVENTS = 200;

const route = (record, more) => ({ source: 'app', events: [record], record, key: 'body.id', ...more });

/** The routes, the writer and the store alone, since Temporal costs every event the same. */
export async function totals() {
  const rows = [];
  for (const size of SIZES) {
    const app = await startPipeline({
      destinations: { crm: { type: 'sql', url: 'sqlite:${HOOKWELL_DATA}/crm.db', batch: { window: '1ms' } } },
      records: {
        customer: {
          destination: 'crm',
          object: 'customers',
          keyField: 'id',
          rollups: { spent: { from: 'invoice', sum: 'amount' } },
        },
        invoice: {},
      },
      routes: [
        route('customer'),
        route('invoice', { fields: { amount: '1' }, parent: { record: 'customer', key: '"one"' } }),
      ],
    });
    await app.send('customer', 1, { id: 'one' });
    app.sql('create table writes (n integer)');
    app.sql('create trigger counted after update on customers begin insert into writes values (1); end');
    await mapLimited([...Array(size).keys()], 200, (id) => app.send('invoice', 1, { id }));
    await app.drain();
    const writes = app.sql('select * from writes').length;
    const times = [];
    for (let n = 0; n < LONE_EVENTS; n++)
      times.push(1000 * (await secondsOf(() => app.send('invoice', 1, { id: `lone-${n}` }))));
    const lag = await secondsOf(app.drain);
    const [{ spent }] = app.sql('select spent from customers');
    await app.close();
    if (spent !== size + LONE_EVENTS) throw new Error(`The total is ${spent}, and should be ${size + LONE_EVENTS}.`);
    rows.push([size, writes, percentile(times, 50).toFixed(1), percentile(times, 99).toFixed(1), lag.toFixed(1)]);
  }
  printTable(
    'One parent with a roll-up',
    [
      'Children, in a burst',
      'Writes of the parent',
      'A further child, median (ms)',
      'p99 (ms)',
      'The total follows after (s)',
    ],
    rows,
  );
}
