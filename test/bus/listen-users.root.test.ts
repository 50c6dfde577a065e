import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { defineInterface } from 'libdbus';
import { expect, test } from 'vitest';
import { open, standard } from '../harness/exporting.js';
import { ALLOW_ALL, privateBus, run, start, startNode, temporaryFolder } from '../harness/index.js';
import { Host, serve, visit } from '../harness/listening.js';

const NOBODY = 65534;

function reachableAddress() {
  const folder = temporaryFolder();
  chmodSync(folder, 0o777);
  return `unix:path=${join(folder, 'socket')}`;
}

const sendAsNobody = (...args) =>
  run(
    'setpriv',
    [
      `--reuid=${NOBODY}`,
      `--regid=${NOBODY}`,
      '--groups=4242',
      'dbus-send',
      '--print-reply',
      ...args,
    ],
    { cwd: '/' },
  );
const askWho = ({ address }) => sendAsNobody(`--peer=${address}`, '/', `${Host.name}.Who`);

test('another uid is refused by default', async () => {
  const server = await serve({}, reachableAddress());
  const { code, stderr } = await askWho(server);
  expect(code).toBe(1);
  expect(stderr).not.toContain('Permission denied');
  expect(server.peers).toEqual([]);
});

test.each([[[NOBODY]], ['any']])(
  'allowUsers %j admits another uid, with its own credentials',
  async (allowUsers) => {
    const { stdout } = await askWho(await serve({ allowUsers }, reachableAddress()));
    expect(JSON.parse(/\{.*\}/.exec(stdout)[0])).toMatchObject({
      uid: NOBODY,
      groups: [4242, NOBODY],
    });
  },
);

test('root is refused by a server that is not root, whose own uid is admitted', async () => {
  const address = reachableAddress();
  // Nobody may be unable to read the project, so the package is loaded first.
  const program = startNode(`
    const { listen } = require('libdbus');
    await (await listen('${reachableAddress()}', () => {})).close();
    process.setgid(${NOBODY});
    process.setuid(${NOBODY});
    await listen('${address}', () => {});
    console.log('ready');`);
  await program.waitForOutput('ready');
  await expect(visit({ address })).rejects.toMatchObject(standard('AuthFailed'));
  const own = await sendAsNobody(`--peer=${address}`, '/', 'org.freedesktop.DBus.Peer.Ping');
  expect(own.stdout).toContain('method return');
});

test('through a bus, authorize sees another uid and its groups', async () => {
  const daemon = await privateBus({
    type: 'system',
    policy: ALLOW_ALL,
    address: reachableAddress(),
  });
  const bus = await open(daemon);
  const Admin = defineInterface('com.example.Admin', { methods: { Wipe: { out: 'b' } } });
  const seen = [];
  bus.export('/', Admin, {
    methods: { Wipe: () => true },
    async authorize(call) {
      const credentials = await call.credentials();
      seen.push(credentials);
      return credentials.uid === 0;
    },
  });
  const target = [`--bus=${daemon.address}`, `--dest=${bus.uniqueName}`, '/', `${Admin.name}.Wipe`];
  expect((await sendAsNobody(...target)).stderr).toContain('AccessDenied');
  expect(await (await open(daemon)).proxy(Admin, bus.uniqueName, '/').methods.Wipe()).toBe(true);
  expect(seen).toMatchObject([{ uid: NOBODY, groups: [4242, NOBODY] }, { uid: 0 }]);
});

test('a peer outside the pid namespace has a uid and no pid', async () => {
  const address = reachableAddress();
  const source = `require('libdbus').listen('${address}', (bus) => {
    console.log(bus.connection.unixUser, bus.connection.unixProcessId);
  }).then(() => console.log('ready'))`;
  const program = start('unshare', ['--pid', '--kill-child', process.execPath, '--eval', source]);
  await program.waitForOutput('ready');
  await visit({ address });
  await program.waitForOutput('0 undefined');
});
