import { openSync, closeSync } from 'node:fs';
import { join } from 'node:path';
import { Connection, Message, type OpenOptions } from 'libdbus';
import { expect, vi } from 'vitest';
import { type Addressed, cleanUp, MIRROR, RawPeer, start, temporaryFolder } from './index.js';

export const DAEMON = 'org.freedesktop.DBus';
export const PATH = '/com/example/Test';
export const INTERFACE = 'com.example.Test';

export const daemonCall = (member = 'GetId') =>
  Message.methodCall(DAEMON, '/org/freedesktop/DBus', DAEMON, member);
export const mirrorCall = (member: string) =>
  Message.methodCall(MIRROR.destination, MIRROR.path, MIRROR.interface, member);
export const testCall = (destination?: string, member = 'Ask', path = PATH) =>
  Message.methodCall(destination, path, INTERFACE, member);
export const testSignal = (member = 'Changed') => Message.signal(PATH, INTERFACE, member);

/** A signal for a `RawPeer` to send, with a number and optional padding. */
export const rawSignal = (index: number, padding = 0) => ({
  type: 'signal' as const,
  path: PATH,
  interface: INTERFACE,
  member: 'Changed',
  signature: 'us',
  body: [index, 'x'.repeat(padding)],
});

export const range = (count: number) => Array.from({ length: count }, (_, index) => index);

/** Matches a `DBusError` of a standard name. */
export const failure = (kind: string, text: string | RegExp = /./) =>
  expect.objectContaining({
    name: 'DBusError',
    errorName: `org.freedesktop.DBus.Error.${kind}`,
    message: typeof text === 'string' ? expect.stringContaining(text) : expect.stringMatching(text),
  });

/** Matches the error with the code `ERR_DBUS_<code>`. */
export const misuse = (code: string, text = '') =>
  expect.objectContaining({ code: `ERR_DBUS_${code}`, message: expect.stringContaining(text) });

/** Drops the handle when the test ends. */
export function kept<Handle extends { unref(): void }>(handle: Handle): Handle {
  cleanUp(() => handle.unref());
  return handle;
}

export const open = async ({ address }: Addressed, options?: OpenOptions) =>
  kept(await Connection.open(address, options));

/** A connection straight to a raw peer, with no daemon between them. */
export async function openToRawPeer(options?: OpenOptions) {
  const listener = await RawPeer.listen();
  const [connection, peer] = await Promise.all([
    open(listener, { ...options, peer: true }),
    listener.accept(),
  ]);
  return { connection, peer };
}

/** Every message that reaches the connection's filters from now on. */
export function record(connection: Connection): Message[] {
  const messages: Message[] = [];
  connection.addFilter((message) => void messages.push(message));
  return messages;
}

/** Resolves once the daemon has seen what was sent, and what it sent before has been read. */
export async function roundTrip(connection: Connection): Promise<void> {
  (await connection.sendWithReply(daemonCall())).unref();
}

/** Blocks until there is a message. */
export function popNext(connection: Connection): Message {
  for (;;) {
    const message = connection.popMessage();
    if (message) return message;
    connection.readWrite();
  }
}

/** The details of the process warnings of this test, which are not printed. */
export function captureWarnings(): string[] {
  const details: string[] = [];
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation((_text, options) => {
    details.push((options as { detail: string }).detail);
  });
  cleanUp(() => spy.mockRestore());
  return details;
}

/** The descriptor of a new, empty file. */
export function scratchDescriptor(): number {
  const fd = openSync(join(temporaryFolder(), 'file'), 'w+');
  cleanUp(() => closeSync(fd));
  return fd;
}

/** Runs Python with a bound socket as `server`, for the socket calls that Node does not have. */
export async function pythonListener(backlog: number, before: string, after = '') {
  const path = join(temporaryFolder(), 'socket');
  const source = [
    'import signal, socket, sys',
    'server = socket.socket(socket.AF_UNIX)',
    'server.bind(sys.argv[1])',
    `server.listen(${backlog})`,
    before,
    'print("listening")',
    after,
    'signal.pause()',
  ];
  const program = start('/usr/bin/python3', ['-u', '-c', source.join('\n'), path]);
  await program.waitForOutput('listening');
  return { address: `unix:path=${path}`, program };
}

/** A socket on which `connect` blocks until the program is killed. */
export const fullBacklog = () =>
  pythonListener(0, 'filler = socket.socket(socket.AF_UNIX); filler.connect(sys.argv[1])');
