import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, Connection } from 'libdbus';
import { expect, test, vi } from 'vitest';
import { failure, pythonListener } from '../harness/connections.js';
import { cleanUp, privateBus, startNode, temporaryFolder, waitFor } from '../harness/index.js';

const daemon = await privateBus();

test.each(['%s;autolaunch:', 'autolaunch:;%s', 'unix:path=/nonexistent/socket;%s'])(
  'the alternative that works is used in %s',
  async (pattern) => {
    const address = pattern.replace('%s', daemon.address);
    vi.stubEnv('DBUS_SESSION_BUS_ADDRESS', address);
    cleanUp(() => vi.unstubAllEnvs());
    for (const target of [address, 'session']) {
      await using bus = await connect(target);
      expect(bus.uniqueName).toMatch(/^:/);
    }
  },
);

test('a failed handshake names the causes that the address allows, the likeliest first', async () => {
  const stale = connect(`${daemon.address},guid=${'0'.repeat(32)}`);
  await expect(stale).rejects.toEqual(failure('AuthFailed', 'Perhaps the server has restarted'));
  const missing = await connect('unixexec:path=/nonexistent/bridge').catch((error) => error);
  expect(missing).toEqual(failure('AuthFailed', '/nonexistent/bridge is missing'));
  expect(missing.message).not.toContain('uid');
});

test('a reconnect finds a new run of the server, although the address has the old guid', async () => {
  const address = `unix:path=${temporaryFolder()}/bus`;
  const first = await privateBus({ address });
  using probe = Connection.openSync(address);
  await using bus = await connect(`${address},guid=${probe.serverId}`, {
    reconnect: { minDelay: 5 },
  });
  const back = once(bus, 'reconnect');
  await first.stop();
  await privateBus({ address });
  await back;
  expect(bus.connection.serverId).not.toBe(probe.serverId);
});

test('an attempt to reconnect does not hold a process that has keepAlive: false', async () => {
  const silent = await pythonListener(5, '', 'kept = server.accept(); print("accepted")');
  const first = await privateBus();
  const program = startNode(`
    const options = { keepAlive: false, timeout: Infinity, reconnect: { minDelay: 5 } };
    await require('libdbus').connect('${first.address};${silent.address}', options);
    process.once('SIGUSR2', clearInterval.bind(null, setInterval(() => {}, 1e6)));
    console.log('connected');`);
  await program.waitForOutput('connected');
  await first.stop();
  await silent.program.waitForOutput('accepted');
  process.kill(program.child.pid, 'SIGUSR2');
  expect(await program.exited).toMatchObject({ code: 0 });
});

test('the program of a unixexec: address is reaped', async () => {
  const pidFile = `${temporaryFolder()}/pid`;
  const script = `echo $$ >${pidFile}; exec systemd-stdio-bridge --bus-path=${daemon.address}`;
  const escaped = Buffer.from(script).toString('hex').replace(/../g, '%$&');
  const bus = await connect(`unixexec:path=/bin/sh,argv1=-c,argv2=${escaped}`);
  const pid = Number(readFileSync(pidFile, 'utf8'));
  const exists = () => {
    try {
      return process.kill(pid, 0);
    } catch {
      return false;
    }
  };
  expect(exists()).toBe(true);
  await bus.close();
  await waitFor(() => !exists());
});
