import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { listen } from 'libdbus';
import { expect, test } from 'vitest';
import { exportThing, NAME, open, PATH, record, Thing } from '../harness/thing.js';
import { cleanUp, temporaryFolder } from '../harness/index.js';

test('a connection that is lost while it is being restored is no second disconnect', async () => {
  const peers = [];
  const server = await listen(`unix:path=${temporaryFolder()}/socket`, (peer) => {
    peers.push(peer);
    exportThing(peer);
  });
  cleanUp(() => server.close());
  const bus = await open(server, { peer: true, reconnect: { minDelay: 1 } });
  await bus.proxy(Thing, NAME, PATH).watch();
  const events = record(bus, 'disconnect', 'reconnect');
  const interrupt = ({ message }) => message.member === 'GetAll' && void peers[1].close();
  subscribe('libdbus:send', interrupt);
  cleanUp(() => unsubscribe('libdbus:send', interrupt));
  await Promise.all([once(bus, 'reconnect'), peers[0].close()]);
  expect(peers).toHaveLength(3);
  expect(events.map(([name]) => name)).toEqual(['disconnect', 'reconnect']);
});
