import { isolated } from '../support/isolated.js';
import { Queue } from '../support/queue.js';
import { addon, type NativeAlarm } from './addon.js';

/** The addon refers to a timer weakly. */
const running = new Set<Timer>();

/** Runs on real time, whatever a test runner does to `setTimeout`. It does not hold the event loop. */
export class Timer {
  readonly #fire: () => void;
  readonly #alarm: NativeAlarm;

  constructor(callback: () => void) {
    this.#fire = () => {
      running.delete(this);
      callback();
    };
    this.#alarm = new (addon().Alarm)(this.#fire);
  }

  /** Sets it, or sets it anew. With `Infinity` it never fires. */
  start(delay: number): void {
    if (delay === Infinity) running.delete(this);
    else running.add(this);
    this.#alarm.set(delay);
  }

  stop(): void {
    this.start(Infinity);
  }
}

/** Keeps the event loop, and so the process, running while it is set. */
export class LoopHold {
  #isSet = false;

  set(holds: boolean): void {
    if (holds !== this.#isSet) addon().holdLoop((this.#isSet = holds));
  }
}

const turns = new Queue<() => void>();
let turnTimer: Timer | undefined;

/** Runs `callback` on a later turn of the event loop, which stays open until then. */
export function nextTurn(callback: () => void): void {
  addon().holdLoop(true);
  turns.push(isolated(callback));
  if (turns.length === 1) (turnTimer ??= new Timer(takeTurns)).start(0);
}

export const turn = (): Promise<void> => new Promise((resolve) => nextTurn(resolve));

function takeTurns(): void {
  try {
    for (let due = turns.length; due > 0; due--) {
      addon().holdLoop(false);
      turns.shift()!();
    }
  } finally {
    if (turns.length > 0) turnTimer!.start(0);
  }
}
