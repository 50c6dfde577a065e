import { registration, type Registration } from '../support/registration.js';

/** Counts the reasons to keep the process alive. The program can override the result. */
export class KeepAlive {
  #reasons = 0;
  #override: boolean | undefined;
  readonly #onChange: () => void;

  constructor(onChange: () => void) {
    this.#onChange = onChange;
  }

  get hasReason(): boolean {
    return this.#reasons > 0;
  }

  get holdsLoop(): boolean {
    return this.#override ?? this.hasReason;
  }

  get override(): boolean | undefined {
    return this.#override;
  }

  set override(value: boolean | undefined) {
    this.#override = value;
    this.#onChange();
  }

  hold(): void {
    this.#reasons++;
    if (this.#reasons === 1) this.#onChange();
  }

  release(): void {
    this.#reasons--;
    if (this.#reasons === 0) this.#onChange();
  }

  /**
   * Returns a registration that keeps the process alive, and stays in `open`, until it is closed.
   */
  register(open: Set<Registration>, undo: () => void): Registration {
    const handle = registration(() => {
      open.delete(handle);
      undo();
      this.release();
    });
    open.add(handle);
    this.hold();
    return handle;
  }
}
