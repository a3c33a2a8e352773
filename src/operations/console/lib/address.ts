export type Query = Record<string, string | undefined>;

/** A path with each value encoded, as in path`/events/${key}`. */
export const path = (text: TemplateStringsArray, ...values: string[]): string =>
  String.raw(text, ...values.map((value) => encodeURIComponent(value.toWellFormed())));

export function withQuery(base: string, query: Query): string {
  const given = Object.entries(query).flatMap(([name, value]) => (value ? [[name, value]] : []));
  return given.length > 0 ? `${base}?${new URLSearchParams(given)}` : base;
}

export function go(base: string, query: Query): void {
  location.hash = withQuery(base, query);
}

export interface Place {
  /** What follows the page's name in the path. */
  params: string[];
  query: Query;
}

export function currentPlace(): Place & { name: string } {
  const [route = '', search] = location.hash.slice(2).split('?');
  const [name = '', ...params] = route.split('/').map(decode);
  return { name, params, query: Object.fromEntries(new URLSearchParams(search)) };
}

function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}
