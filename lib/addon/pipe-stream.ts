import type * as stream from 'node:stream';
import { getSystemErrorName } from 'node:util';
import { addon } from './addon.js';
import { LoopHold, nextTurn } from './timers.js';

type WriteCallback = (error?: Error) => void;

/** A listener for one of these events means that the program is waiting for the other side. */
const AWAITED_EVENTS: unknown[] = ['data', 'readable', 'end', 'close'];

/** Keeps the callbacks of waiting streams from being collected: the addon holds them weakly. */
const waiting = new Set<() => void>();

/** Returns `undefined` for an errno that only means "try again". */
function systemError(errno: number, syscall: string): Error | undefined {
  const code = getSystemErrorName(errno);
  if (code === 'EAGAIN' || code === 'EINTR') return undefined;
  return Object.assign(new Error(`${syscall} ${code}`), { errno, code, syscall });
}

const writeError = (code: string, message: string): Error =>
  Object.assign(new Error(message), { code });

/** After the other side has ended the stream, a write fails with `EPIPE`, as on a net.Socket. */
function failLaterWrites(duplex: stream.Duplex): void {
  if (duplex.allowHalfOpen) return;
  const write = duplex.write.bind(duplex) as (...args: unknown[]) => boolean;
  duplex.write = (...args: unknown[]) => {
    if (!duplex.writableEnded) return write(...args);
    const error = writeError('EPIPE', 'This socket has been ended by the other party');
    const callback = args.at(-1);
    if (typeof callback === 'function') process.nextTick(callback, error);
    duplex.destroy(error);
    return false;
  };
}

/**
 * A Duplex over a duplicate of a pipe or socket, which ends, closes and fails as a net.Socket does.
 * It keeps the process alive while it waits to write, or to read what the program is waiting for.
 */
export function streamOver(fd: number): stream.Duplex {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- a tenth of a program's start-up
  const { Duplex } = require('node:stream') as typeof stream;
  const hold = new LoopHold();
  let isReading = false;
  let isAwaited = false;
  let unwritten: { bytes: Buffer; done: WriteCallback } | undefined;

  function updateDemand(): void {
    const isWaiting = (isReading && isAwaited) || unwritten !== undefined;
    pipe.want(isReading, unwritten !== undefined);
    hold.set(isWaiting);
    if (isWaiting) waiting.add(onReady);
    else waiting.delete(onReady);
  }

  function onAwaited(): void {
    isAwaited = true;
    updateDemand();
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
    updateDemand();
    done(error);
  }

  /**
   * Reads one chunk per turn of the event loop, so that code that awaits it runs before the next.
   */
  function read(): void {
    if (!isReading) return;
    const result = pipe.read();
    if (typeof result === 'number') {
      const error = systemError(result, 'read');
      if (error) duplex.destroy(error);
    } else {
      deliver(result);
    }
  }

  /** A listener may throw during the push, ask for more, or destroy the stream. */
  function deliver(chunk: Buffer | null): void {
    let hasRoom = chunk !== null;
    isReading = false;
    try {
      hasRoom = duplex.push(chunk);
    } finally {
      if (hasRoom && !duplex.destroyed) isReading = true;
      updateDemand();
    }
    // Only a read makes a stream emit `end`.
    if (chunk === null) duplex.read(0);
  }

  function onReady(): void {
    try {
      read();
    } finally {
      write();
    }
  }

  const pipe = new (addon().Pipe)(fd, onReady);
  const { hasPackets, ...sides } = pipe.traits();
  const duplex: stream.Duplex = new Duplex({
    ...sides,
    allowHalfOpen: false,
    // Duplex's own would lack `hadError`, and never come if the `error` event throws.
    emitClose: false,
    // Otherwise `read()` and `for await` would join packets.
    readableObjectMode: hasPackets,
    read() {
      isReading = true;
      updateDemand();
    },
    write(bytes: Buffer, _encoding, done) {
      unwritten = { bytes, done };
      write();
      updateDemand();
    },
    final(done) {
      pipe.end();
      // As on a net.Socket, a stream that is destroyed in this turn never finishes.
      nextTurn(done);
    },
    destroy(error, done) {
      const interrupted = unwritten;
      unwritten = undefined;
      isReading = false;
      pipe.close();
      updateDemand();
      if (interrupted) {
        const message = 'The stream was destroyed before the write was complete';
        nextTurn(() => interrupted.done(error ?? writeError('ECANCELED', message)));
      }
      nextTurn(() => duplex.emit('close', error !== null));
      done(error);
    },
  });
  duplex.on('end', () => failLaterWrites(duplex));
  duplex.on('resume', onAwaited);
  duplex.on('newListener', (event) => {
    if (AWAITED_EVENTS.includes(event)) onAwaited();
  });
  // Only reading shows that the other side has ended. A pipe that is open both ways never ends, and
  // would read its own writes.
  if (addon().isSocket(fd) || !sides.writable) duplex.read(0);
  return duplex;
}
