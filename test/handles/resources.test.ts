import { closeSync, openSync, readdirSync, readlinkSync } from 'node:fs';
import { once } from 'node:events';
import { connect, libdbusVersion, listen, machineId, Message } from 'libdbus';
import { expect, it } from 'vitest';
import { messageStateOf } from '../../lib/handles/message-state.js';
import { cleanUp, dbusSend, output, privateBus, temporaryFolder } from '../harness/index.js';
import { DAEMON, misuse, range, scratchDescriptor, testSignal } from '../harness/connections.js';

const copiesOf = (fd) =>
  readdirSync('/proc/self/fd').filter((each) => {
    try {
      return readlinkSync(`/proc/self/fd/${each}`) === readlinkSync(`/proc/self/fd/${fd}`);
    } catch {
      return false;
    }
  }).length - 1;

it('closes the descriptors of a half-received message as soon as its sender has left', async () => {
  let accepted;
  const server = await listen(`unix:path=${temporaryFolder()}/socket`, (bus) => (accepted = bus));
  cleanUp(() => server.close());
  const fd = scratchDescriptor();
  const { connection } = await connect(server.address, { peer: true });
  using message = testSignal().append('ahay', Array(16).fill(fd), Buffer.alloc(16 << 20));
  connection.send(message);
  message.unref();
  connection.close();
  expect(copiesOf(fd)).toBe(0);
  await once(accepted, 'close');
  expect(copiesOf(fd)).toBe(0);
});

it('refuses a closed descriptor after an open one, whose duplicate would take its number', () => {
  const open = scratchDescriptor();
  const closed = openSync('/dev/null', 'r');
  closeSync(closed);
  expect(() => testSignal().append('hh', open, closed)).toThrow(
    misuse('INVALID_VALUE', 'not open'),
  );
});

it('makes no new native object for a message that follows a freed one', () => {
  const natives = range(1000).map(() => {
    using message = testSignal();
    return messageStateOf(message).native;
  });
  expect(new Set(natives).size).toBe(1);
});

it('cuts a run of messages into single ones with bytesNeeded and demarshal', () => {
  const parts = ['a', 'bb'.repeat(50), ''].map((text) => testSignal().append('s', text).marshal());
  const run = Buffer.concat([...parts, Buffer.from('not a message at all')]);
  let offset = 0;
  for (const part of parts) {
    expect(Message.bytesNeeded(run.subarray(offset, offset + 15))).toBe(0);
    expect(Message.bytesNeeded(run.subarray(offset, offset + 16))).toBe(part.length);
    expect(Message.demarshal(run.subarray(offset)).marshal()).toEqual(part);
    offset += part.length;
  }
  expect(() => Message.bytesNeeded(run.subarray(offset))).toThrow(misuse('INVALID_VALUE'));
  const oversized = Buffer.from(parts[0]).fill(0xff, 4, 8);
  expect(() => Message.bytesNeeded(oversized)).toThrow(misuse('INVALID_VALUE'));
});

it("gives the version of libdbus and the machine's id, as the daemon has them", async () => {
  expect(libdbusVersion()).toBe((await output('pkg-config', ['--modversion', 'dbus-1'])).trim());
  const answer = await dbusSend(await privateBus(), DAEMON, '/', `${DAEMON}.Peer.GetMachineId`);
  expect(machineId()).toBe(/"(\w+)"/.exec(answer)![1]);
});
