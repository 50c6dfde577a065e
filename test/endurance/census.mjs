// Counts the libdbus objects that the addon holds. Import it before the first connection is made.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { countDescriptors } from './rig.mjs';

const CLASSES = ['Connection', 'Message'];
const binary = createRequire(import.meta.resolve('libdbus'))('../build/Release/libdbus.node');

let everyHandle = [];
let outOfReach;

for (const name of CLASSES) {
  binary[name] = new Proxy(binary[name], {
    construct(Class, args) {
      const handle = new Class(...args);
      everyHandle.push([name, new WeakRef(handle)]);
      outOfReach?.push(handle);
      return handle;
    },
  });
}

function count() {
  const counts = Object.fromEntries(CLASSES.map((name) => [name, 0]));
  for (const [name, handle] of everyHandle) if (handle.deref()?.isValid()) counts[name]++;
  return { ...counts, descriptors: countDescriptors() };
}

export function forgetCollected() {
  everyHandle = everyHandle.filter(([, handle]) => handle.deref());
}

/** Runs `work` with every handle out of the collector's reach. It must free whatever it takes. */
export async function withoutCollector(work) {
  forgetCollected();
  outOfReach = everyHandle.map(([, handle]) => handle.deref());
  const before = count();
  assert.ok(outOfReach.length > 0, 'the census sees no handle');
  await work();
  assert.deepEqual(count(), before);
  outOfReach = undefined;
}
