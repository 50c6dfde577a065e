import { closeSync, fstatSync } from 'node:fs';
import type { Duplex } from 'node:stream';
import { addon, addonIfLoaded } from '../../addon/addon.js';
import { streamOver } from '../../addon/pipe-stream.js';
import { typeError } from '../../support/misuse.js';
import { badArgument, invalidState } from '../../support/options.js';
import { callNative } from '../errors.js';
import { shareWithCopies } from '../brand.js';

/**
 * What the finalizer of a `UnixFd` receives. Descriptor numbers are reused, so ownership is tracked
 * by this object's identity.
 */
interface Ownership {
  readonly fd: number;
}

/** @internal Every copy of the package knows this key. */
export const CLOSES_AFTER_SEND = Symbol.for('libdbus.closesAfterSend');

const owned = new Set<Ownership>();
const forgotten = new FinalizationRegistry(closeAbandoned);

/**
 * Closes through the addon if it opened the descriptor, and otherwise through `fs`: a worker tracks
 * what `fs` has opened, and would close that number again when it exits.
 */
function closeDescriptor(fd: number): void {
  if (!addonIfLoaded()?.closeDescriptor(fd)) closeSync(fd);
}

function closeAbandoned(ownership: Ownership): void {
  if (!owned.delete(ownership)) return;
  try {
    closeDescriptor(ownership.fd);
  } catch {
    // There is no caller to tell, and an exception from a finalizer would end the process.
  }
}

const emptyHandle = (): Error =>
  typeError('ERR_DBUS_EMPTY_HANDLE', 'the UnixFd has been closed or taken');

export function isDescriptorNumber(value: unknown): value is number {
  return typeof value === 'number' && (value | 0) === value && value >= 0;
}

/** Owns a file descriptor: what an `h` is received as. A forgotten one closes when collected. */
export class UnixFd {
  readonly #ownership: Ownership;
  #closesAfterSend = false;

  /** Takes ownership of `fd`: nothing else may close it. */
  constructor(fd: number) {
    if (!isDescriptorNumber(fd)) throw badArgument('fd', 'a file descriptor number', fd);
    this.#ownership = { fd };
    owned.add(this.#ownership);
    forgotten.register(this, this.#ownership, this.#ownership);
  }

  /** Two connected sockets. With `'seqpacket'`, each write arrives as one packet. */
  static pair(type: 'stream' | 'seqpacket' = 'stream'): [UnixFd, UnixFd] {
    if (type !== 'stream' && type !== 'seqpacket') {
      throw badArgument('type', "'stream' or 'seqpacket'", type);
    }
    const [one, other] = callNative(() => addon().socketPair(type === 'seqpacket'));
    return [new UnixFd(one), new UnixFd(other)];
  }

  /** The descriptor, which stays owned by this object. Throws after `close()` or `take()`. */
  get fd(): number {
    if (owned.has(this.#ownership)) return this.#ownership.fd;
    throw emptyHandle();
  }

  /** Gives up ownership and returns the descriptor, which the caller must close. */
  take(): number {
    const fd = this.#release();
    addonIfLoaded()?.disownDescriptor(fd);
    return fd;
  }

  /**
   * A stream over a pipe or socket, which takes the descriptor over and makes it non-blocking. On a
   * packet socket, one `write` is one packet and so is one `data` event.
   *
   * - It ends, closes and fails as a `net.Socket` does. It closes when the other side ends, unless you
   *   set `allowHalfOpen`. A failure is an `error` event with a `code` such as `EPIPE` or `ECONNRESET`.
   * - It reads ahead from the start, so it also closes if you only write. Unread data delays `end`
   *   and `close`: call `resume()` to drop it.
   * - It keeps the process alive while it has data to write, and while it waits for the other side
   *   once you have read from it or listened for `end` or `close`. A stream that nothing listens to
   *   lets the process exit, and closes when it is garbage-collected.
   * - A write that `destroy()` cuts short fails with `ECANCELED`.
   * - Other processes' copies of the descriptor become non-blocking too.
   * - A file or a device is refused: use `fs.createReadStream('', { fd: file.take() })`.
   */
  toStream(): Duplex {
    if (!addon().isSocket(this.fd) && !fstatSync(this.fd).isFIFO()) {
      throw invalidState(
        'toStream() takes a pipe or a socket. For a file or a device, pass take() as the fd option of fs.createReadStream or fs.createWriteStream',
      );
    }
    const stream = callNative(() => streamOver(this.fd), 'Cannot make a stream');
    this.close();
    return stream;
  }

  /**
   * Has the descriptor closed once its message is sent, refused or dropped. Returns this same object.
   *
   * It works at any depth of an argument, a result, a signal or a property's value, and in
   * `Message.append`. A message that has to wait keeps a duplicate, as does a stored property, so this
   * one may close sooner. It serves one message: a getter needs a new descriptor each time, and a field
   * of `exportObject` cannot hold one. One that you never pass on, as when a handler throws first, is
   * still yours to close.
   */
  closeAfterSend(): this {
    if (!owned.has(this.#ownership)) throw emptyHandle();
    this.#closesAfterSend = true;
    return this;
  }

  /** @internal */
  get [CLOSES_AFTER_SEND](): boolean {
    return this.#closesAfterSend;
  }

  /** Closes the descriptor. Does nothing after `close()` or `take()`. */
  close(): void {
    if (owned.has(this.#ownership)) closeDescriptor(this.#release());
  }

  /** Closes the descriptor at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `UnixFd { ${owned.has(this.#ownership) ? `fd: ${this.#ownership.fd}` : '<empty>'} }`;
  }

  #release(): number {
    const { fd } = this;
    owned.delete(this.#ownership);
    forgotten.unregister(this.#ownership);
    return fd;
  }
}

shareWithCopies(UnixFd, 'UnixFd', ({ close }) => typeof close === 'function');
