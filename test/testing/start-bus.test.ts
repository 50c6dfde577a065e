import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startBus } from 'libdbus/testing';
import { describe, expect, test } from 'vitest';
import {
  RawPeer,
  callDaemon,
  dbusSend,
  isRunning,
  startBlackHole,
  temporaryFolder,
  waitFor,
} from '../harness/index.js';

const NAME = 'com.example.Echo';
const ECHO = ['dbus-test-tool', 'echo', `--name=${NAME}`];
const OWN = `<policy context="default"><allow own="${NAME}"/></policy>`;
const SEND = `<policy context="default"><allow send_destination="${NAME}"/></policy>`;

const requestName = (bus) => callDaemon(bus, 'RequestName', `string:${NAME}`, 'uint32:0');
const callEcho = (bus) => dbusSend(bus, NAME, '/', `${NAME}.Test`);
const pidOf = async (bus, name) => {
  const reply = await callDaemon(bus, 'GetConnectionUnixProcessID', `string:${name}`);
  return Number(/uint32 (\d+)/.exec(reply)![1]);
};

describe('a bus', () => {
  test('answers at its address, from the process whose id it gives', async () => {
    await using bus = await startBus();
    expect(await pidOf(bus, 'org.freedesktop.DBus')).toBe(bus.pid);
  });

  test('of the session type allows owning names, and has no services of the machine', async () => {
    await using bus = await startBus();
    expect(await requestName(bus)).toContain('uint32 1');
    const names = await callDaemon(bus, 'ListActivatableNames');
    expect(names.match(/".*"/g)).toEqual(['"org.freedesktop.DBus"']);
  });

  test('of the system type denies owning and calling until a policy allows each', async () => {
    await using closed = await startBus({ type: 'system' });
    await expect(requestName(closed)).rejects.toThrow('AccessDenied');

    const services = { [NAME]: ECHO };
    await using owning = await startBus({ type: 'system', policy: OWN, services });
    expect(await requestName(owning)).toContain('uint32 1');
    await expect(callEcho(owning)).rejects.toThrow('AccessDenied');

    await using open = await startBus({ type: 'system', policy: OWN + SEND, services });
    expect(await callEcho(open)).toContain('method return');
  });

  test('takes the text of a whole policy file', async () => {
    const policy = `<?xml version="1.0"?>\n<!DOCTYPE busconfig>\n<busconfig>${OWN}</busconfig>`;
    await using bus = await startBus({ type: 'system', policy });
    expect(await requestName(bus)).toContain('uint32 1');
  });

  test.each([
    [{ type: 'system' }, 128],
    [{ type: 'system', limits: { max_replies_per_connection: 150 } }, 150],
    [{ limits: { max_replies_per_connection: 3 } }, 3],
    [{ limits: { max_replies_per_connection: undefined } }, 200],
  ])('with %j lets %i of 200 calls wait for a reply', async (options, allowed) => {
    await using bus = await startBus({ ...options, policy: OWN + SEND });
    await startBlackHole(bus, NAME);
    const peer = await RawPeer.connect(bus);
    for (let i = 0; i < 200; i++) peer.send({ destination: NAME, path: '/', member: 'Test' });
    await peer.callDaemon('GetId');
    const refused = peer.received.filter(({ errorName }) => errorName?.endsWith('LimitsExceeded'));
    expect(200 - refused.length).toBe(allowed);
  });

  test('offers only the mechanisms that it is given', async () => {
    await using bus = await startBus({ auth: ['ANONYMOUS'] });
    await expect(RawPeer.connect(bus)).rejects.toThrow(/REJECTED ANONYMOUS$/);
  });
});

describe('activation', () => {
  test.each([
    { type: 'session' },
    { type: 'system' },
    { type: 'system', address: 'unix:tmpdir=/tmp' },
  ])('with %j lets a service find the bus as either bus', async (options) => {
    for (const flag of ['--session', '--system']) {
      const services = { [NAME]: [...ECHO, flag] };
      await using bus = await startBus({ ...options, policy: OWN + SEND, services });
      expect(await callEcho(bus)).toContain('method return');
    }
  });

  test('passes arguments and the environment exactly', async () => {
    const file = join(temporaryFolder(), 'seen');
    const words = ['two words', `'"`, '\\n\\', '$HOME #', 'line\r\nbreak', '', 'é'];
    const script = `printf '%s|' "$ADDED" "\${HOME-unset}" "$@" >"$0"; exec ${ECHO.join(' ')}`;
    await using bus = await startBus({
      services: { [NAME]: ['sh', '-c', script, file, ...words] },
      env: { ADDED: 'added', HOME: undefined },
    });
    await callEcho(bus);
    expect(readFileSync(file, 'utf8')).toBe(['added', 'unset', ...words, ''].join('|'));
  });

  test('reads a folder of service files', async () => {
    const folder = join(temporaryFolder(), 'a & <b>');
    mkdirSync(folder);
    const text = `[D-BUS Service]\nName=${NAME}\nExec=/usr/bin/env ${ECHO.join(' ')}\n`;
    writeFileSync(join(folder, `${NAME}.service`), text);
    await using bus = await startBus({ serviceDirs: [folder] });
    expect(await callEcho(bus)).toContain('method return');
  });

  test('ends with the bus, even for a service that would not notice', async () => {
    await using bus = await startBus({ services: { [NAME]: ECHO.join(' ') } });
    await callEcho(bus);
    const service = await pidOf(bus, NAME);
    process.kill(service, 'SIGSTOP');
    expect(isRunning(service)).toBe(true);
    await bus.stop();
    await waitFor(() => !isRunning(service));
  });
});

