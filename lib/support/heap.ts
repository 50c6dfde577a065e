import type * as v8 from 'node:v8';
import type * as threads from 'node:worker_threads';
import { MIB } from './units.js';

/* eslint-disable @typescript-eslint/no-require-imports -- slow to load, and seldom needed */
const loadV8 = () => require('node:v8') as typeof v8;
const workerLimits = () => (require('node:worker_threads') as typeof threads).resourceLimits;
/* eslint-enable @typescript-eslint/no-require-imports */

let engine: typeof v8 | undefined;
let limit: number | undefined;

/** The bytes in use, garbage included. `young` is the part that V8 collects often. */
export function heapUsed(): { lasting: number; young: number } {
  const used = { lasting: 0, young: 0 };
  // Bun's heap has no fixed limit, and is measured by walking it.
  if (process.versions['bun']) return used;
  engine ??= loadV8();
  for (const space of engine.getHeapSpaceStatistics()) {
    used[space.space_name === 'new_space' ? 'young' : 'lasting'] += space.space_used_size;
  }
  return used;
}

/**
 * The bytes of heap that lasting values can take. V8's own figure includes the young generation,
 * which can be most of it when the old one has been made small.
 */
export function heapLimit(): number {
  limit ??= findHeapLimit();
  return limit;
}

function findHeapLimit(): number {
  if (process.versions['bun']) return Infinity;
  const flags = [process.env['NODE_OPTIONS'], ...process.execArgv].join(' ');
  const flag = [...flags.matchAll(/--max[-_]old[-_]space[-_]size[= ](\d+)/g)].at(-1)?.[1];
  const chosen = Number(flag) || workerLimits().maxOldGenerationSizeMb || Infinity;
  return Math.min(loadV8().getHeapStatistics().heap_size_limit, chosen * MIB);
}
