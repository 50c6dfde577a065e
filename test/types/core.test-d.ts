import {
  Connection,
  type DispatchStatus,
  Message,
  type MessageCursor,
  PendingCall,
  type Registration,
  type RequestNameReply,
  type UnixFd,
  type Variant,
} from 'libdbus';
import { describe, expectTypeOf, it } from 'vitest';

declare const connection: Connection;
declare const message: Message;
declare const pending: PendingCall;
declare const dynamic: string;

describe('Message', () => {
  it('reads the types of a literal signature, and unknown for any other', () => {
    expectTypeOf(message.read('sxah')).toEqualTypeOf<[string, bigint, UnixFd[]]>();
    expectTypeOf(message.read('a{sv}')).toEqualTypeOf<[Record<string, Variant>]>();
    expectTypeOf(message.read()).toEqualTypeOf<unknown[]>();
    expectTypeOf(message.read(dynamic)).toEqualTypeOf<unknown[]>();
    expectTypeOf(message.readSignal('a.b', 'C', 'ub')).toEqualTypeOf<
      [number, boolean] | undefined
    >();
    expectTypeOf(message.readMethodCall('a.b', 'C', '')).toEqualTypeOf<[] | undefined>();
    // @ts-expect-error: not a signature
    message.read('a');
  });

  it('appends only values that fit', () => {
    expectTypeOf(message.append('sx', 'text', 7).append(dynamic, 1, 2)).toEqualTypeOf<Message>();
    // @ts-expect-error: a wrong value
    message.append('su', 'text', '7');
    // @ts-expect-error: a missing value
    message.append('su', 'text');
    // @ts-expect-error: not a signature
    message.append('()', []);
  });

  it('has a typed writer and an iterable cursor', () => {
    expectTypeOf(
      message.writer().openVariant('u').append('u', 1).close().message,
    ).toEqualTypeOf<Message>();
    expectTypeOf([...message.cursor()]).toEqualTypeOf<MessageCursor[]>();
    expectTypeOf(message.cursor().value).toBeUnknown();
    // @ts-expect-error: a variant holds one type
    message.writer().openVariant('uu');
    // @ts-expect-error: a wrong value
    message.writer().append('b', 1);
  });

  it('has a fixed type and signature', () => {
    // @ts-expect-error: not a kind of message
    new Message('call');
    // @ts-expect-error: read-only
    message.type = 'signal';
    // @ts-expect-error: read-only
    message.signature = 's';
  });
});

describe('handles', () => {
  it('keep their class through ref and move, and work with using', () => {
    expectTypeOf(connection.ref()).toEqualTypeOf<Connection>();
    expectTypeOf(message.move()).toEqualTypeOf<Message>();
    expectTypeOf(pending.ref()).toEqualTypeOf<PendingCall>();
    expectTypeOf<Connection | Message | PendingCall | Registration>().toExtend<Disposable>();
  });

  it('cannot be made or mixed up', () => {
    // @ts-expect-error: private
    new Connection(undefined);
    // @ts-expect-error: private
    new PendingCall(undefined);
    // @ts-expect-error: not a message
    connection.send(pending);
  });
});

describe('Connection', () => {
  it('has a promise for each blocking form', () => {
    expectTypeOf(Connection.open('session')).toEqualTypeOf<Promise<Connection>>();
    expectTypeOf(Connection.openSync(dynamic)).toEqualTypeOf<Connection>();
    expectTypeOf(connection.requestName('a.b')).toEqualTypeOf<Promise<RequestNameReply>>();
    expectTypeOf(connection.requestNameSync('a.b')).toEqualTypeOf<RequestNameReply>();
    expectTypeOf<Awaited<PendingCall>>().toEqualTypeOf<Message>();
    expectTypeOf(connection.sendWithReplyAndBlock(message)).toEqualTypeOf<Message>();
    // @ts-expect-error: nothing can abort while the thread is blocked
    Connection.openSync('session', { signal: AbortSignal.abort() });
  });

  it('has the steps of a hand-driven loop', () => {
    expectTypeOf(connection.popMessage()).toEqualTypeOf<Message | null>();
    expectTypeOf(connection.dispatch()).toEqualTypeOf<DispatchStatus>();
  });

  it('takes handlers that answer at once', () => {
    connection.addFilter((received) => expectTypeOf(received).toEqualTypeOf<Message>());
    // @ts-expect-error: a promise comes too late to say whether the message was handled
    connection.addFilter(async () => true);
  });
});
