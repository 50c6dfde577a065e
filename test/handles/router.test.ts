import { DBusError, Message } from 'libdbus';
import { describe, expect, it } from 'vitest';
import { dbusSend, privateBus } from '../harness/index.js';
import {
  captureWarnings,
  INTERFACE,
  misuse,
  open,
  openToRawPeer,
  PATH,
  rawSignal,
  record,
} from '../harness/connections.js';

const standard = (kind: string) => `org.freedesktop.DBus.Error.${kind}`;

async function service() {
  const { connection, peer } = await openToRawPeer();
  const log: string[] = [];
  return {
    connection,
    peer,
    log,
    /** A handler that notes its name and gives `result`. */
    noting: (name: string, result?) => () => (log.push(name), result),
    call: (fields = {}) =>
      peer.call({ path: PATH, interface: INTERFACE, member: 'Ask', ...fields }),
  };
}

describe('filters', () => {
  it('run in order and before path handlers, until one returns true', async () => {
    const { connection, peer, log, noting, call } = await service();
    connection.registerObjectPath(PATH, noting('path'));
    connection.addFilter(noting('first', 'truthy'));
    connection.addFilter((message) => (log.push('second'), message.type === 'signal'));
    connection.addFilter(noting('third'));
    peer.send(rawSignal(0));
    await call();
    expect(log).toEqual(['first', 'second', 'first', 'second', 'third', 'path']);
  });

  it('are removed by their registration, or the latest by its function', async () => {
    const { connection, log, noting, call } = await service();
    const twice = noting('twice');
    for (const filter of [twice, noting('between'), twice]) connection.addFilter(filter);
    {
      using registration = connection.addFilter(noting('closed'));
      registration.close();
    }
    expect([connection.removeFilter(twice), connection.removeFilter(() => {})]).toEqual([
      true,
      false,
    ]);
    await call();
    expect(log).toEqual(['twice', 'between']);
  });

  it('that are added or removed by a filter do not see its message', async () => {
    const { connection, log, noting, call } = await service();
    const first = connection.addFilter(() => {
      first.close();
      second.close();
      connection.addFilter(noting('added'));
    });
    const second = connection.addFilter(noting('removed'));
    await call();
    expect(log).toEqual([]);
    await call();
    expect(log).toEqual(['added']);
  });

  it('each get a handle of their own, which lasts', async () => {
    const { connection, peer, call } = await service();
    connection.addFilter((message) => message.unref());
    const messages = record(connection);
    peer.send(rawSignal(4));
    await call();
    expect(messages[0].read()).toEqual([4, '']);
  });

  it('may drop the last handle to their connection', async () => {
    const { connection, peer, log, noting } = await service();
    connection.addFilter(() => connection.unref());
    connection.addFilter(noting('too late'));
    peer.send(rawSignal(0));
    await expect.poll(() => peer.socket.closed).toBe(true);
    expect(log).toEqual([]);
  });
});

describe('path handlers', () => {
  it.each([
    ['/a/b/c', ['exact /a/b/c', 'fallback /a', 'fallback /']],
    ['/a/b/c/d', ['fallback /a', 'fallback /']],
    ['/a', ['fallback /a', 'fallback /']],
    ['/ab', ['fallback /']],
    ['/', ['fallback /']],
  ])('for %s run from the nearest outwards', async (path, expected) => {
    const { connection, log, noting, call } = await service();
    for (const each of ['/', '/a']) connection.registerFallback(each, noting(`fallback ${each}`));
    for (const each of ['/a/b', '/a/b/c'])
      connection.registerObjectPath(each, noting(`exact ${each}`));
    await call({ path });
    expect(log).toEqual(expected);
  });

  it('are one to a path, are listed, and can be replaced once removed', async () => {
    const { connection } = await service();
    const first = connection.registerObjectPath('/a/z/deep', () => {});
    connection.registerFallback('/a/b', () => {});
    expect(() => connection.registerObjectPath('/a/b', () => {})).toThrow(
      misuse('INVALID_STATE', '/a/b'),
    );
    expect(['/', '/a', '/none'].map((path) => connection.listRegistered(path))).toEqual([
      ['a'],
      ['b', 'z'],
      [],
    ]);
    expect(['/a/z/deep', '/a'].map((path) => connection.unregisterObjectPath(path))).toEqual([
      true,
      false,
    ]);
    expect(connection.listRegistered('/a')).toEqual(['b']);
    connection.registerObjectPath('/a/z/deep', () => {});
    first.close();
    expect(connection.listRegistered('/a/z')).toEqual(['deep']);
  });

  it('need a valid path and a function', async () => {
    const { connection } = await service();
    for (const method of [
      'registerObjectPath',
      'registerFallback',
      'unregisterObjectPath',
      'listRegistered',
    ]) {
      expect(() => connection[method]('a/', () => {})).toThrow(misuse('INVALID_NAME'));
    }
    expect(() => connection.registerFallback('/', {})).toThrow(
      misuse('INVALID_ARGUMENT', 'handler'),
    );
    expect(() => connection.addFilter()).toThrow(misuse('INVALID_ARGUMENT', 'filter'));
  });

  it('answer dbus-send, also later', async () => {
    const bus = await privateBus();
    const connection = await open(bus);
    connection.registerObjectPath(PATH, (call) => {
      const [name] = call.readMethodCall(INTERFACE, 'Greet', 's')!;
      setImmediate(() => connection.send(Message.methodReturn(call).append('s', `Hello, ${name}`)));
      return true;
    });
    const printed = await dbusSend(
      bus,
      connection.uniqueName!,
      PATH,
      `${INTERFACE}.Greet`,
      'string:you',
    );
    expect(printed).toContain('string "Hello, you"');
  });
});

