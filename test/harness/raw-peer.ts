// A D-Bus peer on a bare socket, for sending what libdbus would never send. It passes no descriptors.
import { once } from 'node:events';
import { createConnection, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { cleanUp, temporaryFolder } from './clean-up.js';
import { decodeMessage, encodeMessage, messageLength, type RawMessage } from './raw-message.js';
import { waitFor } from './wait.js';

const DAEMON = {
  destination: 'org.freedesktop.DBus',
  path: '/org/freedesktop/DBus',
  interface: 'org.freedesktop.DBus',
};

type Pattern = RawMessage | ((message: RawMessage) => boolean);

export class RawPeer {
  uniqueName?: string;
  /** What has arrived and has not been taken by `next`. */
  readonly received: RawMessage[] = [];
  readonly socket: Socket;
  #input = Buffer.alloc(0);
  #authenticated = false;
  #serial = 0;

  private constructor(socket: Socket) {
    this.socket = socket;
    // Being dropped is often the expected result. It shows as `socket.closed`.
    socket.on('error', () => {});
    socket.on('data', (chunk) => {
      this.#input = Buffer.concat([this.#input, chunk]);
      this.#parse();
    });
    cleanUp(() => this.close());
  }

  /** Connects to a `unix:path=` address. `hello: false` is for an address that is not a bus. */
  static async connect({ address }: { address: string }, { hello = true } = {}): Promise<RawPeer> {
    const socket = createConnection(decodeURIComponent(/^unix:path=([^,;]+)/.exec(address)![1]));
    await once(socket, 'connect');
    const peer = new RawPeer(socket);
    socket.write(`\0AUTH EXTERNAL ${Buffer.from(String(process.getuid!())).toString('hex')}\r\n`);
    const answer = await peer.#line();
    if (!answer.startsWith('OK ')) throw new Error(`Authentication failed: ${answer}`);
    socket.write('BEGIN\r\n');
    peer.#begin();
    if (hello) [peer.uniqueName] = (await peer.callDaemon('Hello')) as string[];
    return peer;
  }

  /** Stands in for a daemon or a server. Each `accept()` authenticates one client, and no more. */
  static async listen(): Promise<{ address: string; accept(): Promise<RawPeer> }> {
    const path = join(temporaryFolder(), 'socket');
    const clients: RawPeer[] = [];
    const server = createServer((socket) => clients.push(new RawPeer(socket)));
    cleanUp(() => server.close());
    await once(server.listen(path), 'listening');
    const accept = async () => {
      const peer = await waitFor(() => clients.shift());
      for (let line; (line = await peer.#line()) !== 'BEGIN';) {
        peer.socket.write(line.includes('AUTH ') ? `OK ${'0123'.repeat(8)}\r\n` : 'ERROR\r\n');
      }
      peer.#begin();
      return peer;
    };
    return { address: `unix:path=${path}`, accept };
  }

  /** Sends a message, and gives its serial. */
  send(message: RawMessage): number {
    const serial = message.serial ?? ++this.#serial;
    this.socket.write(encodeMessage({ ...message, serial }));
    return serial;
  }

  /** Sends a call, and gives the reply, be it a return or an error. */
  call(message: RawMessage): Promise<RawMessage> {
    return this.next({ replySerial: this.send(message) });
  }

  /** Calls the daemon, and gives the reply's body. */
  async callDaemon(member: string, signature?: string, body?: unknown[]): Promise<unknown[]> {
    const reply = await this.call({ ...DAEMON, member, signature, body });
    if (reply.type === 'error') throw new Error(`${reply.errorName}: ${reply.body}`);
    return reply.body as unknown[];
  }

  async requestName(name: string): Promise<void> {
    const [result] = await this.callDaemon('RequestName', 'su', [name, 0]);
    if (result !== 1) throw new Error(`RequestName(${name}) answered ${result}`);
  }

  /** Sends a method return for `call`, unless `message` says otherwise. */
  reply(call: RawMessage, message: RawMessage = {}): number {
    const route = { replySerial: call.serial, destination: call.sender };
    return this.send({ type: 'method_return', ...route, ...message });
  }

  /** Takes the first message that has these header values, or that passes this test. */
  next(pattern: Pattern = {}): Promise<RawMessage> {
    const matches =
      typeof pattern === 'function'
        ? pattern
        : (message) => Object.entries(pattern).every(([key, value]) => message[key] === value);
    const what = `a message like ${typeof pattern === 'function' ? pattern : JSON.stringify(pattern)}`;
    return this.#waitFor(what, () => {
      const index = this.received.findIndex(matches);
      return index < 0 ? undefined : this.received.splice(index, 1)[0];
    });
  }

  stopReading(): void {
    this.socket.pause();
  }

  resumeReading(): void {
    this.socket.resume();
  }

  close(): void {
    this.socket.destroy();
  }

  #waitFor<T>(what: string, take: () => T): Promise<NonNullable<T>> {
    return waitFor(
      () => {
        const result = take();
        if (!result && this.socket.closed) throw new Error(`The socket closed before ${what}`);
        return result;
      },
      () => what,
    );
  }

  #line(): Promise<string> {
    return this.#waitFor('a line of the handshake', () => {
      const end = this.#input.indexOf('\r\n');
      return end < 0 ? undefined : this.#take(end + 2).toString('latin1', 0, end);
    });
  }

  #begin(): void {
    this.#authenticated = true;
    this.#parse();
  }

  #parse(): void {
    while (this.#authenticated && messageLength(this.#input) <= this.#input.length) {
      this.received.push(decodeMessage(this.#take(messageLength(this.#input))));
    }
  }

  #take(length: number): Buffer {
    const taken = this.#input.subarray(0, length);
    this.#input = this.#input.subarray(length);
    return taken;
  }
}
