import { join } from 'node:path';
import Database from 'libsql';
import { startHubSpot } from '../doubles/hubspot.js';
import { startSalesforce } from '../doubles/salesforce.js';
import { SHOPIFY_APP, startShopify } from '../doubles/shopify.js';
import { startStripe } from '../doubles/stripe.js';
import { SECRETS } from '../support/deliveries.js';
import { inOrder } from './business.js';

const cents = (value) => (value == null ? undefined : Math.round(Number(value) * 100));
const contact = (email, first, last, value, refunded, count, mrr) => ({
  email: email?.toLowerCase(),
  first: first ?? null,
  last: last ?? null,
  value: cents(value),
  refunded: cents(refunded),
  count: count == null ? undefined : Number(count),
  mrr: cents(mrr),
});
const sale = (key, owners, status, total, refunded, mrr, lines) => ({
  key,
  email: owners.join().toLowerCase(),
  status,
  total: cents(total),
  refunded: cents(refunded),
  mrr: cents(mrr),
  lines,
});

/** Each destination as it is before Hookwell, and how to read what a recipe has made of it. */
const CRMS = {
  async hubspot() {
    const double = await startHubSpot({ quirks: { requiresFields: true } });
    return {
      double,
      env: { HUBSPOT_TOKEN: double.token, HUBSPOT_URL: double.url },
      rules: { linesOf: ({ lines }) => lines.filter((amount) => amount >= 0).length },
      seed: (email, lastname) => double.seed('contacts', { email, lastname }),
      read() {
        const linked = (one, object) => double.all(object).filter(({ id }) => double.linksOf(one.id).includes(id));
        return {
          contacts: double
            .all('contacts')
            .map((one) =>
              contact(
                one.email,
                one.firstname,
                one.lastname,
                one.hookwell_lifetime_value,
                one.hookwell_refunded,
                one.hookwell_order_count,
                one.hookwell_mrr,
              ),
            ),
          sales: [...double.all('deals'), ...double.all('orders')].map((one) =>
            sale(
              one.hookwell_id ?? one.hookwell_subscription_id,
              linked(one, 'contacts').map(({ email }) => email),
              one.hookwell_status ?? one.hs_payment_status,
              one.amount ?? one.hs_total_price,
              one.hookwell_refunded,
              one.hookwell_mrr,
              linked(one, 'line_items').length,
            ),
          ),
        };
      },
    };
  },

  async salesforce() {
    const double = await startSalesforce({ duplicateRule: 'block' });
    const { clientId, clientSecret } = double.credentials;
    return {
      double,
      env: { SALESFORCE_URL: double.url, SALESFORCE_CLIENT_ID: clientId, SALESFORCE_CLIENT_SECRET: clientSecret },
      // An invoice comes with its first ten lines.
      rules: { nameless: 'Unknown', linesOf: ({ lines }) => Math.min(lines.length, 10) },
      seed: (Email, LastName) => double.seed('Contact', { Email, LastName }),
      read: () => ({
        contacts: double
          .all('Contact')
          .map((one) =>
            contact(
              one.Email,
              one.FirstName,
              one.LastName,
              one.Hookwell_Lifetime_Value__c,
              one.Hookwell_Refunded__c,
              one.Hookwell_Order_Count__c,
              one.Hookwell_MRR__c,
            ),
          ),
        sales: double.all('Opportunity').map((one) =>
          sale(
            one.Hookwell_Id__c ?? one.Hookwell_Invoice_Id__c ?? one.Hookwell_Subscription_Id__c,
            double.all('Contact').flatMap(({ Id, Email }) => (Id === one.Hookwell_Contact__c ? Email : [])),
            one.Hookwell_Status__c,
            one.Amount,
            one.Hookwell_Refunded__c,
            one.Hookwell_MRR__c,
            one.Description?.split('\n').length ?? 0,
          ),
        ),
      }),
    };
  },

  async sql(dir) {
    const file = join(dir, 'crm.db');
    const db = new Database(file);
    db.exec('pragma busy_timeout = 5000; create table contacts (id integer primary key, email text, last_name text)');
    const rows = (table) =>
      db.prepare('select 1 from sqlite_master where name = ?').all([table]).length > 0
        ? db.prepare(`select * from ${table}`).all()
        : [];
    return {
      close: () => db.close(),
      env: { CRM_DATABASE_URL: `sqlite:${file}` },
      rules: {},
      seed: (email, name) => db.prepare('insert into contacts (email, last_name) values (?, ?)').run([email, name]),
      read() {
        const [contacts, lines] = [rows('contacts'), [...rows('invoice_lines'), ...rows('order_lines')]];
        const refundsOf = (key) => rows('refunds').filter(({ order_id }) => order_id === key);
        return {
          contacts: contacts.map((one) =>
            contact(
              one.email,
              one.first_name,
              one.last_name,
              one.lifetime_value,
              one.refunded,
              one.order_count,
              one.mrr,
            ),
          ),
          sales: ['subscriptions', 'invoices', 'orders'].flatMap((table) =>
            rows(table).map((one) =>
              sale(
                one.ext_id,
                contacts.flatMap(({ ext_id, email }) => (ext_id === one.contact_id ? email : [])),
                one.status,
                one.total,
                table === 'orders' ? refundsOf(one.ext_id).reduce((all, { amount }) => all + amount, 0) : undefined,
                one.mrr,
                lines.filter(({ invoice_id, order_id }) => (invoice_id ?? order_id) === one.ext_id).length,
              ),
            ),
          ),
        };
      },
    };
  },
};

export const DESTINATIONS = Object.keys(CRMS);

/** What `check --live` finds, apart from its advice to index a table that Hookwell did not make. */
export const complaintsIn = (lines) =>
  lines.filter((line) => /warning|problem/.test(line) && !line.includes('reads all of table "contacts"'));

/** Doubles for both sides, and the variables that point a recipe at them. */
export async function openAccounts(from, to, dir) {
  const stripe = from.includes('stripe') && (await startStripe({ apiKey: 'rk_live_for_the_double' }));
  const shopify = from.includes('shopify') && (await startShopify());
  const sources = { ...(stripe && { stripe }), ...(shopify && { shopify }) };
  const crm = await CRMS[to](dir);
  return {
    sources,
    crm: { ...crm, read: () => JSON.parse(JSON.stringify(inOrder(crm.read()))) },
    env: {
      ...crm.env,
      ...(stripe && { STRIPE_SECRET: SECRETS.stripe, STRIPE_API_KEY: stripe.apiKey, STRIPE_URL: stripe.url }),
      ...(shopify && {
        SHOPIFY_SHOP: shopify.shop.myshopifyDomain,
        SHOPIFY_SECRET: SHOPIFY_APP.secret,
        SHOPIFY_CLIENT_ID: SHOPIFY_APP.clientId,
        SHOPIFY_URL: shopify.url,
      }),
    },
    close: () => Promise.all([...Object.values(sources), crm.double ?? crm].map((one) => one.close())),
  };
}
