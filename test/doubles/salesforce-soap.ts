import { failed } from './salesforce-org.js';

const MERGE =
  /<env:Body><merge><request><masterRecord><so:type>(\w+)<\/so:type><so:Id>(\w+)<\/so:Id>((?:<so:(\w+)>(?:[^<&\r]|&#\d+;)*<\/so:\4>)*)<\/masterRecord><recordToMergeIds>(\w+)<\/recordToMergeIds><\/request><\/merge><\/env:Body>/;

const reply = (status, xml) => ({
  status,
  headers: { 'content-type': 'text/xml' },
  body: `<soapenv:Envelope xmlns:soapenv="http://schemas.xmlsoap.org/soap/envelope/"><soapenv:Body>${xml}</soapenv:Body></soapenv:Envelope>`,
});
const fault = (code, message) =>
  reply(500, `<soapenv:Fault><faultcode>${code}</faultcode><faultstring>${message}</faultstring></soapenv:Fault>`);

/** The partner API, of which the double has only `merge`. */
export function answerSoap(org, tokens, { method, headers, text }) {
  const isSoap = method === 'POST' && headers.soapaction && headers['content-type']?.startsWith('text/xml');
  if (!isSoap || !text.includes('xmlns="urn:partner.soap.sforce.com"'))
    return fault('soapenv:Client', 'Not a SOAP request');
  if (!tokens.has(/<sessionId>(.*?)</.exec(text)?.[1])) return fault('sf:INVALID_SESSION_ID', 'Invalid Session ID');
  const [, object, Id, members, , otherId] = MERGE.exec(text) ?? [];
  if (!object) return fault('soapenv:Client', 'Unexpected element');
  if (!['Account', 'Contact', 'Lead'].includes(object)) return fault('sf:INVALID_TYPE', `${object} cannot be merged`);

  const values = {};
  for (const [, name, escaped] of members.matchAll(/<so:(\w+)>([^<]*)/g)) {
    const value = escaped.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code));
    const type = org.field(object, name)?.type;
    if (type === 'datetime' && !/(Z|[+-]\d\d:\d\d)$/.test(value)) return fault('soapenv:Client', 'Not an xsd:dateTime');
    values[name] = ['currency', 'double', 'int', 'percent', 'boolean'].includes(type) ? JSON.parse(value) : value;
  }
  // The primary is saved while the other record still holds its unique values, which is the stricter order.
  const isMergeable = org.records.get(otherId)?.object === object && otherId !== Id;
  const { success, errors } = isMergeable
    ? org.update(object, { ...values, Id }, true)
    : failed('ENTITY_IS_DELETED', 'entity is deleted');
  if (success) org.merge(Id, otherId);
  const details = errors.map(
    ({ statusCode, message }) => `<errors><message>${message}</message><statusCode>${statusCode}</statusCode></errors>`,
  );
  return reply(
    200,
    `<mergeResponse><result>${details.join('')}<id>${Id}</id><success>${success}</success></result></mergeResponse>`,
  );
}
