export const GOOD = `version: 1
sources:
  stripe:
    provider: stripe
    secrets: ["whsec_x"]
destinations:
  crm:
    type: hubspot
    token: pat
records:
  contact: { destination: crm, object: contacts, keyField: ext_id }
routes:
  - source: stripe
    events: [customer.*]
    record: contact
    key: body.data.object.id
    fields:
      email: body.data.object.email
`;
