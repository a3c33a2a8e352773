# Stripe and Shopify customers into one contact, in a SQLite file that stands in for a CRM.
#
#   npm start -- --config examples/one-contact/hookwell.yaml
#   node dist/src/cli/main.js send stripe examples/one-contact/stripe-event.json
#   node dist/src/cli/main.js send shopify examples/one-contact/shopify-event.json --type customers/update
version: 1

sources:
  # The fallbacks are for trying Hookwell on your own machine. Set both variables before taking real webhooks.
  stripe:
    provider: stripe
    secrets: ["${STRIPE_SECRET:-whsec_one_contact}"]
  shopify:
    provider: shopify
    secrets: ["${SHOPIFY_SECRET:-one-contact-example}"]

destinations:
  crm:
    type: sql
    url: sqlite:${HOOKWELL_DATA}/crm.db

records:
  contact:
    destination: crm
    object: contacts
    keyField: ext_id
    # Customers who have ever had the same address are one contact, so a changed address makes no second one.
    match: { by: [email], ignore: ["info@*", "noreply@*"] }
    # Both routes map these two fields. Only the owner's value is written, even when the other's is newer.
    owners: { name: stripe, phone: shopify }
    # A customer who has no phone number at the source does not take the CRM's away.
    policies: { phone: neverClear }

routes:
  - source: stripe
    events: [customer.created, customer.updated, customer.deleted]
    record: contact
    key: body.data.object.id
    fields:
      email: body.data.object.email
      stripe_id: body.data.object.id
      name: body.data.object.name
      phone: body.data.object.phone
    delete: event.event_type = "customer.deleted"

  - source: shopify
    events: [customers/create, customers/update, customers/delete]
    record: contact
    key: '"shopify-" & body.id'
    fields:
      email: body.email
      shopify_id: $string(body.id)
      name: body.default_address.name
      phone: body.phone
    delete: event.event_type = "customers/delete"
