import { useEffect, useState } from 'preact/hooks';
import { messageOf } from '../../../base/errors.js';
import { actor, signInProblem, token } from './session.js';

const REFRESH_MS = 3000;
const TIMEOUT_MS = 60_000;

export interface Items<T> {
  items: T[];
}

export interface Live<T> {
  data?: T;
  error?: string;
}

async function call<T>(path: string, body?: object): Promise<T> {
  return (await (await ask(path, body)).json()) as T;
}

async function ask(path: string, body?: object): Promise<Response> {
  const sent = token.get();
  if (!/^[ -~]+$/.test(sent)) refuseToken();
  const response = await fetch(`api${path}`, {
    method: body ? 'POST' : 'GET',
    headers: { Authorization: `Bearer ${sent}`, 'Hookwell-Actor': encodeURIComponent(actor.get().toWellFormed()) },
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch(() => {
    throw new Error('Hookwell does not answer. Check that it is running.');
  });
  if (response.ok) return response;
  if (response.status === 401 && sent === token.get()) refuseToken();
  const problem = (await response.json().catch(() => ({}))) as { detail?: string };
  throw new Error(problem.detail ?? `Hookwell answered HTTP ${response.status}.`);
}

function refuseToken(): never {
  signInProblem.set('That admin token was not accepted.');
  token.set('');
  throw new Error(signInProblem.get());
}

/** Reads a route once, for what is too costly to refresh. */
export const get = <T>(path: string): Promise<T> => call<T>(path);

/** Asks for a change, after which everything on the page is read again. */
export async function post<T>(path: string, body: object = {}): Promise<T> {
  const reply = await call<T>(path, body);
  dispatchEvent(new Event('changed'));
  return reply;
}

/** Saves a route's reply as a file. A plain link would not carry the token. */
export async function download(path: string, name: string): Promise<void> {
  const href = URL.createObjectURL(await (await ask(path)).blob());
  Object.assign(document.createElement('a'), { href, download: name }).click();
  window.setTimeout(() => URL.revokeObjectURL(href), TIMEOUT_MS);
}

/** Reads a route, and again every few seconds while the tab is visible. A failed refresh keeps the last data. */
export function useLive<T>(path: string, everyMs = REFRESH_MS): Live<T> {
  const [state, setState] = useState<Live<T> & { path: string }>({ path });
  useEffect(() => {
    let timer: number | undefined;
    let latest = 0;
    const load = async (): Promise<void> => {
      window.clearTimeout(timer);
      const [turn, startedAt] = [++latest, Date.now()];
      const result: Live<T> = await call<T>(path).then(
        (data) => ({ data }),
        (error: unknown) => ({ error: messageOf(error) }),
      );
      if (turn !== latest) return;
      setState((last) => ({ path, data: last.path === path ? last.data : undefined, ...result }));
      // A slow answer means a busy server, which is then asked less often.
      timer = window.setTimeout(refresh, Math.max(everyMs, 3 * (Date.now() - startedAt)));
    };
    const refresh = (): void => void (document.hidden || load());
    const listening = new AbortController();
    addEventListener('changed', refresh, { signal: listening.signal });
    document.addEventListener('visibilitychange', refresh, { signal: listening.signal });
    void load();
    return () => {
      latest++;
      window.clearTimeout(timer);
      listening.abort();
    };
  }, [path, everyMs]);
  return state.path === path ? state : {};
}
