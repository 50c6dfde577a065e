import { type DescriptorSource, setDescriptorSource } from '../values/unix-fd.js';
import type { Credentials } from './credentials.js';
import { loadBinary } from './load-binary.js';

/** Starts empty. See native/handle_wrap.h. */
export interface NativeHandle {
  assign(other: this): void;
  steal(other: this): void;
  reset(): void;
  isValid(): boolean;
}

/** Descriptor numbers that stand for the `h` values of encoded bytes. */
type Fds = readonly number[] | undefined;

export interface NativeMessage extends NativeHandle {
  create(type: number): void;
  load(bytes: Uint8Array, length: number, fds: Fds, tail?: Uint8Array): void;
  copyFrom(other: NativeMessage): void;
  append(bytes: Uint8Array, length: number, fds: Fds): void;
  /** Counts that many more bytes towards the next collection. */
  weigh(bytes: number): void;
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

export interface NativePendingCall extends NativeHandle {
  cancel(): void;
}

/** The serial of a sent message, negated if output is left waiting. */
export type SendResult = number;

export interface NativeConnection extends NativeHandle {
  /** The addon holds `onWake` weakly. */
  start(onWake: (isNewTurn: number) => number): void;
  close(): void;
  shutdown(): void;
  schedule(): void;
  setReading(reading: boolean): void;
  setKeepAlive(keepAlive: boolean): void;
  readWrite(timeout: number): void;
  receive(slab: Buffer, offset: number): number;
  receiveAlone(carrier: NativeMessage): Buffer;
  sendBytes(bytes: Uint8Array, length: number, fds: Fds, tail?: Uint8Array): SendResult;
  send(message: NativeMessage, preallocated: boolean): SendResult;
  sendWithReply(message: NativeMessage, timeout: number, pending: NativePendingCall): SendResult;
  preallocate(): void;
  freePreallocated(): void;
  canSendDescriptors(): boolean;
  serverId(): string | undefined;
  peerCredentials(): Credentials;
  isConnected(): boolean;
  isAuthenticated(): boolean;
  isAnonymous(): boolean;
  outgoingSize(): number;
  outgoingUnixFds(): number;
  maxMessageSize(): number;
  maxReceivedSize(): number;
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

interface Addon extends DescriptorSource {
  Message: new () => NativeMessage;
  PendingCall: new () => NativePendingCall;
  Connection: new () => NativeConnection;
  /** The addon holds `onDone` weakly. */
  Opener: new (address: string, onDone: () => void) => NativeOpener;
  /** The addon holds `onReady` weakly. */
  Server: new (
    address: string,
    mechanism: string,
    allowedUids: readonly number[] | null,
    allowAnonymous: boolean,
    onReady: () => void,
  ) => NativeServer;
  duplicateDescriptors(fds: readonly number[]): number[];
  machineId(): string;
  readonly isWorker: boolean;
}

let loaded: Addon | undefined;

/** Loads on first use, so that importing the package works where D-Bus does not. */
export function addon(): Addon {
  if (loaded) return loaded;
  loaded = loadBinary() as Addon;
  setDescriptorSource(loaded);
  return loaded;
}
