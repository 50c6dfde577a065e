import type { UnixFd } from './unix-fd.js';

const BATCH = 128;
/** V8 starts a full collection once the memory outside its heap has grown by 64 MiB. */
const PRESSURE = 72 * 1024 * 1024;

const batch: WeakRef<UnixFd>[] = [];

function isOpen(reference: WeakRef<UnixFd>): boolean {
  try {
    return reference.deref()?.fd !== undefined;
  } catch {
    return false;
  }
}

function provokeCollection(): void {
  const { Bun } = globalThis as { Bun?: { gc(waits: boolean): void } };
  // Its engine answers pressure only now and then.
  if (Bun) return Bun.gc(true);
  try {
    // Its pages are never touched, so it takes addresses and no memory.
    Buffer.allocUnsafeSlow(PRESSURE);
  } catch {
    // V8 collects before it gives up on an allocation.
  }
}

/**
 * A peer can put descriptors into any variant, where no program looks for them. They close when
 * collected, but take too little heap to cause a collection before the process has run out.
 */
export function watchForForgotten(descriptors: readonly UnixFd[]): void {
  if (batch.length >= BATCH && batch.splice(0).filter(isOpen).length >= BATCH / 2) {
    provokeCollection();
  }
  for (const descriptor of descriptors) batch.push(new WeakRef(descriptor));
}
