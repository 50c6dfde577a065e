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
  // Bun's engine does not reliably collect when external memory grows.
  if (Bun) {
    Bun.gc(true);
    return;
  }
  try {
    // The buffer's pages are never touched, so it takes address space but no memory.
    Buffer.allocUnsafeSlow(PRESSURE);
  } catch {
    // V8 collects before it gives up on an allocation.
  }
}

/**
 * Provokes a garbage collection when many received descriptors stay open. A peer can put them into
 * any variant, where no program looks for them. They close when collected, but use too little heap
 * to cause a collection before the process runs out of descriptors.
 */
export function watchForForgotten(descriptors: readonly UnixFd[]): void {
  if (batch.length >= BATCH) {
    const stillOpen = batch.splice(0).filter(isOpen);
    if (stillOpen.length >= BATCH / 2) provokeCollection();
  }
  for (const descriptor of descriptors) batch.push(new WeakRef(descriptor));
}
