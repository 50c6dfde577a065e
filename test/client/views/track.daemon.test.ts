import { expect, test } from 'vitest';
import { privateBus } from '../../harness/index.js';
import { exportThing, NAME, open, PATH, Thing } from '../../harness/thing.js';

async function serve(daemon) {
  const server = await open(daemon);
  server.exportObjectManager('/');
  const service = exportThing(server);
  await server.requestName(NAME);
  return service;
}

test('track and waitFor outlive the bus daemon', async () => {
  const daemon = await privateBus();
  await serve(daemon);
  const bus = await open(daemon, { reconnect: { minDelay: 5, maxDelay: 20 } });
  const things = (await bus.watchObjects(NAME, '/')).of(Thing);
  const log = [];
  things.track(
    ({ Level }) => Level > 0,
    (path, { Level }, ended) => {
      log.push(`begin ${path} ${Level}`);
      ended.addEventListener('abort', () => log.push(`end ${path}`));
    },
  );
  const waiting = things.waitFor(({ Level }) => Level === 7);
  await daemon.stop();
  const service = await serve(await privateBus({ address: daemon.address }));
  service.set('Level', 7);
  await waiting;
  expect(log).toEqual([`begin ${PATH} 1`, `end ${PATH}`, expect.stringMatching(/^begin/)]);
});
