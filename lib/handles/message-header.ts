import { Field, Flag } from '../values/header.js';
import {
  checkBusName,
  checkErrorName,
  checkMemberName,
  checkSendableInterface,
  checkSendablePath,
} from '../values/names.js';
import { Handle } from './handle.js';
import { MESSAGE_KINDS, type MessageKind } from '../channel/incoming.js';
import { contentsOfMessage, writableContents } from './message-state.js';
import { checkBoolean, checkInteger } from '../support/options.js';

const MAX_SERIAL = 2 ** 32 - 1;

/** The header of a `Message`. Setting a name to `undefined` removes it. */
export abstract class MessageHeader extends Handle {
  /** What kind of message this is. */
  get type(): MessageKind {
    return MESSAGE_KINDS[contentsOfMessage(this).native.type() - 1]!;
  }

  /** The signature of all the arguments. */
  get signature(): string {
    return contentsOfMessage(this).native.signature();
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
    return contentsOfMessage(this).native.serial();
  }
  set serial(value: number) {
    writableContents(this).native.setSerial(checkInteger(value, 'serial', 0, MAX_SERIAL));
  }

  /** The serial of the call that this message answers, or 0. */
  get replySerial(): number {
    return contentsOfMessage(this).native.replySerial();
  }
  set replySerial(value: number) {
    writableContents(this).native.setReplySerial(checkInteger(value, 'replySerial', 1, MAX_SERIAL));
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

  #text(field: number): string | undefined {
    return contentsOfMessage(this).native.text(field);
  }

  #setText(
    field: number,
    value: unknown,
    check: (value: unknown, label: string) => string,
    label: string,
  ): void {
    const text = value === undefined || value === null ? undefined : check(value, label);
    writableContents(this).native.setText(field, text);
  }

  #flag(flag: number): boolean {
    return (contentsOfMessage(this).native.flags() & flag) !== 0;
  }

  #setFlag(flag: number, on: boolean): void {
    const { native } = writableContents(this);
    native.setFlags(on ? native.flags() | flag : native.flags() & ~flag);
  }
}
