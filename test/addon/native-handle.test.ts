import { describe, expect, it } from 'vitest';
import { addon } from '../../lib/addon/addon.js';
import { channelOf } from '../../lib/handles/connection-state.js';
import { messageStateOf } from '../../lib/handles/message-state.js';
import { privateBus, waitForNameGone } from '../harness/index.js';
import { daemonCall, open } from '../harness/connections.js';

const bus = await privateBus();

const CLASSES = ['Message', 'Connection'];
const empty = (name) => new (addon()[name])();

describe.each(CLASSES)('a native %s', (name) => {
  const impostors = () => [
    undefined,
    7,
    {},
    Object.create(addon()[name].prototype),
    ...CLASSES.filter((other) => other !== name).map(empty),
  ];

  it('starts empty, and throws instead of passing libdbus a null object', () => {
    expect(empty(name).isValid()).toBe(false);
    const harmless = ['constructor', 'reset', 'isValid'];
    for (const method of Object.getOwnPropertyNames(addon()[name].prototype)) {
      if (!harmless.includes(method)) expect(() => empty(name)[method](), method).toThrow();
    }
  });

  it('cannot be stood in for by anything else', async () => {
    const { native } = channelOf(await open(bus));
    const server = new (addon().Server)('unix:tmpdir=/tmp', 'EXTERNAL', [], false, () => {});
    const use = {
      Message: (value) => native.send(value, false),
      Connection: (value) => server.accept(value),
    }[name];
    for (const value of impostors()) {
      expect(() => use(value)).toThrow(TypeError);
      expect(() => empty(name).isValid.call(value)).toThrow(TypeError);
    }
    server.close();
  });
});

it('frees a message with its last handle, and no sooner', () => {
  const first = daemonCall();
  const { native } = messageStateOf(first);
  const second = first.ref().move();
  first.unref();
  expect(native.isValid()).toBe(true);
  second.unref();
  expect(native.isValid()).toBe(false);
});

it('frees a connection and its pending calls on close, while handles remain', async () => {
  const connection = await open(bus, { autoDispatch: false });
  const name = connection.uniqueName!;
  const call = connection.sendWithReply(daemonCall(), Infinity);
  connection.close();
  expect(channelOf(connection).native.isValid()).toBe(false);
  await waitForNameGone(bus, name);
  await expect(call).rejects.toMatchObject({
    errorName: 'org.freedesktop.DBus.Error.Disconnected',
  });
});
