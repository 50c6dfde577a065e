// Runs each scenario on one kind of stream, and prints what happened in it, as JSON.
// Usage: stream-scenarios.cjs net|stream|seqpacket
const { execFileSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const { finished } = require('node:stream/promises');
const { UnixFd } = require('libdbus');

const kind = process.argv[2];
let log;
process.on('uncaughtException', (error) => log.push(`uncaught ${error.code ?? error.message}`));

const open = (fd, sides) =>
  kind === 'net' ? new net.Socket({ fd: fd.take(), ...sides }) : fd.toStream();
const note = (name) => (value) =>
  log.push(value == null ? name : `${name} ${value.code ?? String(value)}`);
const fail = () => {
  throw new Error('thrown');
};
const closed = (stream) => new Promise((resolve) => stream.once('close', resolve));

function watch(stream, events = ['end', 'finish', 'error', 'close']) {
  for (const event of events) stream.on(event, note(event));
  return stream;
}

/** The stream under test, and the other end as a bare descriptor. */
function sockets(events) {
  const [ours, theirs] = UnixFd.pair(kind === 'seqpacket' ? kind : 'stream');
  return [watch(open(ours), events), theirs];
}

function pipe(side) {
  execFileSync('mkfifo', ['fifo']);
  const reader = new UnixFd(fs.openSync('fifo', fs.constants.O_RDONLY | fs.constants.O_NONBLOCK));
  const writer = new UnixFd(fs.openSync('fifo', 'w'));
  fs.rmSync('fifo');
  return side === 'reader'
    ? [watch(open(reader, { writable: false })), writer]
    : [watch(open(writer, { readable: false })), reader];
}

const send = (peer, text) => fs.writeSync(peer.fd, text);

function receive(peer) {
  const bytes = Buffer.alloc(100);
  log.push(`peer read "${bytes.toString('utf8', 0, fs.readSync(peer.fd, bytes))}"`);
}

/** Writes until the kernel takes no more. `callback` belongs to the write that has to wait. */
function fill(stream, callback) {
  let count = 0;
  while (stream.writableLength === 0) {
    const own = ++count;
    stream.write(Buffer.alloc(50_000), (error) => own === count && callback?.(error));
  }
}

async function turns() {
  for (let turn = 0; turn < 20; turn++) await new Promise((resolve) => setTimeout(resolve));
}

const SCENARIOS = {
  async 'is only written, and the peer closes'() {
    const [stream, peer] = sockets();
    stream.write('a');
    receive(peer);
    peer.close();
    await closed(stream);
  },
  async 'ends first, and still reads'() {
    const [stream, peer] = sockets();
    await once(stream.end('a'), 'finish');
    receive(peer);
    receive(peer);
    send(peer, 'b');
    peer.close();
    await closed(stream.on('data', note('data')));
  },
  async 'is left half open'() {
    const [stream, peer] = sockets();
    stream.allowHalfOpen = true;
    const other = new Promise((resolve) => peer.toStream().end().on('data', resolve));
    await once(stream, 'end');
    await turns();
    await closed(stream.end('late'));
    log.push(String(await other));
  },
  async 'is left half open, and the peer has gone'() {
    const [stream, peer] = sockets();
    stream.allowHalfOpen = true;
    peer.close();
    await once(stream, 'end');
    stream.write('a', note('written'));
    await closed(stream);
  },
  async 'does not end before its data is read'() {
    const [stream, peer] = sockets();
    send(peer, 'a');
    peer.close();
    await turns();
    log.push(`destroyed ${stream.destroyed}`);
    await closed(stream.on('data', note('data')));
  },
  async 'answers the last chunk after an await'() {
    const [stream, peer] = sockets();
    const other = peer.toStream().end('a');
    await once(stream, 'data');
    stream.write('b');
    const [answer] = await Promise.all([other.toArray(), closed(stream)]);
    log.push(String(answer));
  },
  async 'is written after the peer has ended it'() {
    const [stream, peer] = sockets();
    peer.close();
    await closed(stream);
    await new Promise((resolve) => stream.write('a', resolve)).then(note('written'));
  },
  async 'is written after its own end'() {
    const [stream, peer] = sockets(['error', 'close']);
    stream.end().write('a', note('written'));
    await closed(stream);
    peer.close();
  },
  async 'does not finish if it is written after its own end'() {
    const [stream, peer] = sockets();
    stream.end().write('a');
    await closed(stream);
    peer.close();
  },
  async 'is ended twice, with data'() {
    const [stream, peer] = sockets();
    stream.end('a').end('b', note('ended'));
    await closed(stream);
    receive(peer);
  },
  async 'is iterated to its end'() {
    const [stream, peer] = sockets();
    const closing = closed(stream);
    send(peer, 'a');
    peer.close();
    for await (const chunk of stream) note('chunk')(chunk);
    await closing;
  },
  async 'is written after the peer has closed'() {
    const [stream, peer] = sockets();
    peer.close();
    stream.write('a', note('written'));
    await closed(stream);
  },
  async 'is reset'() {
    const [stream, peer] = sockets();
    stream.write('unread');
    peer.close();
    await closed(stream);
  },
  async 'is reset while a write waits'() {
    const [stream, peer] = sockets();
    fill(stream);
    peer.close();
    await closed(stream);
  },
  async 'is reset, with no listener for errors'() {
    const [stream, peer] = sockets(['close']);
    stream.write('unread');
    peer.close();
    await closed(stream);
  },
  async 'is destroyed'() {
    const [stream, peer] = sockets();
    stream.destroy().destroy();
    receive(peer);
    stream.write('a', note('written'));
    await closed(stream);
  },
  async 'is destroyed with an error'() {
    const [stream, peer] = sockets();
    const result = finished(stream).catch((error) => error.message);
    await closed(stream.destroy(new Error('mine')));
    log.push(await result);
    receive(peer);
  },
  async 'is destroyed while a write waits'() {
    const [stream, peer] = sockets();
    fill(stream, () => log.push('called back'));
    await closed(stream.destroy());
    peer.close();
  },
  async 'is destroyed by its data listener'() {
    const [stream, peer] = sockets();
    send(peer, 'a');
    peer.close();
    await closed(stream.on('data', () => stream.destroy()));
  },
  async 'has a data listener that throws'() {
    const [stream, peer] = sockets();
    stream.on('data', note('data')).on('data', fail);
    for (const text of ['a', 'b']) {
      send(peer, text);
      await once(process, 'uncaughtException');
    }
    peer.close();
    await closed(stream);
  },
  async 'has an error listener that throws'() {
    const [stream, peer] = sockets();
    peer.close();
    stream.on('error', fail).write('a');
    await closed(stream);
  },
  async 'has a close listener that throws'() {
    const [stream, peer] = sockets();
    stream.on('close', fail);
    peer.close();
    await once(process, 'uncaughtException');
  },
  async 'has a write callback that throws'() {
    const [stream, peer] = sockets(['error', 'close']);
    fill(stream, fail);
    const other = peer.toStream().resume();
    await once(process, 'uncaughtException');
    other.end('a');
    await once(stream, 'data').then(note('data'));
    await closed(stream.destroy());
  },
  async 'reads a pipe to its end'() {
    const [stream, peer] = pipe('reader');
    send(peer, 'a');
    peer.close();
    await closed(stream.on('data', note('data')));
  },
  async 'leaves a pipe unread, whose writer closes'() {
    const [stream, peer] = pipe('reader');
    peer.close();
    await closed(stream);
  },
  async 'writes a pipe to its end'() {
    const [stream, peer] = pipe('writer');
    await closed(stream.end('a'));
    receive(peer);
    receive(peer);
  },
  async 'writes a pipe whose reader closes while a write waits'() {
    const [stream, peer] = pipe('writer');
    fill(stream, note('written'));
    peer.close();
    await closed(stream);
  },
  // In the rest, only the stream can keep the process running until the timer fires.
  async 'holds the process for its close'() {
    const [stream, peer] = sockets([]);
    setTimeout(() => peer.close(), 20).unref();
    await closed(stream).then(note('close'));
  },
  async 'holds the process while it flows'() {
    const [stream, peer] = sockets([]);
    stream.resume();
    await new Promise((resolve) => setTimeout(resolve, 20).unref());
    log.push(`destroyed ${stream.destroyed}`);
    peer.close();
  },
  async 'holds the process while a write waits'() {
    const [stream, peer] = pipe('writer');
    fill(stream);
    setTimeout(() => peer.close(), 20).unref();
    await closed(stream);
  },
};

async function main() {
  const logs = {};
  process.on('exit', () => fs.writeSync(1, JSON.stringify(logs)));
  for (const [name, scenario] of Object.entries(SCENARIOS)) {
    log = [];
    logs[name] = log;
    await scenario();
  }
  logs.done = [];
}

main();
