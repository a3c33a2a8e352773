import { actor, signInProblem, token } from '../lib/session.js';
import { submitted } from '../parts/forms.js';
import { Problem } from '../parts/layout.js';

const signIn = submitted((fields) => {
  signInProblem.set('');
  actor.set(fields.name ?? '');
  if (fields.token) token.set(fields.token);
});

export function SignInPage() {
  return (
    <main class="sign-in">
      <form class="card" onSubmit={signIn}>
        <h1 class="brand">
          <img src="icon.svg" alt="" /> Sign in to Hookwell
        </h1>
        <Problem text={signInProblem.get()} />
        <label>
          Your name
          <input name="name" required pattern=".*\S.*" maxLength={60} autocomplete="name" defaultValue={actor.get()} />
          <small>Recorded with everything you replay, ignore or pause.</small>
        </label>
        {!token.get() && (
          <label>
            Admin token
            <input name="token" type="password" required autocomplete="off" />
            <small>Ask whoever runs Hookwell. It is kept until you close this tab.</small>
          </label>
        )}
        <button type="submit" class="primary">
          Sign in
        </button>
      </form>
    </main>
  );
}
