import { isSuccess, request } from '../../base/http/request.js';
import type { Json } from '../../base/values/json.js';
import type { Config } from '../../core/config/config.js';
import type { Alert } from './alerts.js';

export interface Notice {
  firing: Alert[];
  resolved: Alert[];
}

export type Channel = { name: 'slack' | 'webhook'; url: string };

const TIMEOUT_MS = 10_000;
const MAX_LINES = 20;

export function channelsOf({ alerts }: Config): Channel[] {
  return (['slack', 'webhook'] as const).flatMap((name) => (alerts[name] ? [{ name, url: alerts[name] }] : []));
}

/** False when the channel did not take it. */
export async function sendNotice({ name, url }: Channel, notice: Notice): Promise<boolean> {
  const text = noticeText(notice);
  const brief = (alerts: Alert[]): Json => alerts.map(({ level: _level, ...alert }) => alert);
  // Escaped so that a name in the config cannot mention a channel or make a link.
  const forSlack = text.replace(/[&<>]/g, (char) => ({ '&': '&amp;', '<': '&lt;', '>': '&gt;' })[char] ?? char);
  const body =
    name === 'slack'
      ? { text: forSlack, mrkdwn: false }
      : { text, firing: brief(notice.firing), resolved: brief(notice.resolved) };
  const headers = { 'Content-Type': 'application/json' };
  return request({
    method: 'POST',
    url,
    headers,
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).then(isSuccess, () => false);
}

function noticeText({ firing, resolved }: Notice): string {
  const lines = [
    ...firing.map(({ name, severity, summary }) => `${severity.toUpperCase()} ${name}: ${summary}`),
    ...resolved.map(({ name, summary }) => `OVER ${name}: ${summary}`),
  ];
  const more = lines.length > MAX_LINES ? [`and ${lines.length - MAX_LINES} more, in the console`] : [];
  return [...lines.slice(0, MAX_LINES), ...more].join('\n');
}
