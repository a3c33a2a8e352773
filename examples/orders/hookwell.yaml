# Shopify orders with their lines, and each customer's totals, into a SQLite file. See docs/lists-and-totals.md.
#
#   npm start -- --config examples/orders/hookwell.yaml
#   node dist/src/cli/main.js send shopify examples/orders/shopify-event.json --type orders/create
version: 1

sources:
  shopify:
    provider: shopify
    # The fallback is for trying Hookwell on your own machine. Set SHOPIFY_SECRET before taking real webhooks.
    secrets: ["${SHOPIFY_SECRET:-orders-example}"]

destinations:
  crm:
    type: sql
    url: sqlite:${HOOKWELL_DATA}/crm.db

records:
  customer:
    destination: crm
    object: customers
    keyField: ext_id
    match: { by: [email] }
    rollups:
      order_count: { from: order, count: true }
      spent: { from: order, sum: total, currency: currency, where: child.status = "paid" }
      last_order_at: { from: order, max: placed_at }
  order:
    destination: crm
    object: orders
    keyField: ext_id
    rollups:
      units: { from: line, sum: quantity }
  line: { destination: crm, object: order_lines, keyField: ext_id }

routes:
  # An order brings its customer along, so it has no need to wait for a webhook about them.
  - name: customers
    source: shopify
    events: [orders/create, orders/updated]
    when: $exists(body.customer.id)
    record: customer
    key: body.customer.id
    fields: { email: body.customer.email }

  - name: orders
    source: shopify
    events: [orders/create, orders/updated, orders/delete]
    record: order
    key: body.id
    fields:
      total: body.total_price
      currency: body.currency
      status: body.financial_status
      placed_at: $datetime(body.created_at)
    delete: event.event_type = "orders/delete"
    parent: { record: customer, key: body.customer.id, link: customer_id }

  - name: lines
    source: shopify
    events: [orders/create, orders/updated, orders/delete]
    # Shopify keeps a line that was edited away, with a current_quantity of 0. The outer brackets make it an empty
    # list when no line is left, as they do for a deleted order, whose webhook has only an ID.
    each: "[body.line_items[$not(current_quantity = 0)]]"
    record: line
    key: item.id
    fields:
      title: $truncate(item.title, 255)
      quantity: "$exists(item.current_quantity) ? item.current_quantity : item.quantity"
      price: item.price
    parent: { record: order, key: body.id, link: order_id }
