import { fromShopify, fromStripe, stripeEvent } from '../../test/support/deliveries.js';

const CURATED_SHARE = 1 / 3;
const MAX_KEYS = 4;
/** Past ten, Hookwell sends a link to review. */
const MAX_ADDRESSES = 6;

/** What somebody typed into the CRM. No route maps `company`, and `lastname` has the policy `fill`. */
export function curatedContact(random, email) {
  const names = ['firstname', 'company', ...['lastname', 'phone'].filter(() => random.chance(0.7))];
  return { email, ...Object.fromEntries(names.map((name) => [name, `typed ${name} of ${email}`])) };
}

/** People, each with one or more customers in Stripe and Shopify. `curated` gathers those whom the CRM has already. */
export function makePeople({ random, add, fresh, recent, nextId }) {
  const people = [];
  const curated = [];
  const customers = { stripe: [], shopify: [] };
  const living = (source) => customers[source].filter(({ deleted }) => !deleted);
  const sometimes = (word) => (random.chance(0.3) ? null : fresh(word));

  function newAddress(person) {
    if (person.addresses.length < MAX_ADDRESSES) person.addresses.push(`${fresh('address')}@example.com`);
    return person.addresses.at(-1);
  }

  function newPerson() {
    const person = { addresses: [], customers: [], givesPhone: random.chance(0.5) };
    const email = newAddress(person);
    if (random.chance(CURATED_SHARE)) curated.push(curatedContact(random, email));
    people.push(person);
    return person;
  }

  function announce(one, action) {
    const { source, person } = one;
    const deleted = action === 'delete';
    const previous = action === 'update' ? { name: one.fields.firstname } : undefined;
    if (!deleted) {
      const phone = person.givesPhone ? sometimes('phone') : null;
      one.fields = { email: one.email, firstname: fresh('name'), lastname: sometimes('surname'), phone };
    }
    one.deleted = deleted;
    const { email, firstname, lastname, phone } = one.fields;
    add(source, { object: 'contacts', key: `${source}-${one.id}`, deleted, fields: one.fields }, (id, at) => {
      if (source === 'shopify') {
        const body = { id: one.id, first_name: firstname, last_name: lastname, email, phone };
        return fromShopify(`customers/${action}`, body, { id, at: at.iso });
      }
      const object = { id: `${one.id}`, object: 'customer', name: firstname, description: lastname, email, phone };
      return fromStripe(stripeEvent(`customer.${action}d`, object, { id, created: at.seconds, previous }));
    });
  }

  /** One that starts under an address of its own gets a second record, to be merged if it takes a shared one. */
  function create(source) {
    const known = people.length > 0 && random.chance(0.45) && recent(people);
    const person = known && known.customers.length < MAX_KEYS ? known : newPerson();
    const email = person === known && random.chance(0.35) ? newAddress(person) : random.pick(person.addresses);
    const one = { id: nextId(), source, person, email };
    person.customers.push(one);
    customers[source].push(one);
    announce(one, 'create');
    return one;
  }

  function change(source) {
    if (living(source).length < 3 || random.chance(0.3)) return create(source);
    const one = recent(living(source));
    const roll = random.below(100);
    if (roll < 7) return announce(one, 'delete');
    if (roll < 11) {
      for (const each of one.person.customers) if (!each.deleted) announce(each, 'delete');
      return;
    }
    if (roll < 23) one.email = newAddress(one.person);
    else if (roll < 50) one.email = random.pick(one.person.addresses);
    announce(one, 'update');
  }

  return { curated, living, create, change };
}
