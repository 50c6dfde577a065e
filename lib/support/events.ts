import type { EventEmitter } from 'node:events';
import { type Report, runCallback } from './callbacks.js';
import { isolated } from './isolated.js';

/**
 * Returns an `emit` function with which a listener that throws or rejects stops no other. Each
 * listener runs in its own copy of the async context in which `safeEmit` was called.
 */
export function safeEmit(emitter: EventEmitter) {
  const run = isolated((listener: () => unknown) => listener());
  return (event: string, args: readonly unknown[], report: Report): void => {
    for (const listener of emitter.rawListeners(event)) {
      runCallback(run, (): unknown => listener.apply(emitter, args), report);
    }
  };
}
