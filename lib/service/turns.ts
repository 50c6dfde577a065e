import { ChurningMap } from '../support/churning-map.js';
import { Queue } from '../support/queue.js';
import type { Eventually } from './eventually.js';

/** Ends a turn. Doing so twice is harmless. */
export type EndTurn = () => void;

interface Line {
  running: number;
  readonly waiting: Queue<() => void>;
}

/** For each key, lets so many run at once, and the rest wait in order. */
export class Turns {
  readonly #lines = new ChurningMap<string | undefined, Line>();

  constructor(private readonly atOnce: number) {}

  waitingFor(key: string): number {
    return this.#lines.get(key)?.waiting.length ?? 0;
  }

  take(key?: string): Eventually<EndTurn> {
    const line = this.#lines.get(key) ?? { running: 0, waiting: new Queue() };
    this.#lines.set(key, line);
    let isOver = false;
    const endTurn = (): void => {
      if (isOver) return;
      isOver = true;
      const next = line.waiting.shift();
      if (next) return next();
      line.running--;
      if (line.running === 0) this.#lines.delete(key);
    };
    if (line.running === this.atOnce) {
      return new Promise((resolve) => line.waiting.push(() => resolve(endTurn)));
    }
    line.running++;
    return endTurn;
  }
}
