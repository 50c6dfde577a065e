import { inspect, type InspectOptions, types } from 'node:util';
import { Field, Flag, MAX_SERIAL, MessageType } from '../values/header.js';
import { typeError } from '../support/misuse.js';
import {
  checkBusName,
  checkErrorName,
  checkMemberName,
  checkSendableInterface,
  checkSendablePath,
  type NameCheck,
} from '../values/names.js';
import { parseSignature } from '../values/signature.js';
import type { Inputs, Signature, Values } from '../values/types.js';
import type { NativeMessage } from '../addon/addon.js';
import { nativeMessages } from '../addon/pools.js';
import { missingDescriptor } from '../values/descriptors/received.js';
import { fromNativeValue } from '../values/errors.js';
import { Handle, Reference } from './handle.js';
import { type Incoming, MESSAGE_KINDS, type MessageKind } from '../channel/incoming.js';
import { MessageCursor } from './message-cursor.js';
import {
  sizeFromHeader,
  appendTo,
  messageStateOf,
  copyMessage,
  BYTES_PER_DESCRIPTOR,
  FIXED_HEADER_SIZE,
  loadMessage,
  MessageState,
  wireOf,
  writableStateOf,
} from './message-state.js';
import { MessageWriter } from './message-writer.js';
import { badArgument, checkBoolean, checkInteger, invalidState } from '../support/options.js';

const invalidBytes = (why: string): TypeError =>
  typeError('ERR_DBUS_INVALID_VALUE', `bytes: ${why}`);

function blank(kind: unknown): Reference<MessageState> {
  const index = MESSAGE_KINDS.indexOf(kind as MessageKind);
  if (index < 0) throw badArgument('type', `one of ${MESSAGE_KINDS.join(', ')}`, kind);
  const native = nativeMessages.take();
  native.create(index + 1);
  return new Reference(new MessageState(native));
}

function adopt(native: NativeMessage, bodySize: number, descriptors = 0): Message {
  return new Message(new Reference(new MessageState(native, bodySize, descriptors)));
}

/** A handle to a libdbus message. Sending locks it. Setting a name to `undefined` removes it. */
export class Message extends Handle {
  /** A message with an empty header and no arguments. */
  constructor(type: MessageKind);
  /** @internal */
  constructor(contents: Reference<MessageState>);
  constructor(source: MessageKind | Reference<MessageState>) {
    super(source instanceof Reference ? source : blank(source));
  }

  /** A method call. Between peers it needs no destination. */
  static methodCall(
    destination: string | null | undefined,
    path: string,
    interfaceName: string | null | undefined,
    member: string,
  ): Message {
    const message = new Message('methodCall');
    message.destination = destination ?? undefined;
    message.path = checkSendablePath(path, 'path');
    message.interface = interfaceName ?? undefined;
    message.member = checkMemberName(member, 'member');
    return message;
  }

  /** A signal, for everyone who listens unless its `destination` is set. */
  static signal(path: string, interfaceName: string, member: string): Message {
    const message = new Message('signal');
    message.path = checkSendablePath(path, 'path');
    message.interface = checkSendableInterface(interfaceName, 'interface');
    message.member = checkMemberName(member, 'member');
    message.noReply = true;
    return message;
  }

  /** The reply to a call that succeeded. */
  static methodReturn(call: Message): Message {
    return replyTo(call, 'methodReturn');
  }

  /** The reply to a call that failed. */
  static error(call: Message, errorName: string, text?: string): Message {
    const message = replyTo(call, 'error');
    message.errorName = checkErrorName(errorName, 'errorName');
    return text === undefined ? message : message.append('s', text);
  }

  /** The first message in `bytes`, which libdbus validates. It cannot have descriptors. */
  static demarshal(bytes: Uint8Array): Message {
    const size = Message.bytesNeeded(bytes);
    // A copy, since another thread could change shared memory after it has been checked.
    const input = Buffer.from(size > 0 ? bytes.subarray(0, size) : []);
    if (size === 0 || input.length < size) throw invalidBytes('the message is cut short');
    let native: NativeMessage;
    try {
      native = loadMessage(input);
    } catch (error) {
      throw fromNativeValue(error);
    }
    const type = native.type();
    if (type > MessageType.Signal) throw invalidBytes(`unknown message type ${type}`);
    return adopt(native, input.length);
  }

