import type { EventEmitter } from 'node:events';
import { type Report, runCallback } from './callbacks.js';

/** Like `emit`, except that a listener that throws or rejects stops no other. */
export function emitSafely(
  emitter: EventEmitter,
  event: string,
  args: readonly unknown[],
  report: Report,
): void {
  for (const listener of emitter.rawListeners(event)) {
    runCallback((): unknown => listener.apply(emitter, args), undefined, report);
  }
}
