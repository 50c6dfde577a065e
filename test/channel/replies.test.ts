import { describe, expect, it } from 'vitest';
import { privateBus, RawPeer } from '../harness/index.js';
import {
  DAEMON,
  daemonCall,
  failure,
  open,
  openToRawPeer,
  rawSignal,
  record,
  testCall,
} from '../harness/connections.js';

const bus = await privateBus();
const text = (body: string) => ({ signature: 's', body: [body] });

/** The three ways to wait for a call. Each gives the reply as a message. */
const WAYS = {
  awaited: (_connection, pending) =>
    pending.then(
      () => pending.stealReply(),
      () => pending.stealReply(),
    ),
  'blocked on': (_connection, pending) => {
    pending.block();
    return pending.stealReply();
  },
  'dispatched by hand': (connection, pending) => {
    // A lost timeout fails the test instead of hanging it.
    const giveUp = performance.now() + 20_000;
    while (!pending.completed && performance.now() < giveUp) connection.readWriteDispatch(20_000);
    return pending.stealReply();
  },
};

describe.each(Object.entries(WAYS))('a call that is %s', (way, wait) => {
  const options = { autoDispatch: way === 'awaited' };

  it('ignores a return and an error from a third connection', async () => {
    const [connection, callee, third] = await Promise.all([
      open(bus, options),
      RawPeer.connect(bus),
      RawPeer.connect(bus),
    ]);
    const pending = connection.sendWithReply(testCall(callee.uniqueName));
    const call = await callee.next({ member: 'Ask' });
    third.reply(call, text('forged'));
    third.reply(call, { type: 'error', errorName: 'a.b.Forged' });
    await third.callDaemon('GetId');
    callee.reply(call, text('true'));
    expect((await wait(connection, pending)).read()).toEqual(['true']);
  });

  it('takes the answer to a call to the bus from the bus alone', async () => {
    const { address, accept } = await RawPeer.listen();
    const opening = open({ address }, options);
    const daemon = await accept();
    daemon.reply(await daemon.next({ member: 'Hello' }), { sender: DAEMON, ...text(':1.1') });
    const connection = await opening;
    const pending = connection.sendWithReply(daemonCall());
    const call = await daemon.next();
    daemon.reply(call, { sender: ':1.2', ...text('forged') });
    daemon.reply(call, { sender: DAEMON, ...text('true') });
    expect((await wait(connection, pending)).read()).toEqual(['true']);
  });

  it.each([
    ['a signal', rawSignal(0)],
    ['a call', { ...rawSignal(0), type: 'method_call', flags: 1 }],
    ['a message of an unknown type', { type: 9 }],
  ])('ignores %s that names its serial, and still times out', async (_what, impostor) => {
    const { connection, peer } = await openToRawPeer(options);
    const call = testCall();
    const pending = connection.sendWithReply(call, 50);
    peer.send({ ...impostor, replySerial: call.serial });
    expect((await wait(connection, pending)).errorName).toBe('org.freedesktop.DBus.Error.NoReply');
  });

  it('still times out after a forged return', async () => {
    const [connection, callee, third] = await Promise.all([
      open(bus, options),
      RawPeer.connect(bus),
      RawPeer.connect(bus),
    ]);
    const call = testCall(callee.uniqueName);
    const pending = connection.sendWithReply(call, 300);
    third.reply({ serial: call.serial, sender: connection.uniqueName }, text('forged'));
    expect((await wait(connection, pending)).errorName).toBe('org.freedesktop.DBus.Error.NoReply');
  });
});

it('shows a forged reply to the filters', async () => {
  const [connection, callee, third] = await Promise.all([
    open(bus),
    RawPeer.connect(bus),
    RawPeer.connect(bus),
  ]);
  const messages = record(connection);
  const pending = connection.sendWithReply(testCall(callee.uniqueName));
  third.reply(await callee.next({ member: 'Ask' }));
  await expect.poll(() => messages.map((message) => message.sender)).toContain(third.uniqueName);
  expect(pending.completed).toBe(false);
});

it('accepts the reply of the owner of a well-known name, and the error of the bus when it leaves', async () => {
  const [connection, callee] = await Promise.all([open(bus), RawPeer.connect(bus)]);
  await callee.requestName('com.example.Owner');
  const answered = connection.sendWithReply(testCall('com.example.Owner'));
  callee.reply(await callee.next({ member: 'Ask' }));
  expect((await answered).sender).toBe(callee.uniqueName);

  const abandoned = connection.sendWithReply(testCall(callee.uniqueName), Infinity);
  await callee.next({ member: 'Ask' });
  callee.close();
  await expect(abandoned).rejects.toEqual(failure('NoReply', 'disconnected'));
});

it('does not look at the sender between peers', async () => {
  const { connection, peer } = await openToRawPeer();
  const pending = connection.sendWithReply(testCall(':1.1'));
  peer.reply(await peer.next(), { sender: ':1.2' });
  expect((await pending).sender).toBe(':1.2');
});
