import { Refusal, startServer } from './server.js';

const FIRST_ID = 3804004623172239366n;

const refuse = (status, message) => {
  throw new Refusal(status, { message });
};

/** JSON in which a bigint is a bare number, as GitHub sends it. */
const exactJson = (value) =>
  JSON.stringify(value, (_, member) => (typeof member === 'bigint' ? `<int ${member}>` : member)).replace(
    /"<int (\d+)>"/g,
    '$1',
  );

/** The deliveries of one hook. Push `{guid, event, payload, atMs}` into `attempts`, oldest first. A payload may be null. */
export async function startGitHub({ hook = 'repos/acme/shop/hooks/42' } = {}) {
  const apiKey = 'token-for-the-double';
  const attempts = [];
  const base = `/${hook}/deliveries`;
  const ok = (body, headers) => ({
    status: 200,
    headers: { 'content-type': 'application/json', ...headers },
    body: exactJson(body),
  });
  const row = ({ guid, event, payload, atMs }, index) => ({
    id: FIRST_ID + BigInt(index),
    guid,
    event,
    action: payload?.action ?? null,
    delivered_at: new Date(atMs).toISOString().replace(/\.\d+/, ''),
    redelivery: attempts.findIndex((attempt) => attempt.guid === guid) < index,
  });

  function list({ per_page = '30', cursor = `v1_${attempts.length}`, ...unknown }) {
    if (Object.keys(unknown).length > 0 || !/^v1_\d+$/.test(cursor)) refuse(400, 'Bad request');
    const end = Number(cursor.slice(3));
    const start = Math.max(0, end - Math.min(100, Number(per_page)));
    const rows = attempts.slice(start, end).map((attempt, offset) => row(attempt, start + offset));
    const link = (at, rel) => `<${server.url}${base}?per_page=${per_page}&cursor=v1_${at}>; rel="${rel}"`;
    const links = [link(attempts.length, 'first'), ...(start > 0 ? [link(start, 'next')] : [])];
    return ok(rows.reverse(), { link: links.join(', ') });
  }

  const server = await startServer(({ method, path, query, headers }) => {
    if (headers.authorization !== `Bearer ${apiKey}`) refuse(401, 'Bad credentials');
    if (method !== 'GET' || !path.startsWith(base)) refuse(404, 'Not Found');
    if (path === base) return list(query);
    const index = Number(BigInt(/^\/(\d+)$/.exec(path.slice(base.length))?.[1] ?? 0) - FIRST_ID);
    const attempt = attempts[index] ?? refuse(404, 'Not Found');
    return ok({ ...row(attempt, index), request: { headers: {}, payload: attempt.payload } });
  });
  return { ...server, apiKey, hook, attempts };
}
