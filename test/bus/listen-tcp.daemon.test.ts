import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { open, pipe, standard } from '../harness/exporting.js';
import { privateBus, runNode, temporaryFolder } from '../harness/index.js';
import { Host, serve, visit } from '../harness/listening.js';

const LOOPBACK = 'tcp:host=127.0.0.1,port=0';
// libdbus keeps its cookies under the home folder.
const home = (process.env.HOME = temporaryFolder());

test('over TCP, a cookie proves the user and nothing more', async () => {
  const server = await serve({}, LOOPBACK);
  expect(server.address).toMatch(/port=[1-9]/);
  expect(await (await visit(server)).who()).toEqual({ uid: process.getuid() });
  expect(readdirSync(join(home, '.dbus-keyrings'))).toEqual(['org_freedesktop_general']);
});

test('a descriptor is refused over TCP, and the connection lives', async () => {
  const { host } = await visit(await serve({}, LOOPBACK));
  await expect(host.methods.Take((await pipe()).writer)).rejects.toMatchObject(
    standard('NotSupported'),
  );
  expect(await host.get('Level')).toBe(0);
});

test.each([
  [false, 'AuthFailed'],
  [true, 'said {}'],
])(
  'with allowAnonymous %s, a client without the cookie gets %s',
  async (allowAnonymous, outcome) => {
    const { address } = await serve({ allowAnonymous }, LOOPBACK);
    const { stdout } = await runNode(
      `try {
      const bus = await require('libdbus').connect('${address}', { peer: true });
      console.log('said', await bus.call({ path: '/', member: 'Who' }));
    } catch (error) {
      console.log(error.errorName);
    }`,
      { env: { HOME: temporaryFolder() } },
    );
    expect(stdout).toContain(outcome);
  },
);

test('a cookie does not admit a uid that is not listed', async () => {
  const server = await serve({ allowUsers: [process.getuid() + 1] }, LOOPBACK);
  await expect(visit(server)).rejects.toMatchObject(standard('AuthFailed'));
  expect(server.peers).toEqual([]);
});

test('a port that is taken is refused', async () => {
  const { address } = await serve({}, LOOPBACK);
  const port = /port=(\d+)/.exec(address)[1];
  await expect(serve({}, `tcp:host=127.0.0.1,port=${port}`)).rejects.toMatchObject(
    standard('AddressInUse'),
  );
});

test('connect reaches a daemon over TCP, and can serve there', async () => {
  const daemon = await privateBus({ address: LOOPBACK, auth: ['DBUS_COOKIE_SHA1'] });
  const [server, client] = [await open(daemon), await open(daemon)];
  server.export('/', Host, {
    methods: { Who: (call) => call.sender, Take() {} },
    properties: { Level: 0 },
  });
  expect(await client.proxy(Host, server.uniqueName, '/').methods.Who()).toBe(client.uniqueName);
});
