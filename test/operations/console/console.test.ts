import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { startService } from '../../doubles/service.js';
import { startStripe } from '../../doubles/stripe.js';
import { launchBrowser, openTab, skipsBrowser } from '../../support/browser.js';
import { fromApp, SOURCES, stripeEvent } from '../../support/deliveries.js';
import { SQLITE_CRM, startHookwell, TOKEN, until } from '../../support/hookwell.js';

const NAME = 'Süpport + 支援';
const BREAKABLE = ['console', 'reset', 'bulk', 'keyboard'];

describe.skipIf(skipsBrowser)('the console in Chromium', () => {
  let app;
  let stripe;
  let erp;
  let browser;
  let page;
  let faults;
  beforeAll(async () => {
    [stripe, erp, browser] = await Promise.all([startStripe(), startService(), launchBrowser()]);
    const route = (events, name) => ({ source: 'app', events, record: 'contact', key: 'body.id', fields: { name } });
    app = await startHookwell({
      sources: { app: SOURCES.app, stripe: { ...SOURCES.stripe, apiKey: stripe.apiKey, baseUrl: stripe.url } },
      destinations: {
        crm: SQLITE_CRM,
        erp: { type: 'http', url: erp.url, secret: erp.secret, circuit: { probeEvery: '1h' } },
      },
      records: {
        contact: { destination: 'crm', object: 'contacts', keyField: 'id' },
        order: { destination: 'erp', object: 'order', keyField: 'id' },
      },
      routes: [
        ...BREAKABLE.map((type) => route([type], '$number(body.name)')),
        route(['fine*'], 'body.name'),
        { source: 'app', events: ['order'], record: 'order', key: 'body.id' },
        { source: 'stripe', events: ['*'], record: 'contact', key: 'body.data.object.id' },
      ],
    });
    ({ page, faults } = await openTab(browser));
    await page.goto(`${app.adminUrl}/#token=${TOKEN}`);
    await page.getByLabel('Your name').fill(NAME);
    await page.keyboard.press('Enter');
  });
  afterEach(() => expect(faults.splice(0)).toEqual([]));
  afterAll(() => Promise.all([browser?.close(), app?.stop(), stripe?.close(), erp?.close()]));

  const visit = (path) => page.goto(`${app.adminUrl}/#${path}`);
  const link = (name) => page.getByRole('link', { name, exact: true });
  const button = (name) => page.getByRole('button', { name, exact: true });
  const region = (name) => page.getByRole('region', { name, exact: true });
  const shows = (locator, text) => expect.poll(() => locator.innerText()).toContain(text);
  const hasFocus = (locator) => locator.evaluate((element) => element === document.activeElement);
  const nameInCrm = (id) => app.rows('contacts').find((row) => row.id === id)?.name;
  const deliver = (type, id) => app.deliver('app', fromApp({ type, id, name: `Name of ${id}` }, { key: id }));

  async function fixMapping(type, key) {
    app.editConfig((config) => {
      config.routes[BREAKABLE.indexOf(type)].fields.name = 'body.name';
    });
    await expect.poll(async () => (await app.get(`/events/${key}/story`)).mapped[0].outcome).toBe('write');
  }

  async function tabTo(locator) {
    for (let presses = 0; presses < 40 && !(await hasFocus(locator)); presses++) await page.keyboard.press('Tab');
    expect(await hasFocus(locator)).toBe(true);
  }

  test('the token leaves the address, and no cookie is set', async () => {
    await shows(page.getByRole('main'), '99% applied within 5 minutes');
    expect(page.url()).toBe(`${app.adminUrl}/`);
    expect(await page.context().cookies()).toEqual([]);
  });

  test('a broken mapping is found as a dead letter, fixed and replayed, and its record shows', async () => {
    const { key } = await deliver('console', 'c1');
    await link('Dead letters').click();
    await shows(page.getByRole('main'), 'Correct the route, then replay');
    await link(key).click();
    await shows(region('Summary'), 'Mapping error');
    await fixMapping('console', key);
    await shows(region('Mapped fields'), 'Name of c1');
    expect(nameInCrm('c1')).toBeUndefined();

    await button('Replay').click();
    await shows(region('Timeline'), `Replayed by ${NAME}`);
    await shows(region('Summary'), 'Delivered');
    await link('contact c1').click();
    await shows(page.getByRole('row', { name: 'Name of c1' }), key);
    expect(nameInCrm('c1')).toBe('Name of c1');
  });

  test('a reset in the Temporal Web UI delivers a dead letter and takes it off the list', async () => {
    const { key } = await deliver('reset', 'r1');
    await fixMapping('reset', key);
    await visit('/dead-letters?type=reset');
    await link(key).click();
    const [ui] = await Promise.all([page.context().waitForEvent('page'), link('Open in Temporal').click()]);
    await ui.getByRole('button', { name: 'Reset' }).first().click();
    expect(ui.url()).toContain(app.uiUrl);
    const dialog = ui.locator('dialog[open]');
    await dialog.getByTestId('workflow-reset-event-id-select-button').click();
    await dialog.getByRole('option', { name: 'WorkflowTaskCompleted' }).first().click();
    await dialog.getByRole('button', { name: 'Confirm' }).click();
    await app.reaches(key, 'succeeded');
    await ui.close();

    await visit('/records/contact/r1');
    await shows(page.getByRole('main'), 'Name of r1');
    expect(nameInCrm('r1')).toBe('Name of r1');
    await visit('/dead-letters?type=reset');
    await shows(page.getByRole('main'), 'No dead letter matches');
  });

  test('a bulk replay counts first, and then shows its progress', async () => {
    const ids = ['b1', 'b2', 'b3'];
    await Promise.all(ids.map((id) => deliver('bulk', id)));
    await fixMapping('bulk', 'app:b1');
    await visit('/dead-letters?type=bulk&limit=2');
    await shows(page.getByRole('main'), 'Showing 2 of 3');
    await link('Older').click();
    await shows(page.getByRole('main'), 'Showing 1 of 3');
    await button('Replay all that match').click();
    await shows(page.getByRole('dialog'), 'Replay 3 dead letters?');
    expect(ids.filter(nameInCrm)).toEqual([]);
    await button('Replay 3').click();
    await shows(region('Bulk replay'), '3 of 3 replayed: finished');
    await expect.poll(() => ids.filter(nameInCrm)).toEqual(ids);
    await button('Dismiss').click();
  });

  test('a bulk replay is cancelled from its card', async () => {
    // On a queue that no worker polls, so that it is still running when the button is pressed.
    const job = { filter: {}, actor: NAME, failedBeforeMs: 0, matched: 7, replayed: 0 };
    const options = { workflowId: 'replay-idle', taskQueue: 'idle', args: [job], memo: { job } };
    const replay = await app.client.workflow.start('replayWorkflow', options);
    await page.evaluate((id) => sessionStorage.setItem('bulk-replay', id), replay.workflowId);
    await visit('/dead-letters');
    await shows(region('Bulk replay'), '0 of 7 replayed: running');
    await button('Cancel replay').click();
    await until(async () =>
      (await replay.fetchHistory()).events.some((event) => event.workflowExecutionCancelRequestedEventAttributes),
    );
    await expect
      .poll(async () => (await app.get('/actions?target=replay-idle')).items)
      .toMatchObject([{ action: 'cancel_replay', actor: NAME }]);
    await replay.terminate();
    await button('Dismiss').click();
  });

  test('a script tag in a payload, a type or a key shows as text, and a big integer keeps its digits', async () => {
    const tag = '<script>alert(1)</script><img/src=x?%#>';
    const body = `{"type":"fine${tag}","id":"${tag}","name":"${tag}","big":12345678901234567891}`;
    const { key } = await app.deliver('app', fromApp(body, { key: tag }));
    const showsAsText = async (locator, text) => {
      await shows(locator, text);
      expect(await page.locator('main script, main img').count()).toBe(0);
    };
    await visit('/events');
    await page.getByLabel('Search').fill(tag);
    await page.keyboard.press('Enter');
    await shows(page.getByRole('main'), 'Showing 1 of 1');
    await showsAsText(page.getByRole('table'), `fine${tag}`);
    await link(key).click();
    await showsAsText(region('Payload'), `"name": "${tag}",\n  "big": 12345678901234567891`);
    await showsAsText(page.getByRole('heading', { level: 1 }), `app:${tag}`);
    await link(`contact ${tag}`).click();
    await showsAsText(page.getByRole('row', { name: /^name/ }), tag);
  });

  test('a dead letter can be ignored with the keyboard alone, and only with a note', async () => {
    const { key } = await deliver('keyboard', 'k1');
    await tabTo(link('Dead letters'));
    await page.keyboard.press('Enter');
    await tabTo(link(key));
    await page.keyboard.press('Enter');
    await region('Summary').waitFor();
    await tabTo(button('Ignore'));
    await page.keyboard.press('Enter');
    await tabTo(button('Ignore it'));
    await page.keyboard.press('Enter');
    expect(await hasFocus(page.getByLabel('Why it is ignored'))).toBe(true);
    await page.keyboard.type('Only a test');
    await tabTo(button('Ignore it'));
    await page.keyboard.press('Enter');
    await shows(region('Summary'), 'Ignored');
    await visit('/activity');
    await shows(page.getByRole('row', { name: 'Only a test' }), NAME);
  });

  test('a page refreshes by itself, and leaves focus and typing alone', async () => {
    await visit('/events');
    await page.getByRole('table').waitFor();
    await page.getByLabel('Search').fill('half typ');
    await link((await deliver('fine', 'fresh')).key).waitFor();
    await page.keyboard.type('ed');
    expect(await page.getByLabel('Search').inputValue()).toBe('half typed');
  });

  test('a destination is paused and resumed', async () => {
    await visit('/destinations');
    await region('crm').getByRole('button', { name: 'Pause' }).click();
    await shows(region('crm'), 'Paused');
    expect((await app.get('/destinations')).items[0].paused).toBe(true);
    await button('Resume').click();
    await shows(region('crm'), 'Working');
  });

  test('a destination that is down says why, and is tried again on request', async () => {
    erp.intercept(() => ({ status: 401 }));
    const key = await app.send('app', fromApp({ type: 'order', id: 'o1' }));
    await visit('/destinations');
    await shows(region('erp'), 'Open: auth, HTTP 401');
    erp.intercept();
    await button('Try now').click();
    await shows(region('erp'), 'Working');
    await app.reaches(key, 'succeeded');
  });

  test('a reconciliation started here recovers a missed event', async () => {
    stripe.events.push(
      stripeEvent('customer.created', { id: 'missed' }, { created: Math.floor(Date.now() / 1000) - 60 }),
    );
    await visit('/reconciliation');
    await button('Reconcile now').click();
    await page.getByLabel('Look back').fill('soon');
    await button('Start').click();
    await shows(page.getByRole('alert'), 'must be a past time');
    await page.getByLabel('Look back').fill('1h');
    await button('Start').click();
    await shows(page.getByRole('table'), 'Succeeded');
    await expect.poll(() => app.rows('contacts').map(({ id }) => id)).toContain('missed');
  });

  test('a refused request and an unknown event are explained', async () => {
    const { body } = await app.post('app', fromApp({}, { secret: 'another-secret' }));
    await visit('/refused');
    await shows(page.getByRole('table'), body.detail);
    await visit('/events/app:nothing');
    await shows(page.getByRole('alert'), 'No event has this key');
  });

  test('the sign-in form says when a token is wrong, and takes the right one', async () => {
    await visit('/destinations');
    await button('Sign out').click();
    await page.getByLabel('Your name').fill(NAME);
    await page.getByLabel('Admin token').fill('wrong');
    await button('Sign in').click();
    await shows(page.getByRole('alert'), 'not accepted');
    await page.getByLabel('Admin token').fill(TOKEN);
    await button('Sign in').click();
    await shows(region('crm'), 'Working');
  });

  test('nothing inline may run, nobody may frame it, and API replies are neither cached nor shared', async () => {
    const policy = (await fetch(app.adminUrl)).headers.get('content-security-policy');
    expect(policy.split(';')).toEqual(
      expect.arrayContaining(["default-src 'none'", "script-src 'self'", "style-src 'self'", "frame-ancestors 'none'"]),
    );
    const { headers } = await app.api('GET', '/sources');
    expect(headers.get('cache-control')).toBe('no-store');
    expect(headers.has('access-control-allow-origin')).toBe(false);
  });
});
