const KEY = { type: 'string', unique: true };
const SYSTEM = {
  hs_object_id: { type: 'number', readOnly: true },
  createdate: { type: 'datetime', readOnly: true },
  hs_merged_object_ids: { type: 'enumeration', readOnly: true },
};
const strings = (names) => Object.fromEntries(names.split(' ').map((name) => [name, 'string']));

const STANDARD = {
  contacts: strings(
    'email firstname lastname phone company website jobtitle address city state zip country hs_additional_emails',
  ),
  companies: strings('name domain phone city country description'),
  deals: { ...strings('dealname pipeline dealstage description'), amount: 'number', closedate: 'datetime' },
  tickets: strings('subject content hs_pipeline hs_pipeline_stage'),
  line_items: { ...strings('name hs_sku description'), quantity: 'number', price: { type: 'number', least: 0 } },
  orders: {
    ...strings('hs_order_name hs_currency_code hs_external_order_id hs_payment_status hs_fulfillment_status'),
    hs_total_price: 'number',
    hs_external_created_date: 'datetime',
  },
  invoices: {
    hs_currency: 'string',
    hs_invoice_billable: 'bool',
    hs_invoice_status: { type: 'enumeration', options: ['draft', 'open', 'paid', 'voided'] },
    hs_invoice_date: 'datetime',
    hs_due_date: 'datetime',
  },
};

/** By object, the stages of each pipeline. */
export const PIPELINES = {
  deals: {
    default: [
      'appointmentscheduled',
      'qualifiedtobuy',
      'presentationscheduled',
      'decisionmakerboughtin',
      'contractsent',
      'closedwon',
      'closedlost',
    ],
  },
  tickets: { 0: ['1', '2', '3', '4'] },
};

const GROUPS = { contacts: 'contact', companies: 'company', deals: 'deal', tickets: 'ticket' };
export const groupOf = (object) => `${GROUPS[object] ?? `${object}_`}information`;

export const REQUIRED = {
  deals: ['dealname', 'dealstage', 'pipeline'],
  tickets: ['subject', 'hs_pipeline', 'hs_pipeline_stage'],
  line_items: ['name', 'quantity', 'price'],
  orders: ['hs_order_name'],
  invoices: ['hs_currency'],
};

/** Definitions by object and name. One of `extra` is a type's name or `{type, unique?, readOnly?, options?}`, and null removes one. */
export function defineProperties(extra) {
  const objects = Object.keys({ ...STANDARD, ...extra });
  return new Map(
    objects.map((object) => {
      const all = Object.entries({ ...SYSTEM, ext_id: KEY, ...STANDARD[object], ...extra[object] }).filter(
        ([, spec]) => spec,
      );
      return [object, new Map(all.map(([name, spec]) => [name, typeof spec === 'string' ? { type: spec } : spec]))];
    }),
  );
}

export function describeProperty(object, name, { type, unique = false, readOnly = false, options = [] }) {
  return {
    name,
    type,
    groupName: groupOf(object),
    hasUniqueValue: unique,
    calculated: false,
    archived: false,
    options: options.map((value) => ({ label: value, value })),
    modificationMetadata: { readOnlyValue: readOnly },
  };
}

const isTime = (value, pattern) => pattern.test(value) && !Number.isNaN(Date.parse(value));
const isEpoch = (value) => /^\d+$/.test(value);

/** HubSpot's error code for a value that it would not take. */
export function problemWith(name, value, definition) {
  if (!definition) return 'PROPERTY_DOESNT_EXIST';
  if (definition.readOnly) return 'READ_ONLY_VALUE';
  if (typeof value !== 'string') return 'INVALID_VALUE';
  if (value === '') return undefined;
  const unless = (valid, code) => (valid ? undefined : code);
  if (name === 'email') return unless(/^[^\s@]+@[^\s@]+\.[^\s@]+$/.test(value), 'INVALID_EMAIL');
  switch (definition.type) {
    case 'number':
      return (
        unless(/^-?\d+(\.\d+)?$/.test(value), 'INVALID_INTEGER') ??
        unless(!(Number(value) < definition.least), 'INVALID_PRICE')
      );
    case 'bool':
      return unless(value === 'true' || value === 'false', 'INVALID_OPTION');
    case 'date':
      return unless(isEpoch(value) ? value % 86_400_000 === 0 : isTime(value, /^\d{4}-\d\d-\d\d$/), 'INVALID_DATE');
    case 'datetime':
      return unless(isEpoch(value) || isTime(value, /^\d{4}-\d\d-\d\d(T.+)?$/), 'INVALID_DATE');
    case 'enumeration': {
      const chosen = value.replace(/^;/, '').split(';');
      return unless(
        chosen.every((option) => definition.options?.includes(option) ?? option !== ''),
        'INVALID_OPTION',
      );
    }
    default:
      return unless(value.length <= 65_536, 'INVALID_LENGTH');
  }
}
