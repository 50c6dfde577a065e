import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Connection, type OpenOptions } from 'libdbus';
import { afterEach, describe, expect, it, vi } from 'vitest';
import {
  countDescriptors,
  privateBus,
  RawPeer,
  run,
  runNode,
  temporaryFolder,
  waitFor,
} from '../harness/index.js';
import {
  failure,
  fullBacklog,
  kept,
  misuse,
  open,
  pythonListener,
  roundTrip,
} from '../harness/connections.js';

const bus = await privateBus();
afterEach(() => void vi.unstubAllEnvs());

describe.each(['open', 'openSync'])('Connection.%s', (method) => {
  const connect = async (target: unknown, options?: OpenOptions) =>
    kept<Connection>(await Connection[method](target, options));

  it.each([
    ['session', { DBUS_SESSION_BUS_ADDRESS: bus.address }],
    ['system', { DBUS_SYSTEM_BUS_ADDRESS: bus.address }],
    ['starter', { DBUS_STARTER_ADDRESS: bus.address }],
    ['starter', { DBUS_SESSION_BUS_ADDRESS: bus.address }],
    ['starter', { DBUS_STARTER_BUS_TYPE: 'system', DBUS_SYSTEM_BUS_ADDRESS: bus.address }],
  ])('finds the %s bus in the environment as it is now (%#)', async (target, variables) => {
    await expect(connect(target)).rejects.toEqual(failure('FileNotFound', '/nonexistent/'));
    for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
    expect((await connect(target)).address).toBe(bus.address);
  });

  it.each([undefined, '', 'autolaunch:'])(
    'finds the socket in XDG_RUNTIME_DIR if the address is %j',
    async (address) => {
      const folder = join(temporaryFolder(), 'a b,é');
      mkdirSync(folder);
      const own = await privateBus({
        address: `unix:path=${encodeURIComponent(join(folder, 'bus'))}`,
      });
      vi.stubEnv('DBUS_SESSION_BUS_ADDRESS', address);
      vi.stubEnv('XDG_RUNTIME_DIR', folder);
      expect((await connect('session')).unixProcessId).toBe(own.pid);
    },
  );

  it('launches no daemon if there is no session bus', async () => {
    const folder = temporaryFolder();
    writeFileSync(join(folder, 'bus'), 'not a socket');
    vi.stubEnv('DBUS_SESSION_BUS_ADDRESS', undefined);
    await expect(connect('session')).rejects.toEqual(failure('NoServer', '$XDG_RUNTIME_DIR/bus'));
    vi.stubEnv('XDG_RUNTIME_DIR', folder);
    await expect(connect('session')).rejects.toEqual(failure('NoServer', `${folder}/bus`));
    await expect(connect('autolaunch:')).rejects.toEqual(failure('BadAddress', 'start a daemon'));
  });

  it('tries the alternatives of an address in turn', async () => {
    await roundTrip(await connect(`unix:path=${temporaryFolder()}/none;${bus.address}`));
  });

  it.each([
    '',
    'sesion',
    'unix:',
    'unix:path',
    'unix:path=a b',
    'unix:path=%0',
    'unix:path=a%00',
    'unix:path=a\0',
    'pigeon:to=x',
  ])('refuses the address %j', async (address) => {
    await expect(connect(address)).rejects.toEqual(failure('BadAddress'));
  });

  it('names a bad target or option', async () => {
    await expect(connect(undefined)).rejects.toEqual(misuse('INVALID_ARGUMENT', 'target'));
    const bad = {
      shared: 1,
      peer: 'yes',
      autoDispatch: null,
      timeout: -5,
      signal: {},
      maxSendFds: 254,
      timeOut: 5,
    };
    for (const [name, value] of Object.entries(bad)) {
      await expect(connect(bus.address, { [name]: value })).rejects.toEqual(
        misuse('INVALID_ARGUMENT', name),
      );
    }
  });

  it('gives the cause and the address for a missing socket', async () => {
    const address = `unix:path=${temporaryFolder()}/none`;
    await expect(connect(address)).rejects.toEqual(
      failure('FileNotFound', `Cannot connect to ${address}: `),
    );
  });

  it('says that the daemon refuses the user', async () => {
    const { address } = await privateBus({
      policy: '<policy context="mandatory"><deny user="*"/></policy>',
    });
    await expect(connect(address)).rejects.toEqual(
      failure('AuthFailed', `${address}: it closed the connection`),
    );
  });

  it('says that the daemon refuses Hello', async () => {
    const full = await privateBus({ limits: { max_completed_connections: 1 } });
    await open(full);
    await expect(connect(full.address)).rejects.toEqual(
      failure('LimitsExceeded', `${full.address}: Hello was refused`),
    );
  });

  it('points at the uid mapping in a user namespace', async () => {
    const source = `(async () => require('libdbus').Connection.${method}('session'))().catch((error) => console.log(error.errorName, error.message))`;
    // The daemon would accept the caller's own uid.
    const uid = process.getuid() === 4321 ? 4322 : 4321;
    const { stdout, stderr } = await run(
      'unshare',
      [`--map-user=${uid}`, process.execPath, '-e', source],
      { bus },
    );
    expect(stdout + stderr).toMatch(new RegExp(`AuthFailed .* uid ${uid}\\b.*uid mapping`));
  });

  it.each([false, true])(
    'gives up on a silent listener at its deadline (peer: %s)',
    async (peer) => {
      const { address } = await RawPeer.listen();
      const start = performance.now();
      await expect(connect(address, { peer, timeout: 50 })).rejects.toEqual(
        failure('NoReply', `${address}: no answer within 50 ms`),
      );
      expect(performance.now() - start).toBeGreaterThanOrEqual(49);
    },
  );

  it('gives up on a full backlog, and closes the socket when the attempt ends at last', async () => {
    const { address, program } = await fullBacklog();
    await open(bus);
    const before = countDescriptors();
    await expect(connect(address, { timeout: 50 })).rejects.toEqual(failure('NoReply', address));
    await waitFor(() => countDescriptors() > before);
    program.child.kill();
    await waitFor(() => countDescriptors() <= before);
  });
});

