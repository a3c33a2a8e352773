# An affiliate programme: conversions are screened for fraud, then credited up the referral tree. See docs/conversions.md.
version: 1

sources:
  app:
    provider: generic
    # The fallback is for trying Hookwell on your own machine.
    secrets: ["${APP_SECRET:-example-secret}"]

destinations:
  db:
    type: sql
    url: sqlite:${HOOKWELL_DATA}/crm.db

records:
  affiliate:
    destination: db
    object: affiliates
    keyField: id
    rollups:
      clicks: { from: click, count: true }
  # Clicks are only needed to credit a sale, so they have no destination and stay in Hookwell.
  click: {}

# Each thing waits for the one that it depends on, so a conversion is scored and shared alike in any order of arrival.
routes:
  - source: app
    events: [affiliate]
    record: affiliate
    key: body.id
    fields: { referred_by: body.referred_by, standing: body.standing }
    parent: { record: affiliate, key: body.referred_by, onTimeout: write }

  - source: app
    events: [click]
    record: click
    key: body.id
    fields: { affiliate: body.affiliate, flagged: body.flagged }
    parent: { record: affiliate, key: body.affiliate }

  - source: app
    events: [conversion]
    once: body.order_id
    parent: { record: click, key: body.click_id }
    screen:
      rules:
        - { code: flagged_click, when: '$record("click", body.click_id).flagged', score: 100 }
        - code: shadow_banned
          when: $record("affiliate", $record("click", body.click_id).affiliate).standing = "shadow_banned"
          score: 100
        - { code: risky_device, when: body.device_risk > 70, score: 50 }
      hold: 50
      reject: 100
      wait: 14d
    commission:
      affiliate: $record("click", body.click_id).affiliate
      upline: { record: affiliate, field: referred_by }
      amount: body.amount_minor
      currency: body.currency
      rates: [0.20, 0.05, 0.01]

  - source: app
    events: [refund]
    once: body.refund_id
    refund: { of: body.order_id, amount: body.amount_minor }
