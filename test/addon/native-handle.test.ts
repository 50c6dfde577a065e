import { Connection } from 'libdbus';
import { describe, expect, it } from 'vitest';
import { addon } from '../../lib/addon/addon.js';
import { channelOf } from '../../lib/handles/bus-client.js';
import { contentsOfMessage } from '../../lib/handles/message-state.js';
import { collectUntil, nameHasOwner, privateBus, waitForNameGone } from '../harness/index.js';
import { daemonCall, open } from '../handles/helpers.js';

const bus = await privateBus();

/** For each class, how to fill a handle and how to prove that its object is alive. */
const CLASSES = {
  Message: async (handle) => {
    handle.create(4);
    return (other) => expect(other.type()).toBe(4);
  },
  Connection: async (handle) => {
    handle.assign(channelOf(await open(bus)).native);
    return (other) => expect(other.isConnected()).toBe(true);
  },
  PendingCall: async (handle) => {
    const { native } = channelOf(await open(bus));
    native.sendWithReply(contentsOfMessage(daemonCall()).native, 1000, handle);
    return (other) => {
      other.cancel();
      expect(other.isValid()).toBe(true);
    };
  },
};

describe.each(Object.entries(CLASSES))('a native %s', (name, fill) => {
  const empty = () => new (addon()[name])();
  async function filled() {
    const handle = empty();
    return [handle, await fill(handle)];
  }

  it('starts empty, and stays so when reset or given an empty handle', () => {
    const handle = empty();
    expect(handle.isValid()).toBe(false);
    handle.reset();
    for (const source of [empty(), handle]) {
      handle.assign(source);
      handle.steal(source);
    }
    expect(handle.isValid()).toBe(false);
  });

  it('keeps the object alive through a copy', async () => {
    const [original, expectAlive] = await filled();
    const copy = empty();
    copy.assign(original);
    expectAlive(original);
    original.reset();
    expectAlive(copy);
  });

  it('is left empty by a move', async () => {
    const [original, expectAlive] = await filled();
    const taker = empty();
    taker.steal(original);
    expect(original.isValid()).toBe(false);
    expectAlive(taker);
  });

  it.each(['assign', 'steal'])('keeps its object when it has to %s itself', async (method) => {
    const [handle, expectAlive] = await filled();
    handle[method](handle);
    expectAlive(handle);
  });

  it.each(['assign', 'steal'])('lets go when it has to %s an empty handle', async (method) => {
    const [handle] = await filled();
    handle[method](empty());
    expect(handle.isValid()).toBe(false);
  });

  it('refuses anything but a handle of its own class', () => {
    const others = Object.keys(CLASSES).filter((other) => other !== name);
    const impostors = [undefined, 7, {}, Object.create(addon()[name].prototype)];
    for (const value of [...impostors, ...others.map((other) => new (addon()[other])())]) {
      expect(() => empty().assign(value)).toThrow(TypeError);
      expect(() => empty().steal(value)).toThrow(TypeError);
      expect(() => empty().reset.call(value)).toThrow(TypeError);
    }
  });

  it('throws instead of passing libdbus a null object', () => {
    const harmless = ['constructor', 'reset', 'isValid', 'cancel'];
    for (const method of Object.getOwnPropertyNames(addon()[name].prototype)) {
      if (!harmless.includes(method)) expect(() => empty()[method](), method).toThrow();
    }
  });
});

it('keeps the socket open until the last native handle to a connection lets go', async () => {
  const survivor = new (addon().Connection)();
  let name!: string;
  const channel = await Connection.open(bus.address).then((connection) => {
    name = connection.uniqueName!;
    survivor.assign(channelOf(connection).native);
    return new WeakRef(channelOf(connection));
  });
  await new Promise(setImmediate);
  await collectUntil(() => channel.deref() === undefined);
  expect(await nameHasOwner(bus, name)).toBe(true);
  survivor.reset();
  await waitForNameGone(bus, name);
});
