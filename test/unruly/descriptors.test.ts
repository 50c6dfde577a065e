import { Variant } from 'libdbus';
import { describe, expect, test } from 'vitest';
import { pipe, standard } from '../harness/exporting.js';
import { countDescriptors, encodeMessage, output } from '../harness/index.js';
import { MODES, startTarget, TARGET } from './helpers.js';

describe.each(MODES)('through %s, a service survives unwanted descriptors', (mode) => {
  async function setUp() {
    const [target, { writer }] = await Promise.all([startTarget(mode), pipe()]);
    const sixteen = [new Variant('ah', Array(16).fill(writer))];
    return { ...target, ...(await target.client()), sixteen };
  }

  test('in calls and signals that nothing takes, and closes them at once', async () => {
    const { program, bus, call, sixteen, expectOthersServed } = await setUp();
    await expectOthersServed();
    const before = countDescriptors(program.pid);
    for (let round = 0; round < 100; round++) {
      bus.emitSignal({
        ...TARGET,
        interface: 'a.b',
        member: 'News',
        signature: 'v',
        body: sixteen,
      });
      await expect(call('Missing', 'v', sixteen)).rejects.toMatchObject(standard('UnknownMethod'));
      await expect(call('Bytes', 'v', sixteen)).rejects.toMatchObject(standard('InvalidArgs'));
    }
    await expectOthersServed();
    expect(countDescriptors(program.pid)).toBe(before);
  });

  test('in a variant that the handler ignores, three times as many as it can have open', async () => {
    const { call, sixteen, expectOthersServed } = await setUp();
    for (let round = 0; round < 768; round++) await call('Ignore', 'v', sixteen);
    await expectOthersServed();
  });

  test('in signals whose listener ignores them', async () => {
    const { bus, call, sixteen, expectOthersServed } = await setUp();
    const signal = { ...TARGET, interface: 'a.b', member: 'Unread', signature: 'v', body: sixteen };
    for (let round = 0; round < 768; round++) {
      bus.emitSignal(signal);
      await call('Ignore', 'v', ['']);
    }
    await expectOthersServed();
  });

  test('in calls that async handlers hold, by refusing more', async () => {
    const { call, other, sixteen, expectOthersServed } = await setUp();
    const held = Array.from({ length: 16 }, () => call('Hold', 'v', sixteen));
    for (let round = 0; round < 300; round++) {
      await expect(call('Hold', 'v', sixteen)).rejects.toMatchObject(standard('LimitsExceeded'));
    }
    await expectOthersServed();
    expect(await other.call('Release')).toBe(16);
    await Promise.all(held);
  });
});

// Neither this package nor a Node socket can send such a message.
const SEND_WITH_ONE_DESCRIPTOR = String.raw`
import os, socket, sys
peer = socket.socket(socket.AF_UNIX)
peer.settimeout(30)
peer.connect(sys.argv[1])
for line in [b'\0AUTH EXTERNAL ' + str(os.getuid()).encode().hex().encode(), b'NEGOTIATE_UNIX_FD']:
    peer.sendall(line + b'\r\n')
    peer.recv(256)
peer.sendall(b'BEGIN\r\n' + bytes.fromhex(sys.argv[2]))
peer.recv(4096)
socket.send_fds(peer, [bytes.fromhex(sys.argv[3])], [0])
heard = b''
while b'LimitsExceeded' not in heard:
    heard += peer.recv(4096) or sys.exit('disconnected')
print(heard)`;

test('a call that names one descriptor 1,000 times is refused, and leaves none open', async () => {
  const { address, program, expectOthersServed } = await startTarget('listen');
  const before = countDescriptors(program.pid);
  const body = [{ signature: 'ah', value: Array(1000).fill(0) }];
  const messages = [
    { ...TARGET, member: 'Heard' },
    { ...TARGET, member: 'Hold', serial: 2, unixFds: 1, signature: 'v', body },
  ].map((message) => encodeMessage(message).toString('hex'));
  const args = ['-c', SEND_WITH_ONE_DESCRIPTOR, address.split('=')[1], ...messages];
  expect(await output('/usr/bin/python3', args)).toContain('LimitsExceeded');
  await program.waitFor(() => countDescriptors(program.pid) === before);
  await expectOthersServed();
});
