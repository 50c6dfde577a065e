import { closedUnless, printAs } from './printing.js';

/** Something that was registered. Closing it twice is harmless. */
export interface Registration extends Disposable {
  /** Undoes the registration. */
  close(): void;
}

/** A `Registration` that runs `undo` once. */
export function registration(undo: () => void): Registration {
  let open = true;
  const close = (): void => {
    if (!open) return;
    open = false;
    undo();
  };
  const handle = { close, [Symbol.dispose]: close };
  return printAs(handle, 'Registration', () => ({ state: closedUnless(open) }));
}
