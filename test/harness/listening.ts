import { once } from 'node:events';
import { createConnection } from 'node:net';
import { join } from 'node:path';
import { type Bus, defineInterface, listen, type ListenOptions } from 'libdbus';
import { open } from './exporting.js';
import { type Addressed, cleanUp, temporaryFolder } from './index.js';

export const Host = defineInterface('com.example.Host', {
  methods: { Who: { out: 's' }, Take: { in: 'h' } },
  signals: { News: { args: 'ay' } },
  properties: { Level: { type: 'u', access: 'readwrite' } },
});

export const socketPath = () => join(temporaryFolder(), 'socket');

/** A server that exports `Host` to each peer. */
export async function serve(options?: ListenOptions, address = `unix:path=${socketPath()}`) {
  const peers: { bus: Bus; service; isClosed: boolean }[] = [];
  const server = await listen(address, options, (bus) => {
    const service = bus.export('/', Host, {
      methods: {
        Who: async (call) => JSON.stringify({ sender: call.sender, ...(await call.credentials()) }),
        Take: (fd) => fd.close(),
      },
      properties: { Level: 0 },
    });
    const peer = { bus, service, isClosed: false };
    bus.on('close', () => (peer.isClosed = true));
    peers.push(peer);
  });
  cleanUp(() => server.close());
  return { server, address: server.address, peers };
}

export async function visit(target: Addressed) {
  const bus = await open(target, { peer: true });
  const host = bus.proxy(Host, null, '/');
  return { bus, host, who: async () => JSON.parse(await host.methods.Who()) };
}

/** Connects, and says nothing. */
export async function silentClient({ address }: Addressed) {
  const socket = createConnection(/path=([^,]+)/.exec(address)![1]);
  cleanUp(() => socket.destroy());
  await once(socket, 'connect');
  return socket.on('error', () => {}).resume();
}
