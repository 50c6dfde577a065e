import { join } from 'node:path';
import { connect } from 'libdbus';
import { expect, test } from 'vitest';
import { failureOf, standard } from '../harness/thing.js';
import { RawPeer, runNode, startNode, temporaryFolder } from '../harness/index.js';
import { serve } from '../harness/listening.js';

const reconnect = { initial: true, minDelay: 5, maxDelay: 20 };
const nowhere = () => `unix:path=${join(temporaryFolder(), 'bus')}`;

test.each([
  ['an address', (folder) => `unix:path=${folder}/bus`],
  ['a session bus that no variable names yet', () => 'session'],
])('the wait for %s holds the process, until it is there', async (_, target) => {
  const folder = temporaryFolder();
  const program = startNode(
    `const options = { peer: true, reconnect: ${JSON.stringify(reconnect)} };
     const connecting = require('libdbus').connect('${target(folder)}', options);
     setTimeout(() => console.log('waiting'), 100).unref();
     console.log((await connecting).address);`,
    { env: { DBUS_SESSION_BUS_ADDRESS: undefined, XDG_RUNTIME_DIR: folder } },
  );
  await program.waitForOutput('waiting');
  await serve({}, `unix:path=${folder}/bus`);
  const stdout = `waiting\nunix:path=${folder}/bus\n`;
  expect(await program.exited).toMatchObject({ code: 0, stdout, stderr: '' });
});

test('a timeout ends the wait, also within a long pause, and gives the last failure', async () => {
  const address = nowhere();
  const start = performance.now();
  const options = { timeout: 100, reconnect: { initial: true, minDelay: 600_000 } };
  const error = await failureOf(connect(address, options));
  expect(performance.now() - start).toBeGreaterThanOrEqual(99);
  expect(error).toMatchObject({ ...standard('NoReply'), cause: standard('FileNotFound') });
  expect(error.message).toContain(`within 100 ms. Cannot connect to ${address}`);
});

test('a signal ends the wait with its reason, and the process exits', async () => {
  const outcome = await runNode(`
    const controller = new AbortController();
    setTimeout(() => controller.abort('enough'), 100).unref();
    const options = { signal: controller.signal, reconnect: { initial: true, minDelay: 600_000 } };
    await require('libdbus').connect('${nowhere()}', options).catch(console.log);`);
  expect(outcome).toMatchObject({ code: 0, stdout: 'enough\n', stderr: '' });
});

test.each(['/run/bus', 'pigeon:name=a', 'unix:colour=red', 'autolaunch:'])(
  'the bad address %s rejects at once',
  async (address) => {
    await expect(connect(address, { reconnect })).rejects.toMatchObject(standard('BadAddress'));
  },
);

test('a refusal rejects at once, whatever its name', async () => {
  const listener = await RawPeer.listen();
  const connecting = failureOf(connect(listener.address, { reconnect }));
  const daemon = await listener.accept();
  const refusal = {
    type: 'error',
    sender: 'org.freedesktop.DBus',
    errorName: standard('Failed').errorName,
  };
  daemon.reply(await daemon.next({ member: 'Hello' }), refusal);
  expect((await connecting).message).toContain('Hello was refused');
});

test('initial has to be a boolean', async () => {
  await expect(connect(nowhere(), { reconnect: { initial: 1 } })).rejects.toThrow(
    'reconnect.initial',
  );
});
