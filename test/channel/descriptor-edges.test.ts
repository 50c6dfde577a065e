// Where descriptors meet the limits of libdbus and the kernel. Node cannot pass them on a socket of
// its own, so the peer is in Python.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect, Message } from 'libdbus';
import { expect, it } from 'vitest';
import { privateBus, run, temporaryFolder, waitFor } from '../harness/index.js';
import { encodeMessage } from '../harness/raw-message.js';
import {
  failure,
  open,
  pythonListener,
  rawSignal,
  record,
  scratchDescriptor,
} from '../harness/connections.js';

const HANDSHAKE = `
client = server.accept()[0]
lines = client.makefile('rb', 0)
while b'BEGIN' not in (line := lines.readline()):
    client.send(b'AGREE_UNIX_FD\\r\\n' if b'NEGOTIATE' in line else b'OK ' + b'0' * 32 + b'\\r\\n')
def send(descriptors):
    client.sendall(message[socket.send_fds(client, [message], [0] * descriptors):])
`;

/** Runs `script` once a client is in. There, `send(count)` sends `message` with descriptors. */
function peerThat(script: string, message = {}) {
  const file = join(temporaryFolder(), 'message');
  writeFileSync(file, encodeMessage({ ...rawSignal(0), ...message }));
  return pythonListener(1, `message = open('${file}', 'rb').read()`, HANDSHAKE + script);
}

it('delivers what a peer sent before it left, past the 4,096 descriptors that libdbus holds', async () => {
  const script = 'sys.stdin.readline()\nfor _ in range(18): send(253)\nsys.exit()';
  const peer = await peerThat(script, { unixFds: 253 });
  const connection = await open(peer, { peer: true, autoDispatch: false });
  peer.program.child.stdin.end();
  await peer.program.exited;
  const members = [];
  connection.addFilter((message) => void (members.push(message.member), message.unref()));
  while (connection.readWriteDispatch());
  expect(members).toEqual([...Array(18).fill('Changed'), 'Disconnected']);
});

it('keeps a big-endian message whole if it is read while it is being sent on', async () => {
  const count = 2 ** 20;
  const numbers = Buffer.alloc(4 * count, Buffer.of(0, 0, 0, 1));
  const body = Buffer.concat([Buffer.of(0, 0, 0, 0, 0, 0x40, 0, 0), numbers]);
  const peer = await peerThat(
    `send(1)
sys.stdin.readline()
back = client.makefile('rb').read(len(message))
print(back[-${4 * count}:] == (1).to_bytes(4, 'big' if back[:1] == b'B' else 'little') * ${count})`,
    { bigEndian: true, signature: 'hau', body, unixFds: 1 },
  );
  const connection = await open(peer, { peer: true });
  const messages = record(connection);
  const message = await waitFor(() => messages[0]);
  message.serial = 0;
  connection.send(message);
  expect(connection.outgoingSize).toBeGreaterThan(0);
  message.read('hau')[0].close();
  peer.program.child.stdin.end();
  expect((await peer.program.waitForOutput(/True|False/))[0]).toBe('True');
});

it('refuses to search millions of nested values for descriptors', async () => {
  const body = Buffer.alloc(8 + 8 * 10_000 + 1);
  body.writeUInt32LE(body.length - 8, 4);
  const signature = `ha${'('.repeat(32)}y${')'.repeat(32)}`;
  const peer = await peerThat('send(1)', { signature, body, unixFds: 1 });
  const messages = record(await open(peer, { peer: true }));
  const message = await waitFor(() => messages[0]);
  expect(() => message.read()).toThrow(failure('LimitsExceeded', 'too many values'));
});

it('opens at most 253 descriptors for a message that names one many times', async () => {
  const read = async (count) => {
    const body = Buffer.alloc(4 + 4 * count);
    body.writeUInt32LE(4 * count);
    const peer = await peerThat('send(1)', { signature: 'ah', body, unixFds: 1 });
    const messages = record(await open(peer, { peer: true }));
    return (await waitFor(() => messages[0])).read('ah')[0];
  };
  const descriptors = await read(253);
  expect(descriptors).toHaveLength(253);
  for (const each of descriptors) each.close();
  await expect(read(254)).rejects.toEqual(failure('LimitsExceeded', 'more than 253'));
});

it('counts the header field of descriptors towards maxSendSize', async () => {
  const { address } = await privateBus();
  const signal = { path: '/', interface: 'a.b', member: 'C', signature: 'hay' };
  const body = [scratchDescriptor(), Buffer.alloc(2000)];
  using built = Message.signal('/', 'a.b', 'C').append('hay', ...body);
  const size = built.marshal().length;

  await using roomy = await connect(address, { maxSendSize: size });
  expect(roomy.emitSignal({ ...signal, body })).toBe(true);
  await using tight = await connect(address, { maxSendSize: size - 1 });
  expect(() => tight.emitSignal({ ...signal, body })).toThrow('maxSendSize');
});

it('reports a message that the kernel refuses because too many descriptors are unread', async () => {
  const { address } = await peerThat('');
  const source = `
    const { Connection, Message } = require('libdbus');
    const connection = Connection.openSync('${address}', { peer: true });
    // The kernel exempts root.
    if (process.getuid() === 0) process.setuid(65534);
    try {
      for (let count = 0; count < 100; count++) {
        const message = Message.signal('/', 'a.b', 'C').append('ah', Array(16).fill(0));
        connection.send(message);
        message.unref();
      }
    } catch (error) {
      console.log(error.errorName, /ulimit/.test(error.message), connection.isConnected);
    }
    connection.close();`;
  const limited = ['-c', 'ulimit -n 256 && exec "$0" -e "$1"', process.execPath, source];
  expect(await run('sh', limited)).toMatchObject({
    stdout: 'org.freedesktop.DBus.Error.LimitsExceeded true true\n',
  });
});
