// The services of the model test. Each makes the same history happen in its own way.
import { DBusError, defineInterface } from 'libdbus';
import { RawPeer } from '../../harness/index.js';
import type { Random } from '../../harness/random.js';
import { NAME, open, PROPERTIES } from '../../harness/thing.js';

const MANAGER = 'org.freedesktop.DBus.ObjectManager';
export const ROOT = '/m';

export const Item = defineInterface('com.example.Item', {
  properties: {
    Stored: { type: 'u' },
    Computed: { type: 'u' },
    Lazy: { type: 'u', emitsChanged: 'invalidates' },
    Secret: { type: 'u', emitsChanged: 'invalidates' },
    Serial: { type: 'u', emitsChanged: 'const' },
  },
});

export type Values = Record<string, number>;

/** Resolves when the history lets an answer go on. */
export type Delay = () => Promise<void>;

export interface Actor {
  readonly uniqueName: string;
  /** What it has, by path. */
  readonly objects: Map<string, Values>;
  /** The properties that it gives to nobody. */
  readonly hidden: readonly string[];
  /** Each of these three is called once `objects` shows the change. */
  added(path: string): void;
  changed(path: string, property: string): void;
  removed(path: string): void;
  callDaemon(member: string, signature?: string, body?: unknown[]): Promise<unknown>;
  leave(): unknown;
}

/** This package's own service, with sync or async getters, and with or without `authorize`. */
export async function ownService(daemon, random: Random, delay: Delay): Promise<Actor> {
  const bus = await open(daemon);
  bus.exportObjectManager(ROOT);
  const objects = new Map<string, Values>();
  const services = new Map();
  const late = (value) => delay().then(() => value);
  const answer = random.pick([(value) => value, late]);
  const decide = random.pick([undefined, (verdict) => verdict, late]);
  const authorize = decide && (({ member }) => decide(member !== 'Secret'));
  return {
    uniqueName: bus.uniqueName,
    objects,
    hidden: authorize ? ['Secret'] : [],
    added(path) {
      const values = objects.get(path)!;
      const { Stored, Secret, Serial } = values;
      const getters = { Computed: () => answer(values.Computed), Lazy: () => answer(values.Lazy) };
      const properties = { Stored, Secret, Serial };
      services.set(path, bus.export(path, Item, { properties, getters, authorize }));
    },
    changed: (path, property) => services.get(path).set(property, objects.get(path)![property]),
    removed: (path) => services.get(path).close(),
    callDaemon: (member, _, body = []) => bus.daemon.methods[member](...body),
    leave: () => bus.close({ timeout: 0 }),
  };
}

/**
 * Another library's service. It reads its state when a call arrives and answers later, in any
 * order. It may announce objects from their own paths, and answer only under its well-known name.
 */
export async function foreignService(daemon, random: Random, delay: Delay): Promise<Actor> {
  const peer = await RawPeer.connect(daemon);
  const objects = new Map<string, Values>();
  const usesOwnPath = random.oneIn(2);
  const needsName = random.oneIn(2);
  const variant = (value: number) => ({ signature: 'u', value });
  const dict = (values: Values) => Object.entries(values).map(([key, n]) => [key, variant(n)]);
  const entry = (path: string) => [path, [[Item.name, dict(objects.get(path)!)]]];
  const announce = (path: string, member: string, signature: string, body: unknown[]) => {
    const from = usesOwnPath ? path : ROOT;
    peer.send({ type: 'signal', path: from, interface: MANAGER, member, signature, body });
  };

  function answerTo({ destination, path, member, body }: any) {
    if (needsName && destination !== NAME) throw new DBusError('com.example.WhichName');
    if (member === 'GetManagedObjects') {
      return { signature: 'a{oa{sa{sv}}}', body: [[...objects.keys()].map(entry)] };
    }
    const values = objects.get(path);
    if (!values) throw new DBusError('org.freedesktop.DBus.Error.UnknownObject');
    return member === 'Get'
      ? { signature: 'v', body: [variant(values[body[1]])] }
      : { signature: 'a{sv}', body: [dict(values)] };
  }

  peer.socket.on('data', () => {
    for (const message of peer.received.splice(0)) {
      if (message.type !== 'method_call') {
        peer.received.push(message);
        continue;
      }
      let answer;
      try {
        answer = answerTo(message);
      } catch ({ errorName }: any) {
        answer = { type: 'error', errorName };
      }
      void delay().then(() => peer.reply(message, answer));
    }
  });
  return {
    uniqueName: peer.uniqueName!,
    objects,
    hidden: [],
    added: (path) => announce(path, 'InterfacesAdded', 'oa{sa{sv}}', entry(path)),
    changed(path, property) {
      const value = { [property]: objects.get(path)![property] };
      const body = [Item.name, ...(random.oneIn(2) ? [dict(value), []] : [[], [property]])];
      const signal = { path, interface: PROPERTIES, member: 'PropertiesChanged' };
      peer.send({ type: 'signal', ...signal, signature: 'sa{sv}as', body });
    },
    removed: (path) => announce(path, 'InterfacesRemoved', 'oas', [path, [Item.name]]),
    callDaemon: (member, signature, body) => peer.callDaemon(member, signature, body),
    leave: () => peer.close(),
  };
}
