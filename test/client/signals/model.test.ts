// Random subscriptions against a real bus. Each must hear exactly the signals that its rule allows,
// whatever happens to the others, and no other signal may reach the socket.
import { expect, test } from 'vitest';
import { privateBus } from '../../harness/index.js';
import { seeds } from '../../harness/random.js';
import { open } from '../../harness/thing.js';
import { runHistory } from './history.js';

test.each(seeds(Number(process.env.HISTORIES ?? 6)))('history %i', async (seed) => {
  const daemon = await privateBus();
  const { heard } = await runHistory(seed, await open(daemon), daemon);
  expect(heard).toBeGreaterThan(0);
});