describe('while Connection.open waits', () => {
  const STAGES = {
    'to connect': async () => ({ ...(await fullBacklog()), reach: async () => undefined }),
    'for Hello': async () => {
      const { address, accept } = await RawPeer.listen();
      return { address, reach: accept };
    },
  };

  it.each(Object.entries(STAGES))('%s, timers run and it can be aborted', async (_stage, make) => {
    const { address, reach } = await make();
    const controller = new AbortController();
    const opening = Connection.open(address, { signal: controller.signal, timeout: Infinity });
    const peer = await reach();
    setTimeout(() => controller.abort('enough'), 20);
    await expect(opening).rejects.toBe('enough');
    if (peer) await waitFor(() => peer.socket.closed);
  });

  it('a Hello with a reply of the wrong type is an error', async () => {
    const { address, accept } = await RawPeer.listen();
    const opening = Connection.open(address);
    const daemon = await accept();
    daemon.reply(await daemon.next(), {
      sender: 'org.freedesktop.DBus',
      signature: 'u',
      body: [1],
    });
    await expect(opening).rejects.toEqual(failure('InvalidSignature', 'Hello'));
  });

  it('the first messages are kept for a filter that is added right after', async () => {
    const connection = await Connection.open(bus.address);
    const members: unknown[] = [];
    kept(connection).addFilter((message) => void members.push(message.member));
    await expect.poll(() => members).toEqual(['NameAcquired']);
  });
});

it('does not connect if the signal has already aborted', async () => {
  await expect(open(bus, { signal: AbortSignal.abort('early') })).rejects.toBe('early');
});

it('fails, instead of spinning, if the server leaves in mid-handshake with a line unread', async () => {
  const { address } = await pythonListener(
    1,
    '',
    `client = server.accept()[0]
while b'AUTH' not in client.recv(100, socket.MSG_PEEK): pass
import os, struct
pid = struct.unpack('3i', client.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))[0]
# The answer and the end have to arrive together.
os.kill(pid, signal.SIGSTOP)
client.send(b'REJECTED EXTERNAL ANONYMOUS\\r\\n')
client.close()
os.kill(pid, signal.SIGCONT)`,
  );
  const source = `await require('libdbus').connect('${address}').catch((e) => console.log(e.errorName))`;
  expect((await runNode(source)).stdout).toBe('org.freedesktop.DBus.Error.AuthFailed\n');
});
