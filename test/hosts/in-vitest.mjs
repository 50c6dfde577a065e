import { expect, test, vi } from 'vitest';
import tour from './tour.cjs';

test('the tour runs in a realm of its own', () => {
  expect(tour).toBeInstanceOf(Array);
  expect(process.argv).not.toBeInstanceOf(Array);
});

test.each(tour)('%s', async (_, step) => {
  vi.useFakeTimers();
  await step().finally(() => vi.useRealTimers());
});
