import { Connection, Message } from 'libdbus';
import { expect, test } from 'vitest';
import { standard } from '../harness/exporting.js';
import { ALLOW_ALL, waitFor } from '../harness/index.js';
import { flood, MIB, startTarget, TARGET } from './helpers.js';

const bytes = (size) => ({ member: 'Bytes', signature: 'u', body: [size] });
const NOTE = { ...TARGET, member: 'Hold', signature: 'v', body: [{ signature: 'y', value: 0 }] };

test('through listen, a client that never reads is not listened to until it does', async () => {
  const { raw, other, program, expectOthersServed } = await startTarget('listen');
  const peer = await raw();
  peer.stopReading();
  flood(peer, 40, bytes(MIB));
  peer.send(NOTE);
  await waitFor(() => peer.socket.readableLength > 0);
  await expectOthersServed();
  expect(await other.call('Release')).toBe(0);

  // More than the service would queue for a peer, so none of it was made ahead of time.
  peer.socket.removeAllListeners('data');
  peer.resumeReading();
  await waitFor(
    async () => peer.socket.bytesRead > 40 * MIB && (await other.call('Release')) === 1,
  );
  expect(program.stdout).not.toContain('handlerError');
});

// dbus-daemon charges a message to its sender until the receiver has read it, and stops reading
// from a sender that is past its quota. No library can prevent that.
test.each([
  ['bytes', { max_incoming_bytes: 4 * MIB }, 200, 'Bytes', 'u', [MIB]],
  ['descriptors', {}, 8000, 'Descriptor', '', []],
])(
  'through dbus-daemon, a client that leaves %s unread holds up every reply until it goes',
  async (_, quota, count, member, signature, body) => {
    const limits = { max_replies_per_connection: 10_000, ...quota };
    const target = await startTarget('bus', { type: 'system', policy: ALLOW_ALL, limits });
    // Unlike a raw peer, it accepts descriptors. Nothing is read until it dispatches.
    using deaf = await Connection.open(target.address, { autoDispatch: false });
    for (let index = 0; index < count; index++) {
      using call = Message.methodCall(TARGET.destination, '/', undefined, member);
      deaf.send(call.append(signature, ...body));
    }
    // The service's own queue is bounded, and its owner is told.
    await target.program.waitForOutput('handlerError org.freedesktop.DBus.Error.LimitsExceeded');
    const unanswered = target.other.call('Heard', '', [], { timeout: 300 });
    await expect(unanswered).rejects.toMatchObject(standard('NoReply'));
    deaf.close();
    await target.expectOthersServed();
  },
);

test('through a dbus-daemon that queues less for a receiver than for a sender, others are still served', async () => {
  const limits = { max_outgoing_bytes: 2 * MIB, max_incoming_bytes: 8 * MIB };
  const { raw, other, expectOthersServed } = await startTarget('bus', { limits });
  const peer = await raw();
  peer.stopReading();
  flood(peer, 40, bytes(MIB));
  peer.send(NOTE);
  await waitFor(() => other.call('Release'));
  await expectOthersServed();
});
