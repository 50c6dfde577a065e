import { expect, it } from 'vitest';
import { BoundedCache } from '../../lib/support/bounded-cache.js';

it('keeps the newest entry, and never more key text than its capacity', () => {
  const cache = new BoundedCache<string>(1000);
  const keys = Array.from({ length: 500 }, (_, index) => String(index).padStart(100, '0'));
  for (const key of keys) {
    cache.add(key, key);
    expect(cache.get(key)).toBe(key);
    expect(keys.filter((other) => cache.get(other)).length).toBeLessThanOrEqual(10);
  }
});

it('does not keep an entry that is larger than itself', () => {
  const cache = new BoundedCache<number>(100);
  expect(cache.add('x'.repeat(101), 1)).toBe(1);
  expect(cache.get('x'.repeat(101))).toBeUndefined();
});