describe('a call that nothing handles', () => {
  it('gets UnknownObject or UnknownMethod, unless it wants no reply', async () => {
    const { connection, peer, call } = await service();
    peer.send({ path: PATH, member: 'Ask', flags: 1 });
    expect((await call()).errorName).toBe(standard('UnknownObject'));
    connection.registerObjectPath(PATH, () => false);
    expect((await call()).errorName).toBe(standard('UnknownMethod'));
    expect(peer.received).toEqual([]);
  });

  it('gets the registered children, if it is Introspect', async () => {
    const { connection, call } = await service();
    connection.registerObjectPath(`${PATH}/child/deep`, () => {});
    const { body } = await call({
      interface: 'org.freedesktop.DBus.Introspectable',
      member: 'Introspect',
    });
    expect(body).toEqual(['<node>\n  <node name="child"/>\n</node>\n']);
  });

  it('is answered before the filters, if it is on the Peer interface', async () => {
    const { connection, call } = await service();
    const messages = record(connection);
    const onPeer = (member: string) => call({ interface: 'org.freedesktop.DBus.Peer', member });
    expect(await onPeer('Ping')).toMatchObject({ type: 'method_return', body: [] });
    expect((await onPeer('GetMachineId')).body).toEqual([expect.stringMatching(/^[0-9a-f]{32}$/)]);
    expect((await onPeer('Other')).errorName).toBe(standard('UnknownMethod'));
    expect(messages).toEqual([]);
  });
});

describe('a handler that throws', () => {
  const throwing = (error: unknown) => () => {
    throw error;
  };

  it('sends a DBusError to the caller', async () => {
    const { connection, call } = await service();
    connection.addFilter(throwing(new DBusError('a.b.No', 'why')));
    expect(await call()).toMatchObject({ errorName: 'a.b.No', body: ['why'] });
  });

  it.each([
    ['another error', new Error('secret')],
    ['a DBusError whose text cannot be sent', new DBusError('a.b.No', 'secret\0')],
  ])('%s gives the caller Failed and the program a warning', async (_what, error) => {
    const warnings = captureWarnings();
    const { connection, log, noting, call } = await service();
    connection.addFilter(throwing(error));
    connection.registerObjectPath(PATH, noting('path'));
    const reply = await call();
    expect(reply.errorName).toBe(standard('Failed'));
    expect(String(reply.body)).not.toContain('secret');
    expect([warnings, log]).toEqual([[expect.stringContaining('secret')], []]);
  });

  it('or rejects on a signal does not keep it from the next handler', async () => {
    const warnings = captureWarnings();
    const { connection, peer, log, noting } = await service();
    connection.addFilter(throwing(new Error('thrown')));
    connection.addFilter(() => Promise.reject(new Error('rejected')));
    connection.addFilter(noting('next'));
    peer.send(rawSignal(0));
    await expect.poll(() => warnings.join()).toMatch(/thrown.*rejected/s);
    expect(log).toEqual(['next']);
  });
});
