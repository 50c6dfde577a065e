import { inspect, type InspectOptions, types } from 'node:util';
import { Field, MAX_MESSAGE_SIZE, MessageType } from '../values/header.js';
import { typeError } from '../support/misuse.js';
import {
  checkErrorName,
  checkMemberName,
  checkSendableInterface,
  checkSendablePath,
} from '../values/names.js';
import { parseSignature } from '../values/signature.js';
import type { Inputs, Signature, Values } from '../values/types.js';
import { addon, type NativeMessage } from '../addon/addon.js';
import { missingDescriptor } from '../values/descriptors.js';
import { fromNativeValue, isStandardError } from '../values/errors.js';
import { Reference } from './handle.js';
import { type Incoming, MESSAGE_KINDS, type MessageKind } from '../channel/incoming.js';
import { MessageCursor } from './message-cursor.js';
import { MessageHeader } from './message-header.js';
import {
  appendTo,
  contentsOfMessage,
  copyMessage,
  DESCRIPTOR_WEIGHT,
  loadMessage,
  type MessageContents,
  MessageState,
  wireOf,
  writableContents,
} from './message-state.js';
import { MessageWriter } from './message-writer.js';
import { badArgument, invalidState } from '../support/options.js';

const FIXED_HEADER_SIZE = 16;

function blank(kind: unknown): MessageContents {
  const index = MESSAGE_KINDS.indexOf(kind as MessageKind);
  if (index < 0) throw badArgument('type', `one of ${MESSAGE_KINDS.join(', ')}`, kind);
  const native = new (addon().Message)();
  native.create(index + 1);
  return Reference.counted(native, new MessageState());
}

function adopt(native: NativeMessage, bodySize: number, descriptors = 0): Message {
  const state = Object.assign(new MessageState(), { bodySizeBound: bodySize, descriptors });
  return new Message(Reference.counted(native, state));
}

/** A handle to a libdbus message. Sending locks it. */
export class Message extends MessageHeader {
  /** A message with an empty header and no arguments. */
  constructor(type: MessageKind);
  /** @internal */
  constructor(contents: MessageContents);
  constructor(source: MessageKind | MessageContents) {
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
    if (!types.isUint8Array(bytes)) throw badArgument('bytes', 'a Uint8Array', bytes);
    const invalid = (why: string) => typeError('ERR_DBUS_INVALID_VALUE', `bytes: ${why}`);
    // A copy, since another thread could change shared memory after it has been checked.
    const input = Buffer.from(bytes.byteLength > 0 ? bytes.subarray(0, MAX_MESSAGE_SIZE) : []);
    if (input.length < FIXED_HEADER_SIZE) throw invalid('the message is cut short');
    let native: NativeMessage;
    try {
      native = loadMessage(input);
    } catch (thrown) {
      const error = fromNativeValue(thrown);
      // That is how libdbus reports a message whose end is missing.
      throw isStandardError(error, 'NoMemory') ? invalid('the message is cut short') : error;
    }
    if (native.type() > MessageType.Signal) throw invalid(`unknown message type ${native.type()}`);
    return adopt(native, input.length);
  }

  /** True once the message has been sent or locked. Changing it then throws. */
  get isLocked(): boolean {
    return contentsOfMessage(this).state.isLocked;
  }

  /** Whether the message carries descriptors. */
  get containsUnixFds(): boolean {
    return contentsOfMessage(this).state.descriptors > 0;
  }

  /** Forbids further changes. */
  lock(): void {
    contentsOfMessage(this).state.isLocked = true;
  }

  /** An independent, unlocked message with no serial and no data. */
  copy(): Message {
    const { native, state } = contentsOfMessage(this);
    return adopt(copyMessage(native), state.bodySizeBound, state.descriptors);
  }

  /** The message as it goes over the wire, without its descriptors. */
  marshal(): Buffer {
    return contentsOfMessage(this).native.marshal();
  }

  /** Adds arguments. If one is refused, the message stays as it was. */
  append<S extends string>(signature: Signature<S>, ...values: Inputs<S>): this {
    appendTo(this, signature, values);
    return this;
  }

  /** Adds arguments step by step, opening and closing containers. */
  writer(): MessageWriter {
    writableContents(this);
    return new MessageWriter(this);
  }

  /** All the arguments. Throws if a signature is given and the message has another. */
  read<S extends string = string>(signature?: Signature<S>): Values<S> {
    const { native, state } = contentsOfMessage(this);
    if (signature !== undefined && signature !== native.signature()) {
      parseSignature(signature);
      throw typeError(
        'ERR_DBUS_SIGNATURE_MISMATCH',
        `expected the signature "${signature}", and the message has "${native.signature()}"`,
      );
    }
    const wire = wireOf(native);
    wire.ownsBuffer = true;
    if (state.descriptors > 0) wire.carrier = native;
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

  #readIf<S extends string>(matches: boolean, signature: Signature<S>): Values<S> | undefined {
    parseSignature(signature);
    return matches && signature === this.signature ? this.read(signature) : undefined;
  }

  /** @internal */
  [inspect.custom](_depth: number, options: InspectOptions): string {
    if (!this.isValid) return 'Message <empty>';
    const { type, ...fields } = wireOf(contentsOfMessage(this).native).toRecord();
    const present = Object.entries(fields).filter(([, value]) => Boolean(value));
    return `Message <${type}> ${inspect(Object.fromEntries(present), options)}`;
  }
}

function replyTo(call: Message, kind: MessageKind): Message {
  const { native } = contentsOfMessage(call, 'call');
  if (native.serial() === 0) throw invalidState('call: it has no serial, so nothing can answer it');
  const reply = new Message(kind);
  reply.replySerial = native.serial();
  reply.destination = native.text(Field.Sender);
  reply.noReply = true;
  return reply;
}

/** @internal A message of its own for a received one, which holds up nothing however long it is kept. */
export function messageFrom(incoming: Incoming): Message {
  if (incoming.carrier) {
    // A message can be borrowed many times, and sending one of those must not lock the others.
    const copy = copyMessage(incoming.carrier);
    copy.setSerial(incoming.serial);
    copy.weigh(incoming.size + incoming.unixFds * DESCRIPTOR_WEIGHT);
    return adopt(copy, incoming.size, incoming.unixFds);
  }
  if (incoming.unixFds > 0) missingDescriptor();
  if (!incoming.isDisconnected) return adopt(loadMessage(incoming.bytes), incoming.size);
  // libdbus's reader refuses the Local names, so that no peer can send this message.
  const native = new (addon().Message)();
  native.create(MessageType.Signal);
  native.setText(Field.Path, incoming.path);
  native.setText(Field.Interface, incoming.interface);
  native.setText(Field.Member, incoming.member);
  return adopt(native, 0);
}