  /**
   * The size of the first message in `bytes`, of which only the first 16 have to be there. With
   * fewer it is 0. Throws if no message starts that way.
   */
  static bytesNeeded(bytes: Uint8Array): number {
    if (!types.isUint8Array(bytes)) throw badArgument('bytes', 'a Uint8Array', bytes);
    const header = Buffer.from(bytes.byteLength > 0 ? bytes.subarray(0, FIXED_HEADER_SIZE) : []);
    if (header.length < FIXED_HEADER_SIZE) return 0;
    const size = sizeFromHeader(header);
    if (size === undefined) throw invalidBytes('no message has that byte order or that length');
    return size;
  }

  /** What kind of message this is. */
  get type(): MessageKind {
    return MESSAGE_KINDS[messageStateOf(this).native.type() - 1]!;
  }

  /** The signature of all the arguments. */
  get signature(): string {
    return messageStateOf(this).native.signature();
  }

  /** The object that a call goes to or a signal comes from. */
  get path(): string | undefined {
    return this.#text(Field.Path);
  }
  set path(value: string | undefined) {
    this.#setText(Field.Path, value, checkSendablePath, 'path');
  }

  /** The interface of the method or signal. */
  get interface(): string | undefined {
    return this.#text(Field.Interface);
  }
  set interface(value: string | undefined) {
    this.#setText(Field.Interface, value, checkSendableInterface, 'interface');
  }

  /** The name of the method or signal. */
  get member(): string | undefined {
    return this.#text(Field.Member);
  }
  set member(value: string | undefined) {
    this.#setText(Field.Member, value, checkMemberName, 'member');
  }

  /** The name of the error, for an error reply. */
  get errorName(): string | undefined {
    return this.#text(Field.ErrorName);
  }
  set errorName(value: string | undefined) {
    this.#setText(Field.ErrorName, value, checkErrorName, 'errorName');
  }

  /** The bus name that the message is for. */
  get destination(): string | undefined {
    return this.#text(Field.Destination);
  }
  set destination(value: string | undefined) {
    this.#setText(Field.Destination, value, checkBusName, 'destination');
  }

  /** The unique name of the sender, which a bus fills in. A direct peer can write anything here. */
  get sender(): string | undefined {
    return this.#text(Field.Sender);
  }
  set sender(value: string | undefined) {
    this.#setText(Field.Sender, value, checkBusName, 'sender');
  }

  /** 0 until the message is sent. */
  get serial(): number {
    return messageStateOf(this).native.serial();
  }
  set serial(value: number) {
    writableStateOf(this).native.setSerial(checkInteger(value, 'serial', 0, MAX_SERIAL));
  }

  /** The serial of the call that this message answers, or 0. */
  get replySerial(): number {
    return messageStateOf(this).native.replySerial();
  }
  set replySerial(value: number) {
    writableStateOf(this).native.setReplySerial(checkInteger(value, 'replySerial', 1, MAX_SERIAL));
  }

  /** Whether the sender wants no reply. */
  get noReply(): boolean {
    return this.#flag(Flag.NoReply);
  }
  set noReply(value: boolean) {
    this.#setFlag(Flag.NoReply, checkBoolean(value, 'noReply'));
  }

  /** Whether the bus may start the destination's service. True by default. */
  get autoStart(): boolean {
    return !this.#flag(Flag.NoAutoStart);
  }
  set autoStart(value: boolean) {
    this.#setFlag(Flag.NoAutoStart, !checkBoolean(value, 'autoStart'));
  }

  /** Whether the caller will wait while the user is asked for permission. */
  get allowInteractiveAuthorization(): boolean {
    return this.#flag(Flag.Interactive);
  }
  set allowInteractiveAuthorization(value: boolean) {
    this.#setFlag(Flag.Interactive, checkBoolean(value, 'allowInteractiveAuthorization'));
  }

  /** Whether this is a call of that method. One without an interface matches any. */
  isMethodCall(interfaceName: string, member: string): boolean {
    return (
      this.type === 'methodCall' &&
      this.member === member &&
      (this.interface ?? interfaceName) === interfaceName
    );
  }

  /** Whether this is that signal. */
  isSignal(interfaceName: string, member: string): boolean {
    return this.type === 'signal' && this.member === member && this.interface === interfaceName;
  }

  /** Whether this is an error reply, and if a name is given, one of that name. */
  isError(errorName?: string): boolean {
    return this.type === 'error' && (errorName === undefined || this.errorName === errorName);
  }

  /** True once the message has been sent or locked. Changing it then throws. */
  get isLocked(): boolean {
    return messageStateOf(this).isLocked;
  }

  /** Whether the message carries descriptors. */
  get containsUnixFds(): boolean {
    return messageStateOf(this).descriptors > 0;
  }

  /** Forbids further changes. */
  lock(): void {
    messageStateOf(this).isLocked = true;
  }

