import type { ComponentChildren } from 'preact';
import { useId, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { messageOf } from '../../../base/errors.js';
import { Problem } from './layout.js';

export type Fields = Record<string, string>;

/** A submit handler that is given the form's fields. */
export const submitted =
  (use: (fields: Fields) => void) =>
  (event: Event): void => {
    event.preventDefault();
    const form = (event.target as Element).closest('form') ?? undefined;
    use(Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, String(value).trim()])));
  };

function useTask() {
  const [state, setState] = useState<{ busy?: boolean; error?: string }>({});
  const run = (task: () => Promise<unknown>): void => {
    if (state.busy) return;
    setState({ busy: true });
    task().then(
      () => setState({}),
      (error: unknown) => setState({ error: messageOf(error) }),
    );
  };
  return { ...state, run };
}

/** While busy it is not `disabled`, which would drop the keyboard's focus. */
export function ActionButton({
  label,
  primary,
  act,
}: {
  label: string;
  primary?: boolean;
  act: () => Promise<unknown>;
}) {
  const { busy, error, run } = useTask();
  return (
    <>
      <button type="button" class={primary ? 'primary' : undefined} aria-disabled={busy} onClick={() => run(act)}>
        {label}
      </button>
      <Problem text={error} />
    </>
  );
}

interface DialogProps {
  title: string;
  /** Without it there is nothing to confirm. */
  confirm?: string;
  act: (fields: Fields) => Promise<unknown>;
  onClose: () => void;
  children: ComponentChildren;
}

export function Dialog({ title, confirm, act, onClose, children }: DialogProps) {
  const dialog = useRef<HTMLDialogElement>(null);
  const id = useId();
  const { busy, error, run } = useTask();
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const close = (): void => dialog.current?.close();
  return (
    <dialog ref={dialog} aria-labelledby={id} onClose={onClose}>
      <form class="stack" onSubmit={submitted((fields) => run(() => act(fields).then(close)))}>
        <h2 id={id}>{title}</h2>
        {children}
        <Problem text={error} />
        <div class="row end">
          <button type="button" onClick={close}>
            Cancel
          </button>
          {confirm && (
            <button type="submit" class="primary" aria-disabled={busy}>
              {confirm}
            </button>
          )}
        </div>
      </form>
    </dialog>
  );
}

/** A button that asks before it acts. */
export function DialogButton({ label, ...dialog }: Omit<DialogProps, 'onClose'> & { label: string }) {
  const [open, setOpen] = useState(false);
  return (
    <>
      <button type="button" onClick={() => setOpen(true)}>
        {label}
      </button>
      {open && <Dialog {...dialog} onClose={() => setOpen(false)} />}
    </>
  );
}
