import type { HttpReply } from '../../base/http/request.js';
import type { Json } from '../../base/values/json.js';

const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };
const NAMESPACES = [
  'xmlns:env="http://schemas.xmlsoap.org/soap/envelope/"',
  'xmlns="urn:partner.soap.sforce.com"',
  'xmlns:so="urn:sobject.partner.soap.sforce.com"',
].join(' ');
const FAULT_STATUS: Record<string, number> = {
  INVALID_SESSION_ID: 401,
  API_DISABLED_FOR_ORG: 403,
  API_CURRENTLY_DISABLED: 403,
  REQUEST_LIMIT_EXCEEDED: 403,
  SERVER_UNAVAILABLE: 503,
  UNKNOWN_EXCEPTION: 500,
  Server: 500,
};

/** A parser would turn a bare carriage return into a line feed. */
export function element(name: string, text: string): string {
  return `<${name}>${text.replace(/[&<>"'\r]/g, (char) => `&#${char.charCodeAt(0)};`)}</${name}>`;
}

/** XML has no way to write most control characters. */
export const fitsXml = (text: string): boolean => !/[^\t\n\r -\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/u.test(text);

export function envelope(sessionId: string, allowSave: boolean, body: string): string {
  const session = `<SessionHeader>${element('sessionId', sessionId)}</SessionHeader>`;
  const flags = [
    element('allowSave', 'true'),
    element('includeRecordDetails', 'false'),
    element('runAsCurrentUser', 'false'),
  ];
  const duplicates = allowSave ? `<DuplicateRuleHeader>${flags.join('')}</DuplicateRuleHeader>` : '';
  return `<?xml version="1.0" encoding="UTF-8"?><env:Envelope ${NAMESPACES}><env:Header>${session}${duplicates}</env:Header><env:Body>${body}</env:Body></env:Envelope>`;
}

/** The inner XML of each element with this local name. It is enough for replies in which a name does not nest. */
function contents(xml: string, name: string): string[] {
  const pattern = new RegExp(`<(?:\\w+:)?${name}(?:\\s[^>]*)?(?<!/)>(.*?)</(?:\\w+:)?${name}>`, 'gs');
  return [...xml.matchAll(pattern)].map(([, inner = '']) => inner);
}

function textOf(xml: string, name: string): string | undefined {
  return contents(xml, name)[0]?.replace(/&(\w+);/g, (whole, entity: string) => ENTITIES[entity] ?? whole);
}

/** Undefined when the reply does not say. The errors have the shape that REST gives them. */
export function readResult(xml: string): { success: boolean; errors: Json[] } | undefined {
  const errors = contents(xml, 'errors').map((error) => ({
    statusCode: textOf(error, 'statusCode') ?? null,
    message: textOf(error, 'message') ?? null,
    fields: contents(error, 'fields'),
  }));
  const success = textOf(xml, 'success');
  return success === undefined ? undefined : { success: success === 'true', errors };
}

/** Every fault is a 500, even an expired session. This gives it the status and the body that REST would. */
export function withFaultAsRest(reply: HttpReply): HttpReply {
  const errorCode = reply.status === 500 ? textOf(reply.text, 'faultcode')?.replace(/^\w+:/, '') : undefined;
  if (!errorCode) return reply;
  return {
    ...reply,
    status: FAULT_STATUS[errorCode] ?? 400,
    json: [{ errorCode, message: textOf(reply.text, 'faultstring') ?? null }],
  };
}
