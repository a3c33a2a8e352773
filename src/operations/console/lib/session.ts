/** Kept for one tab, and never in a cookie, so that a request from another origin carries no authority. */
function stored(name: string): { get(): string; set(value: string): void } {
  return {
    get: (): string => sessionStorage.getItem(name) ?? '',
    set(value: string): void {
      sessionStorage.setItem(name, value);
      dispatchEvent(new Event('session'));
    },
  };
}

export const token = stored('token');
export const actor = stored('actor');
/** Why the sign-in form is shown again. */
export const signInProblem = stored('sign-in-problem');
/** The bulk replay that this tab started, so that its progress outlasts a reload. */
export const bulkReplay = stored('bulk-replay');
/** The same for a rerun or its dry run. */
export const rerun = stored('rerun');

export function takeTokenFromAddress(): void {
  const given = /^#token=(.*)$/.exec(location.hash)?.[1];
  if (given === undefined) return;
  history.replaceState(null, '', location.pathname);
  // A plus sign is part of the token, not a space.
  token.set(new URLSearchParams(`token=${given.replaceAll('+', '%2B')}`).get('token') ?? '');
}
