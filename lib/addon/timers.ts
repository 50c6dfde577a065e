import { isolated } from '../support/isolated.js';
import { Queue } from '../support/queue.js';
import { addon, type NativeAlarm } from './addon.js';

/** Keeps running timers from being collected: the addon refers to them weakly. */
const running = new Set<Timer>();

/** Runs on real time, even under fake timers. It does not keep the process alive. */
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

  /** Starts or restarts the timer. With `Infinity` it never fires. */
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
    if (holds === this.#isSet) return;
    this.#isSet = holds;
    addon().holdLoop(holds);
  }
}

const nextTurnCallbacks = new Queue<() => void>();
let turnTimer: Timer | undefined;

/** Runs `callback` on a later turn of the event loop, which stays open until then. */
export function nextTurn(callback: () => void): void {
  addon().holdLoop(true);
  nextTurnCallbacks.push(isolated(callback));
  if (nextTurnCallbacks.length > 1) return;
  turnTimer ??= new Timer(runNextTurnCallbacks);
  turnTimer.start(0);
}

/** Resolves on a later turn of the event loop. */
export const turn = (): Promise<void> => new Promise((resolve) => nextTurn(resolve));

function runNextTurnCallbacks(): void {
  try {
    for (let due = nextTurnCallbacks.length; due > 0; due--) {
      addon().holdLoop(false);
      nextTurnCallbacks.shift()!();
    }
  } finally {
    if (nextTurnCallbacks.length > 0) turnTimer!.start(0);
  }
}
