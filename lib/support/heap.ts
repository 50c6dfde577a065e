import type * as v8 from 'node:v8';
import type * as threads from 'node:worker_threads';

/* eslint-disable @typescript-eslint/no-require-imports -- slow to load, and seldom needed */
const statistics = () => (require('node:v8') as typeof v8).getHeapStatistics();
const workerLimits = () => (require('node:worker_threads') as typeof threads).resourceLimits;
/* eslint-enable @typescript-eslint/no-require-imports */

const MIB = 1024 * 1024;

let limit: number | undefined;

export const heapUsed = (): number => statistics().used_heap_size;

/**
 * The bytes of heap that lasting values can take. V8's own figure includes the young generation,
 * which can be most of it when the old one has been made small.
 */
export function heapLimit(): number {
  if (limit !== undefined) return limit;
  const flags = [process.env['NODE_OPTIONS'], ...process.execArgv].join(' ');
  const flag = [...flags.matchAll(/--max[-_]old[-_]space[-_]size[= ](\d+)/g)].at(-1)?.[1];
  const chosen = Number(flag) || workerLimits().maxOldGenerationSizeMb || Infinity;
  return (limit = Math.min(statistics().heap_size_limit, chosen * MIB));
}
