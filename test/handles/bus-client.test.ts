import { describe, expect, it } from 'vitest';
import { privateBus } from '../harness/index.js';
import {
  DAEMON,
  failure,
  INTERFACE,
  misuse,
  open,
  record,
  roundTrip,
  testSignal,
} from '../harness/connections.js';

const bus = await privateBus({
  services: {
    'com.example.Lazy': ['dbus-test-tool', 'echo', '--name=com.example.Lazy'],
    'com.example.LazySync': ['dbus-test-tool', 'echo', '--name=com.example.LazySync'],
  },
});

describe.each([
  ['promises', ''],
  ['blocking calls', 'Sync'],
])('asking the bus with %s', (_form, suffix) => {
  const ask = async (connection, method: string, ...args: unknown[]) => {
    const result = connection[method + suffix](...args);
    expect(result instanceof Promise).toBe(suffix === '');
    return result;
  };
  const name = `com.example.Name${suffix}`;

  it('registers once', async () => {
    const connection = await open(bus, { peer: true });
    expect(connection.uniqueName).toBeUndefined();
    const uniqueName = await ask(connection, 'register');
    expect(uniqueName).toMatch(/^:1\.\d+$/);
    expect([connection.uniqueName, await ask(connection, 'register')]).toEqual([
      uniqueName,
      uniqueName,
    ]);
  });

  it('gets each answer to requestName and releaseName', async () => {
    const [first, second] = await Promise.all([open(bus), open(bus)]);
    expect(await ask(first, 'releaseName', name)).toBe('nonExistent');
    expect(await ask(first, 'requestName', name)).toBe('primaryOwner');
    expect(await ask(second, 'releaseName', name)).toBe('notOwner');
    expect(await ask(second, 'requestName', name, { doNotQueue: true })).toBe('exists');
    expect(await ask(second, 'requestName', name, { replaceExisting: true })).toBe('inQueue');
    expect(await ask(first, 'requestName', name, { allowReplacement: true })).toBe('alreadyOwner');
    expect(await ask(second, 'requestName', name, { replaceExisting: true })).toBe('primaryOwner');
    expect(await ask(first, 'releaseName', name)).toBe('released');
    expect(await ask(first, 'nameHasOwner', name)).toBe(true);
    expect(await ask(second, 'releaseName', name)).toBe('released');
    expect(await ask(first, 'nameHasOwner', name)).toBe(false);
  });

  it('starts a service', async () => {
    const connection = await open(bus);
    expect(await ask(connection, 'startServiceByName', `com.example.Lazy${suffix}`)).toBe(
      'success',
    );
    expect(await ask(connection, 'startServiceByName', `com.example.Lazy${suffix}`)).toBe(
      'alreadyRunning',
    );
    await expect(ask(connection, 'startServiceByName', 'a.b')).rejects.toEqual(
      failure('ServiceUnknown'),
    );
  });

  it("gets a name's user", async () => {
    const connection = await open(bus);
    expect(await ask(connection, 'getUnixUser', connection.uniqueName)).toBe(process.getuid!());
    await expect(ask(connection, 'getUnixUser', 'a.b')).rejects.toEqual(failure('NameHasNoOwner'));
  });

  it('gets signals between addMatch and removeMatch', async () => {
    const connection = await open(bus);
    const messages = record(connection);
    const rule = `type='signal',interface='${INTERFACE}'`;
    connection.send(testSignal('Before'));
    await ask(connection, 'addMatch', rule);
    connection.send(testSignal('Between'));
    await ask(connection, 'removeMatch', rule);
    connection.send(testSignal('After'));
    await roundTrip(connection);
    expect(messages.filter(({ sender }) => sender !== DAEMON).map(({ member }) => member)).toEqual([
      'Between',
    ]);
    await expect(ask(connection, 'addMatch', 'nonsense')).rejects.toEqual(
      failure('MatchRuleInvalid'),
    );
  });

  it('refuses bad arguments, and stays usable', async () => {
    const connection = await open(bus);
    for (const method of [
      'requestName',
      'releaseName',
      'nameHasOwner',
      'startServiceByName',
      'getUnixUser',
    ]) {
      await expect(ask(connection, method, 'no dots')).rejects.toEqual(misuse('INVALID_NAME'));
    }
    for (const flags of [4, { queue: true }, { doNotQueue: 1 }]) {
      await expect(ask(connection, 'requestName', name, flags)).rejects.toEqual(
        misuse('INVALID_ARGUMENT'),
      );
    }
    await expect(ask(connection, 'addMatch', 'a\0b')).rejects.toEqual(misuse('INVALID_VALUE'));
    await roundTrip(connection);
  });

  it('fails on a closed connection', async () => {
    const connection = await open(bus);
    connection.close();
    await expect(ask(connection, 'nameHasOwner', name)).rejects.toEqual(failure('Disconnected'));
  });
});
