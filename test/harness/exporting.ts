import { closeSync, constants, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { connect, type ConnectOptions, listen, UnixFd, unwrap } from 'libdbus';
import { type Addressed, cleanUp, output, privateBus, temporaryFolder } from './index.js';

export const PATH = '/com/example/Thing';
export const PROPERTIES = 'org.freedesktop.DBus.Properties';
export const MANAGER = 'org.freedesktop.DBus.ObjectManager';

/** For `toMatchObject`. */
export const standard = (kind: string) => ({ errorName: `org.freedesktop.DBus.Error.${kind}` });

export async function open({ address }: Addressed, options?: ConnectOptions) {
  const bus = await connect(address, options);
  cleanUp(() => bus.close({ timeout: 100 }));
  return bus;
}

/** A promise that the test resolves. */
export function gate<T = void>() {
  let release!: (value: T) => void;
  const promise = new Promise<T>((resolve) => (release = resolve));
  return { promise, release };
}

/** A daemon with a connection to serve on and one to call from. */
export async function setUp(options?: ConnectOptions) {
  const daemon = await privateBus();
  const [server, client] = await Promise.all([open(daemon, options), open(daemon)]);
  const destination = server.uniqueName;
  const errors = [];
  server.on('handlerError', (error, source) => errors.push({ error, ...source }));

  const call = (name, member, signature = '', body = [], more = {}) =>
    client.call({ destination, path: PATH, interface: name, member, signature, body, ...more });
  /** Whatever the service sent before has arrived once this resolves. */
  const roundTrip = () => call('org.freedesktop.DBus.Peer', 'Ping');
  return {
    daemon,
    server,
    client,
    destination,
    errors,
    call,
    roundTrip,
    proxy: (description, path = PATH) => client.proxy(description, destination, path),
    managedObjects: (path = '/') => call(MANAGER, 'GetManagedObjects', '', [], { path }),
    /** Collects the service's signals as `[member, ...arguments]`, without variants. */
    async signals() {
      const heard = [];
      await client.subscribe({ sender: destination }, ({ member, body }) => {
        heard.push([member, ...unwrap(body)]);
      });
      return heard;
    },
  };
}

/** A server and one client, without a daemon. `serve` gets the server's side before any call. */
export async function setUpPeers(serve) {
  const accepted = gate<any>();
  const listener = await listen(`unix:dir=${temporaryFolder()}`, (bus) =>
    accepted.release({ server: bus, served: serve(bus) }),
  );
  cleanUp(() => listener.close());
  const client = await open(listener, { peer: true });
  return { listener, client, ...(await accepted.promise) };
}

/** A pipe that shows when every copy of its writing end has been closed. */
export async function pipe() {
  const path = join(temporaryFolder(), 'pipe');
  await output('mkfifo', [path]);
  const reader = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  const writer = new UnixFd(openSync(path, 'w'));
  cleanUp(() => (closeSync(reader), writer.close()));
  let text = '';
  const isEnded = () => {
    const buffer = Buffer.alloc(256);
    try {
      for (let size; (size = readSync(reader, buffer));) text += buffer.toString('utf8', 0, size);
      return true;
    } catch (error) {
      if (error.code === 'EAGAIN') return false;
      throw error;
    }
  };
  return { writer, isEnded, text: () => text };
}
