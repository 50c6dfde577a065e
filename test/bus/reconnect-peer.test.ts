import { once } from 'node:events';
import { expect, test } from 'vitest';
import { startNode, waitFor } from '../harness/index.js';
import { open } from '../harness/exporting.js';
import { serve } from '../harness/listening.js';

test('the delay starts afresh after each reconnect that has succeeded', async () => {
  const { address, peers } = await serve();
  const bus = await open(
    { address },
    { peer: true, reconnect: { minDelay: 1, maxDelay: 2 ** 30 } },
  );
  // Doubling all along, these would take days.
  for (let losses = 0; losses < 30; losses++) {
    await Promise.all([once(bus, 'reconnect'), peers[losses].bus.close()]);
  }
  expect(peers).toHaveLength(31);
});

test.each([
  [
    'false lets the process exit, though it has a subscription',
    false,
    'bus.subscribe({}, () => {})',
    '',
  ],
  ['true holds the process, though it has nothing to do', true, '', 'held\n'],
])('after a reconnect, keepAlive: %s', async (_, keepAlive, work, held) => {
  const { address, peers } = await serve();
  const program = startNode(
    `const options = { peer: true, keepAlive: ${keepAlive}, reconnect: { minDelay: 1 } };
    const bus = await require('libdbus').connect(process.argv[1], options);
    ${work};
    const untilBack = setInterval(() => {}, 60_000);
    bus.on('reconnect', () => {
      console.log('back');
      clearInterval(untilBack);
      setTimeout(() => (console.log('held'), bus.close()), ${keepAlive ? 20 : 10_000}).unref();
    });
    console.log('ready');`,
    { args: [address] },
  );
  await program.waitForOutput('ready');
  await (await waitFor(() => peers[0])).bus.close();
  expect(await program.exited).toMatchObject({ code: 0, stdout: `ready\nback\n${held}` });
});
