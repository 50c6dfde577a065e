import { Connection, Message, PendingCall } from 'libdbus';
import { describe, expect, it } from 'vitest';
import {
  collectUntil,
  nameHasOwner,
  privateBus,
  waitFor,
  waitForNameGone,
} from '../harness/index.js';
import {
  daemonCall,
  INTERFACE,
  kept,
  misuse,
  open,
  openToRawPeer,
  PATH,
  testCall,
} from '../harness/connections.js';

const bus = await privateBus();
const caller = await open(bus);

// Wrapped, since awaiting a PendingCall would give its reply.
const MAKERS = {
  Message: async () => ({ handle: testCall() }),
  Connection: async () => ({ handle: await open(bus) }),
  PendingCall: async () => ({ handle: caller.sendWithReply(daemonCall()) }),
};

/** Arguments that pass their own checks, so that only the handle can be at fault. */
const ARGUMENTS = {
  addFilter: [() => {}],
  registerObjectPath: [PATH, () => {}],
  registerFallback: [PATH, () => {}],
  unregisterObjectPath: [PATH],
  listRegistered: [PATH],
  append: ['u', 1],
  ...Object.fromEntries(
    ['requestName', 'releaseName', 'nameHasOwner', 'startServiceByName', 'getUnixUser'].flatMap(
      (name) => [name, `${name}Sync`].map((method) => [method, [INTERFACE]]),
    ),
  ),
};

/** Every getter, setter and method of an object, as a function that uses it. */
function usesOf(handle, sample): [string, () => unknown][] {
  const uses: [string, () => unknown][] = [];
  const parent = Object.getPrototypeOf;
  for (let level = parent(handle); level !== Object.prototype; level = parent(level)) {
    for (const [name, { get, set }] of Object.entries(Object.getOwnPropertyDescriptors(level))) {
      if (['constructor', 'isValid', 'unref'].includes(name)) continue;
      if (set) uses.push([`${name} =`, () => (handle[name] = sample[name] ?? undefined)]);
      uses.push([name, () => (get ? handle[name] : handle[name](...(ARGUMENTS[name] ?? [])))]);
    }
  }
  return uses;
}

describe.each(Object.entries(MAKERS))('a %s', (_name, make) => {
  it.each(['unref', 'move', Symbol.dispose])('refuses every use after %s', async (method) => {
    const { handle } = await make();
    const sample = kept(handle.ref());
    const taker = handle[method]();
    expect(handle.isValid).toBe(false);
    const uses = usesOf(handle, sample);
    expect(uses.length).toBeGreaterThan(8);
    for (const [name, use] of uses) {
      await expect((async () => use())(), name).rejects.toEqual(misuse('EMPTY_HANDLE'));
    }
    handle.unref();
    taker?.unref();
    expect(sample.isValid).toBe(true);
  });

  it('shares its data slots with the handles that ref and move give', async () => {
    const { handle } = await make();
    const slot = Symbol();
    const second = kept(handle.ref());
    handle.setData(slot, 'value');
    const third = kept(handle.move());
    expect(third.constructor).toBe(handle.constructor);
    expect([second.getData(slot), third.getData(slot)]).toEqual(['value', 'value']);
    expect(second.getData('other')).toBeUndefined();
    third.setData(slot, undefined);
    expect(second.getData(slot)).toBeUndefined();
  });
});

it('has no public constructor for Connection and PendingCall', () => {
  for (const Class of [Connection, PendingCall]) {
    expect(() => new Class()).toThrow(misuse('INVALID_ARGUMENT', 'no public constructor'));
  }
});

it('refuses an empty handle or another kind of object as an argument', () => {
  const empty = testCall();
  empty.unref();
  for (const use of [
    (message) => caller.send(message),
    (message) => caller.sendWithReply(message),
    (message) => caller.sendWithReplyAndBlock(message),
    (message) => Message.methodReturn(message),
    (message) => Message.error(message, 'com.example.Error'),
  ]) {
    expect(() => use(empty)).toThrow(misuse('EMPTY_HANDLE'));
    for (const other of [undefined, {}, caller, Object.create(Message.prototype)]) {
      expect(() => use(other)).toThrow(misuse('INVALID_ARGUMENT', 'expected a Message'));
    }
  }
});

describe('a private connection', () => {
  it('closes when its last handle is dropped', async () => {
    const first = await open(bus);
    const name = first.uniqueName!;
    const second = first.ref().move();
    first.unref();
    expect(await second.nameHasOwner(name)).toBe(true);
    second.unref();
    await waitForNameGone(bus, name);
  });

  it('closes when it is collected, even if its data refers to it', async () => {
    const name = await Connection.open(bus.address).then((connection) => {
      connection.setData('self', connection);
      return connection.uniqueName!;
    });
    await collectUntil(async () => !(await nameHasOwner(bus, name)));
  });

  it('goes on working after its handle is collected, while it has a handler', async () => {
    const calls: unknown[] = [];
    const handler = (call: Message) => void calls.push(call.member);
    const { name, weak } = await Connection.open(bus.address).then((connection) => {
      connection.registerObjectPath(PATH, handler);
      return { name: connection.uniqueName!, weak: new WeakRef(connection) };
    });
    await collectUntil(() => weak.deref() === undefined);
    caller.send(testCall(name));
    await waitFor(() => calls.length > 0);
    expect(calls).toEqual(['Ask']);
  });
});

it('completes a call whose handle has been collected', async () => {
  const { connection, peer } = await openToRawPeer();
  const types: unknown[] = [];
  const notify = (call: PendingCall) => void types.push(call.stealReply().type);
  const weak = new WeakRef(connection.sendWithReply(testCall()));
  weak.deref()!.setNotify(notify);
  await collectUntil(() => weak.deref() === undefined);
  peer.reply(await peer.next());
  await expect.poll(() => types).toEqual(['methodReturn']);
});
