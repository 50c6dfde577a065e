import type * as workerThreads from 'node:worker_threads';
import type { Credentials } from './credentials.js';
import { loadBinary } from './load-binary.js';
import { deferrer } from './thread-loop.js';

/** Descriptor numbers that stand for the `h` values of encoded bytes. */
type Fds = readonly number[] | undefined;

/** Starts empty, as a connection does. See native/handles/handle_wrap.h. */
export interface NativeMessage {
  isValid(): boolean;
  reset(): void;
  create(type: number): void;
  load(bytes: Uint8Array, length: number, fds: Fds, tail?: Uint8Array): void;
  copyFrom(other: NativeMessage): void;
  append(bytes: Uint8Array, length: number, fds: Fds): void;
  /** Tells V8 of that many more bytes of external memory, so that it collects sooner. */
  addExternalMemory(bytes: number): void;
  marshal(): Buffer;
  size(): number;
  duplicateDescriptors(): number[];
  type(): number;
  signature(): string;
  text(field: number): string | undefined;
  setText(field: number, text: string | undefined): void;
  flags(): number;
  setFlags(flags: number): void;
  serial(): number;
  setSerial(serial: number): void;
  replySerial(): number;
  setReplySerial(serial: number): void;
}

/** What does not change once authentication has ended. */
export interface AuthInfo {
  readonly isAuthenticated: boolean;
  readonly isAnonymous: boolean;
  readonly canSendFds: boolean;
  readonly serverId: string | undefined;
  readonly credentials: Credentials;
}

/** Each send method returns the number of unsent bytes. See native/handles/connection.h. */
export interface NativeConnection {
  isValid(): boolean;
  start(onWake: (hasStatusChanged: number) => void): void;
  close(): void;
  setDemand(reading: boolean, backlog: boolean): void;
  readWrite(timeout: number): void;
  readWaiting(): void;
  /** Whether the other side may hold messages that the socket had no room for. */
  isBackedUp(): boolean;
  /** The bytes written to the slab, or -1 if the next message has to be received alone. */
  receive(slab: Buffer, offset: number): number;
  receiveAlone(carrier: NativeMessage): Buffer;
  sendBytes(serial: number, bytes: Uint8Array, length: number, fds: Fds, tail?: Uint8Array): number;
  send(message: NativeMessage, preallocated: boolean): number;
  preallocate(): void;
  freePreallocated(): void;
  isConnected(): boolean;
  authInfo(): AuthInfo;
  peerHasUnreadBytes(): boolean;
  /** Turns off the check, on each send, of whether the other side has disconnected. */
  markAsBus(): void;
  outgoingSize(): number;
  outgoingUnixFds(): number;
  setMaxMessageSize(size: number): void;
  setMaxReceivedSize(size: number): void;
}

export interface NativeOpener {
  wait(timeout: number): boolean;
  finish(connection: NativeConnection): void;
  abandon(): void;
}

export interface NativeServer {
  address(): string;
  accept(connection: NativeConnection): boolean;
  setAccepting(accepting: boolean): void;
  close(): void;
}

/** A failure is a negated errno. */
export interface NativePipe {
  traits(): { readable: boolean; writable: boolean; hasPackets: boolean };
  want(read: boolean, write: boolean): void;
  read(): Buffer | null | number;
  write(bytes: Uint8Array): number;
  end(): void;
  close(): void;
}

export interface NativeAlarm {
  /** With `Infinity` it stops. */
  set(delay: number): void;
}

/** The addon holds every callback weakly. */
interface Addon {
  Message: new () => NativeMessage;
  Connection: new () => NativeConnection;
  Opener: new (address: string, onDone: () => void) => NativeOpener;
  Server: new (
    address: string,
    mechanism: string,
    allowedUids: readonly number[] | null,
    allowAnonymous: boolean,
    onReady: () => void,
  ) => NativeServer;
  Alarm: new (onDue: () => void) => NativeAlarm;
  Pipe: new (fd: number, onReady: () => void) => NativePipe;
  duplicateDescriptors(fds: readonly number[]): number[];
  socketPair(hasPackets: boolean): [number, number];
  /** False, with nothing closed, for a descriptor that the addon did not open. */
  closeDescriptor(fd: number): boolean;
  /** Like `dup2(from, to)` followed by `close(from)`. Returns false on failure. */
  moveDescriptor(from: number, to: number): boolean;
  isSocket(fd: number): boolean;
  disownDescriptor(fd: number): void;
  machineId(): string;
  libdbusVersion(): string;
  isPrivileged(): boolean;
  /** Chooses the loop: libuv's, or with `defer`, `ThreadLoop`. See native/loop/back_ends.h. */
  useLoop(defer?: (hasSteps: boolean) => boolean): void;
  readonly resumeLoop: () => void;
  readonly stepLoop: () => boolean;
  holdLoop(oneMore: boolean): void;
  isUvWorker(): boolean;
}

let loaded: Addon | undefined;

/** Bun and Deno export libuv's functions, but do not implement them. */
const hasLibuv = (): boolean =>
  !('bun' in process.versions || 'deno' in process.versions) &&
  process.env['LIBDBUS_LOOP'] !== 'thread';

/** Returns the addon, and attaches it to the event loop on first use. Throws if it cannot load. */
export function addon(): Addon {
  if (loaded) return loaded;
  const binary = loadBinary() as Addon;
  binary.useLoop(hasLibuv() ? undefined : deferrer(binary.resumeLoop, binary.stepLoop));
  loaded = binary;
  return binary;
}

export const addonIfLoaded = (): Addon | undefined => loaded;

let onWorker: boolean | undefined;

/** Avoids node:worker_threads, which loads Node's streams: a tenth of a program's start-up. */
export function isWorker(): boolean {
  onWorker ??= hasLibuv()
    ? addon().isUvWorker()
    : // eslint-disable-next-line @typescript-eslint/no-require-imports -- see above
      !(require('node:worker_threads') as typeof workerThreads).isMainThread;
  return onWorker;
}