describe('the address', () => {
  test.each([
    ['stopped', (bus) => bus.stop()],
    ['killed', (bus) => process.kill(bus.pid, 'SIGKILL')],
    ['left running', () => {}],
  ])('of a bus that was %s serves a new daemon', async (_, end) => {
    await using first = await startBus();
    await end(first);
    await using second = await startBus({ address: first.address });
    await first.stop();
    expect(second.address).toBe(first.address);
    expect(await pidOf(second, 'org.freedesktop.DBus')).toBe(second.pid);
    expect(isRunning(first.pid)).toBe(false);
  });

  test("can be in the caller's folder, which is kept", async () => {
    const folder = temporaryFolder();
    await using bus = await startBus({ address: `unix:path=${folder}/bus` });
    expect(bus.address).toBe(`unix:path=${folder}/bus`);
    expect(await pidOf(bus, 'org.freedesktop.DBus')).toBe(bus.pid);
    await bus.stop();
    expect([existsSync(folder), existsSync(`${folder}/bus`)]).toEqual([true, false]);
  });

  test('can be a loopback port that the daemon picks', async () => {
    await using bus = await startBus({ address: 'tcp:host=127.0.0.1', auth: ['ANONYMOUS'] });
    expect(bus.address).toMatch(/^tcp:host=127\.0\.0\.1,port=[1-9]\d*/);
    expect(await pidOf(bus, 'org.freedesktop.DBus')).toBe(bus.pid);
  });
});

describe('a failure', () => {
  test.each([
    [{ env: { PATH: '/nonexistent' } }, /dbus-daemon: .*not found[^]*apt install dbus-daemon/],
    [{ policy: '\n\n<policy' }, /policy\.conf, line 3/],
    [{ policy: '<policy context="default"><allow nonsense="*"/></policy>' }, /nonsense/],
    [{ address: 'nonsense:' }, /Unknown address type 'nonsense'/],
  ])('to start with %j is explained', async (options, explanation) => {
    await expect(startBus(options)).rejects.toMatchObject({
      code: 'ERR_DBUS_DAEMON_FAILED',
      message: expect.stringMatching(explanation),
    });
  });

  test.each([
    [null, TypeError, 'options must be an object'],
    [{ listen: 'unix:tmpdir=/tmp' }, TypeError, 'unknown option "listen"'],
    [{ type: 'starter' }, TypeError, 'type must be'],
    [{ limits: { max_nonsense: 1 } }, TypeError, 'unknown limit "max_nonsense"'],
    [{ limits: { auth_timeout: '1' } }, TypeError, 'limits must be'],
    [{ limits: { auth_timeout: 2 ** 31 } }, RangeError, 'limits.auth_timeout'],
    [{ limits: { auth_timeout: 0.5 } }, RangeError, 'limits.auth_timeout'],
    [{ services: { [NAME]: [] } }, TypeError, 'services must be'],
    [{ services: { '../name': 'true' } }, TypeError, '"../name" is not a bus name'],
    [{ serviceDirs: 'folder' }, TypeError, 'serviceDirs must be'],
    [{ address: 'unix:tmpdir=/tmp;unix:tmpdir=/tmp' }, TypeError, 'one D-Bus address'],
    [{ address: 'tcp:host=127.0.0.1' }, TypeError, 'needs auth'],
    [{ auth: [] }, TypeError, 'auth must be'],
    [{ env: { A: '\0' } }, TypeError, 'env must be'],
  ])('of the caller, %j, is rejected by name', async (options, kind, text) => {
    const error = await startBus(options).catch((reason) => reason);
    expect(error).toBeInstanceOf(kind);
    expect(error.code).toMatch(/^ERR_DBUS_INVALID_/);
    expect(error.message).toContain(text);
  });
});
