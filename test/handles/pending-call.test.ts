import { AsyncLocalStorage } from 'node:async_hooks';
import { DBusError } from 'libdbus';
import { describe, expect, it, vi } from 'vitest';
import { waitFor } from '../harness/index.js';
import {
  captureWarnings,
  failure,
  INTERFACE,
  misuse,
  openToRawPeer,
  PATH,
  range,
  rawSignal,
  record,
  testCall,
  testSignal,
} from '../harness/connections.js';

const SEVEN = { signature: 'u', body: [7] };
const REFUSAL = { type: 'error', errorName: 'a.b.No', signature: 'su', body: ['why', 3] } as const;

async function sent(timeout?: number) {
  const { connection, peer } = await openToRawPeer();
  const pending = connection.sendWithReply(testCall('a.b'), timeout);
  const call = await peer.next();
  return { connection, peer, pending, answer: (reply = SEVEN) => peer.reply(call, reply) };
}

describe('awaiting a call', () => {
  it('gives its reply, as often as it is asked', async () => {
    const { pending, answer } = await sent();
    expect(pending.completed).toBe(false);
    answer();
    const reply = await pending;
    expect([pending.completed, reply.read()]).toEqual([true, [7]]);
    expect(await pending.ref()).toBe(reply);
  });

  it('gives a reply that outlives the handles of the call and the connection', async () => {
    const { connection, pending, answer } = await sent();
    const reply = pending.then((message) => message);
    pending.unref();
    answer();
    await reply;
    connection.unref();
    expect((await reply).read()).toEqual([7]);
  });

  it('rejects with the name and body of an error, the call, and a stack that reaches the caller', async () => {
    const { pending, answer } = await sent();
    answer(REFUSAL);
    const error = await pending.then(null, (reason) => reason);
    expect(error).toBeInstanceOf(DBusError);
    expect(error).toMatchObject({ errorName: 'a.b.No', message: 'why', body: ['why', 3] });
    expect(error.call).toEqual({
      destination: 'a.b',
      path: PATH,
      interface: INTERFACE,
      member: 'Ask',
    });

    const second = await sent();
    async function theCaller() {
      await second.pending;
    }
    const rejected = theCaller().catch((reason) => reason.stack);
    second.answer(REFUSAL);
    expect(await rejected).toContain('theCaller');
  });

  it('matches replies that come in the opposite order', async () => {
    const { connection, peer } = await openToRawPeer();
    const calls = range(300).map((n) => connection.sendWithReply(testCall().append('u', n)));
    await waitFor(() => peer.received.length === 300);
    for (const call of peer.received.reverse())
      peer.reply(call, { signature: 'u', body: call.body });
    expect((await Promise.all(calls)).map((reply) => reply.read()[0])).toEqual(range(300));
  });

  it('continues before the filters see a later signal', async () => {
    const { connection, peer, pending, answer } = await sent();
    const order: string[] = [];
    connection.addFilter(() => void order.push('signal'));
    peer.socket.cork();
    answer();
    peer.send(rawSignal(0));
    peer.socket.uncork();
    await pending;
    order.push('reply');
    await expect.poll(() => order).toEqual(['reply', 'signal']);
  });
});

describe('stealReply', () => {
  it('gives a return or an error as a message, once, and not before completion', async () => {
    const { pending, answer } = await sent();
    expect(() => pending.stealReply()).toThrow(misuse('INVALID_STATE', 'pending'));
    answer(REFUSAL);
    await waitFor(() => pending.completed);
    const reply = pending.stealReply();
    expect(() => pending.stealReply()).toThrow(misuse('INVALID_STATE', 'already been stolen'));
    await expect(pending).rejects.toEqual(misuse('INVALID_STATE', 'already been stolen'));
    pending.unref();
    expect([reply.errorName, reply.read()]).toEqual(['a.b.No', ['why', 3]]);
  });
});

