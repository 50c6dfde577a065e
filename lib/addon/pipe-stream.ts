import type * as stream from 'node:stream';
import { getSystemErrorName } from 'node:util';
import { addon } from './addon.js';
import { LoopHold } from './timers.js';

/** How many chunks or packets are read before timers and other I/O get a turn. */
const READS_PER_TURN = 32;

/** The addon holds each stream's callback weakly. These are waiting for their descriptor. */
const waiting = new Set<() => void>();

/** Nothing for a result that only means "not now". */
function systemError(errno: number, syscall: string): Error | undefined {
  const code = getSystemErrorName(errno);
  if (code === 'EAGAIN' || code === 'EINTR') return undefined;
  return Object.assign(new Error(`${syscall} ${code}`), { errno, code, syscall });
}

/** A Duplex over a duplicate of a pipe or socket. It holds the event loop while it waits for I/O. */
export function streamOver(fd: number): stream.Duplex {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- a tenth of a program's start-up
  const { Duplex } = require('node:stream') as typeof stream;
  const hold = new LoopHold();
  let isReading = false;
  let unwritten: { bytes: Buffer; done: (error?: Error) => void } | undefined;

  function review(): void {
    const isWaiting = !duplex.destroyed && (isReading || unwritten !== undefined);
    pipe.want(isReading, unwritten !== undefined);
    hold.set(isWaiting);
    if (isWaiting) waiting.add(onReady);
    else waiting.delete(onReady);
  }

  function write(): void {
    if (!unwritten) return;
    const { bytes, done } = unwritten;
    const written = pipe.write(bytes);
    const error = written < 0 ? systemError(written, 'write') : undefined;
    if (!error && written < bytes.length) {
      unwritten.bytes = bytes.subarray(Math.max(written, 0));
      return;
    }
    unwritten = undefined;
    done(error);
  }

  function read(): void {
    for (let reads = 0; isReading && !duplex.destroyed && reads < READS_PER_TURN; reads++) {
      const result = pipe.read();
      if (typeof result === 'number') {
        const error = systemError(result, 'read');
        if (error) duplex.destroy(error);
        return;
      }
      // A listener may ask for more during the push.
      isReading = false;
      if (duplex.push(result)) isReading = true;
    }
  }

  function onReady(): void {
    try {
      write();
      read();
    } finally {
      review();
    }
  }

  const pipe = new (addon().Pipe)(fd, onReady);
  const { hasPackets, ...sides } = pipe.traits();
  const duplex: stream.Duplex = new Duplex({
    ...sides,
    // As with a net.Socket, the other side's end closes the descriptor.
    allowHalfOpen: false,
    // Otherwise `read()` and `for await` would join packets.
    readableObjectMode: hasPackets,
    read() {
      isReading = true;
      review();
    },
    write(bytes: Buffer, _encoding, done) {
      unwritten = { bytes, done };
      write();
      review();
    },
    final(done) {
      pipe.end();
      done();
    },
    destroy(error, done) {
      const cut = unwritten;
      unwritten = undefined;
      pipe.close();
      review();
      cut?.done(error ?? new Error('The stream was destroyed before the write was complete'));
      done(error);
    },
  });
  return duplex;
}
