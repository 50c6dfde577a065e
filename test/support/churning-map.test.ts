import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { ChurningMap } from '../../lib/support/churning-map.js';
import { projectRoot, runNode } from '../harness/index.js';

it('has the entries of a Map, in its order, across renewals', () => {
  const [map, model] = [new ChurningMap<number, number>(), new Map<number, number>()];
  for (let step = 0; step < 5000; step++) {
    const [added, removed] = [step % 31, (step * step) % 37];
    map.set(added, step);
    model.set(added, step);
    expect(map.delete(removed)).toBe(model.delete(removed));
    expect([map.keys(), map.values()]).toEqual([[...model.keys()], [...model.values()]]);
  }
});

it('lets entries die young after it has itself grown old', async () => {
  const source = readFileSync(join(projectRoot, 'lib/support/churning-map.ts'), 'utf8');
  const program = `${ts.transpile(source, { target: ts.ScriptTarget.ES2022 })}
    import { GCProfiler } from 'node:v8';
    const map = new ChurningMap();
    gc();
    gc();
    const profiler = new GCProfiler();
    profiler.start();
    for (let key = 0; key < 500_000; key++) {
      map.set(key, new Array(16).fill(key));
      map.delete(key - 100);
    }
    const old = (heap) =>
      heap.heapSpaceStatistics.find((space) => space.spaceName === 'old_space').spaceUsedSize;
    const scavenges = profiler.stop().statistics.filter(({ gcType }) => gcType === 'Scavenge');
    console.log(JSON.stringify(scavenges.map((each) => old(each.afterGC) - old(each.beforeGC))));`;
  const outcome = await runNode(program, { esm: true });
  expect(outcome).toMatchObject({ code: 0 });
  const promoted: number[] = JSON.parse(outcome.stdout);
  expect(promoted.length).toBeGreaterThan(2);
  expect(promoted.reduce((sum, bytes) => sum + bytes)).toBeLessThan(2 ** 20);
});