describe('setNotify', () => {
  it('runs only the latest callback, once, with a handle of its own', async () => {
    const { pending, answer } = await sent();
    const [replaced, seen] = [vi.fn(), [] as unknown[]];
    pending.setNotify(replaced);
    pending.setNotify((call) => void seen.push(call.stealReply().read()));
    expect(() => pending.setNotify(5)).toThrow(misuse('INVALID_ARGUMENT', 'callback'));
    pending.unref();
    answer();
    answer();
    await expect.poll(() => seen).toEqual([[7]]);
    expect(replaced).not.toHaveBeenCalled();
  });

  it('is undone by undefined, and runs in a microtask for a completed call', async () => {
    const { pending, answer } = await sent();
    const notify = vi.fn();
    pending.setNotify(notify);
    pending.setNotify(undefined);
    answer();
    await pending;
    pending.setNotify(notify);
    expect(notify).not.toHaveBeenCalled();
    await Promise.resolve();
    expect(notify).toHaveBeenCalledOnce();
  });

  it('turns what the callback throws into a warning', async () => {
    const warnings = captureWarnings();
    const { pending, answer } = await sent();
    pending.setNotify(() => {
      throw new Error('from notify');
    });
    answer();
    await pending;
    expect(warnings).toEqual([expect.stringContaining('from notify')]);
  });
});

describe('cancel', () => {
  it('rejects an await, notifies nobody, and leaves a late reply to the filters', async () => {
    const { connection, pending, answer } = await sent();
    const messages = record(connection);
    const notify = vi.fn();
    pending.setNotify(notify);
    const outcome = pending.then(null, (error) => error.name);
    pending.cancel();
    pending.cancel();
    pending.block();
    expect(await outcome).toBe('AbortError');
    answer();
    await expect.poll(() => messages.map((message) => message.read())).toEqual([[7]]);
    expect(pending.completed).toBe(false);
    expect(() => pending.stealReply()).toThrow(misuse('INVALID_STATE', 'cancelled'));
    expect(notify).not.toHaveBeenCalled();
  });

  it('does nothing to a completed call', async () => {
    const { pending, answer } = await sent();
    answer();
    await waitFor(() => pending.completed);
    pending.cancel();
    expect((await pending).read()).toEqual([7]);
  });
});

describe('a timeout', () => {
  it('is a NoReply error that never comes early, and that the filters do not see', async () => {
    const { connection } = await openToRawPeer();
    const messages = record(connection);
    const [call, start] = [testCall(), performance.now()];
    const pending = connection.sendWithReply(call, 30.9);
    await expect(pending).rejects.toEqual(failure('NoReply', '30.9 ms'));
    expect(performance.now() - start).toBeGreaterThanOrEqual(30.9);
    expect(pending.stealReply().replySerial).toBe(call.serial);
    expect(messages).toEqual([]);
  });

  it('fires by deadline, not by order of sending, and never for Infinity or -1', async () => {
    const { connection } = await openToRawPeer();
    const fired: number[] = [];
    for (const timeout of [Infinity, 2 ** 31 - 1, 2 ** 32 + 1, -1, 400, 0]) {
      connection.sendWithReply(testCall(), timeout).setNotify(() => void fired.push(timeout));
    }
    await expect.poll(() => fired).toEqual([0, 400]);
  });

  it('is refused, with nothing sent, unless it is a number of milliseconds', async () => {
    const { connection } = await openToRawPeer();
    const call = testCall();
    for (const timeout of [-2, NaN, '5', null]) {
      expect(() => connection.sendWithReply(call, timeout)).toThrow(
        misuse('INVALID_ARGUMENT', 'timeout'),
      );
    }
    expect(call.isLocked).toBe(false);
  });
});

it('refuses to wait for the reply to a signal', async () => {
  const { connection } = await openToRawPeer();
  expect(() => connection.sendWithReply(testSignal())).toThrow(
    misuse('INVALID_STATE', 'method call'),
  );
});

it("keeps each caller's AsyncLocalStorage context, for await, then and notify", async () => {
  const { connection, peer } = await openToRawPeer();
  const storage = new AsyncLocalStorage();
  const call = () => connection.sendWithReply(testCall());
  const stores = Promise.all([
    storage.run('await', async () => {
      await call();
      return storage.getStore();
    }),
    storage.run('then', () => call().then(() => storage.getStore())),
    storage.run(
      'notify',
      () => new Promise((done) => call().setNotify(() => done(storage.getStore()))),
    ),
  ]);
  for (const _ of range(3)) peer.reply(await peer.next());
  expect(await stores).toEqual(['await', 'then', 'notify']);
});
