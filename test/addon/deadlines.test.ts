import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Deadlines, type HasDeadline } from '../../lib/addon/deadlines.js';
import { now } from '../../lib/addon/waiting.js';

const HOUR = 3_600_000;

test('the earliest deadline is next, whichever have been removed', () => {
  // Each item has a deadline, and a turn at which it is removed.
  const plans = fc.array(fc.tuple(fc.nat(1000), fc.nat(1000)), { size: 'medium' });
  const property = fc.property(plans, (plan) => {
    const deadlines = new Deadlines<HasDeadline>(() => {});
    const start = now() + HOUR;
    const items = plan.map(([delay, turn]) => ({ deadline: start + delay, heapIndex: -1, turn }));
    for (const item of items) deadlines.add(item);
    items.sort((a, b) => a.turn - b.turn);
    while (items.length > 0) {
      deadlines.remove(items.shift()!);
      expect(deadlines.next).toBe(Math.min(...items.map(({ deadline }) => deadline)));
    }
  });
  fc.assert(property, { seed: 1 });
});