  /** An independent, unlocked message with no serial and no data. */
  copy(): Message {
    const { native, bodySizeBound, descriptors } = messageStateOf(this);
    return adopt(copyMessage(native), bodySizeBound, descriptors);
  }

  /** The message as it goes over the wire, without its descriptors. */
  marshal(): Buffer {
    return messageStateOf(this).native.marshal();
  }

  /** Adds arguments. If one is refused, the message stays as it was. */
  append<S extends string>(signature: Signature<S>, ...values: Inputs<S>): this {
    appendTo(this, signature, values);
    return this;
  }

  /** Adds arguments step by step, opening and closing containers. */
  writer(): MessageWriter {
    writableStateOf(this);
    return new MessageWriter(this);
  }

  /**
   * All the arguments. Throws if a signature is given and the message has another. Each call
   * returns new duplicates of the descriptors.
   */
  read<S extends string = string>(signature?: Signature<S>): Values<S> {
    const { native, descriptors } = messageStateOf(this);
    if (signature !== undefined && signature !== native.signature()) {
      parseSignature(signature);
      throw typeError(
        'ERR_DBUS_SIGNATURE_MISMATCH',
        `expected the signature "${signature}", and the message has "${native.signature()}"`,
      );
    }
    const wire = wireOf(native);
    wire.ownsBuffer = true;
    if (descriptors > 0) wire.carrier = native;
    return wire.args() as Values<S>;
  }

  /** The arguments if this is a call of that method with that signature, or else `undefined`. */
  readMethodCall<S extends string>(
    interfaceName: string,
    member: string,
    signature: Signature<S>,
  ): Values<S> | undefined {
    return this.#readIf(this.isMethodCall(interfaceName, member), signature);
  }

  /** The arguments if this is that signal with that signature, or else `undefined`. */
  readSignal<S extends string>(
    interfaceName: string,
    member: string,
    signature: Signature<S>,
  ): Values<S> | undefined {
    return this.#readIf(this.isSignal(interfaceName, member), signature);
  }

  /** A cursor at the first of the arguments that the message has now. */
  cursor(): MessageCursor {
    return MessageCursor.over(this);
  }

  #text(field: number): string | undefined {
    return messageStateOf(this).native.text(field);
  }

  #setText(field: number, value: unknown, check: NameCheck, label: string): void {
    const text = value === undefined || value === null ? undefined : check(value, label);
    writableStateOf(this).native.setText(field, text);
  }

  #flag(flag: number): boolean {
    return (messageStateOf(this).native.flags() & flag) !== 0;
  }

  #setFlag(flag: number, on: boolean): void {
    const { native } = writableStateOf(this);
    native.setFlags(on ? native.flags() | flag : native.flags() & ~flag);
  }

  #readIf<S extends string>(matches: boolean, signature: Signature<S>): Values<S> | undefined {
    parseSignature(signature);
    return matches && signature === this.signature ? this.read(signature) : undefined;
  }

  /** @internal */
  [inspect.custom](_depth: number, options: InspectOptions): string {
    if (!this.isValid) return 'Message <empty>';
    const { type, ...fields } = wireOf(messageStateOf(this).native).toRecord();
    const present = Object.entries(fields).filter(([, value]) => Boolean(value));
    return `Message <${type}> ${inspect(Object.fromEntries(present), options)}`;
  }
}

function replyTo(call: Message, kind: MessageKind): Message {
  const { native } = messageStateOf(call, 'call');
  if (native.serial() === 0) throw invalidState('call: it has no serial, so nothing can answer it');
  const reply = new Message(kind);
  reply.replySerial = native.serial();
  reply.destination = native.text(Field.Sender);
  reply.noReply = true;
  return reply;
}

/**
 * @internal Copies a received message into a `Message`. Keeping the copy does not stop libdbus from
 * reading.
 */
export function messageFrom(incoming: Incoming): Message {
  if (incoming.carrier) {
    // A message can be borrowed many times, and sending one of those must not lock the others.
    const copy = copyMessage(incoming.carrier);
    copy.setSerial(incoming.serial);
    copy.addExternalMemory(incoming.size + incoming.unixFds * BYTES_PER_DESCRIPTOR);
    return adopt(copy, incoming.size, incoming.unixFds);
  }
  if (incoming.unixFds > 0) missingDescriptor();
  if (!incoming.isDisconnected) return adopt(loadMessage(incoming.bytes), incoming.size);
  // libdbus's reader refuses the Local names, so that no peer can send this message.
  const native = nativeMessages.take();
  native.create(MessageType.Signal);
  native.setText(Field.Path, incoming.path);
  native.setText(Field.Interface, incoming.interface);
  native.setText(Field.Member, incoming.member);
  return adopt(native, 0);
}
