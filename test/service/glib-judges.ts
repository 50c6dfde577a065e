// GLib's clients of an ObjectManager, and a record of what the bus carried to them.
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { type Addressed, type RawMessage, RawPeer, start } from '../harness/index.js';

export interface Judge {
  manager: string;
  /** `null` once it has the listing, or else the name of the error. */
  joined: Promise<string | null>;
  /** Its view after a round trip, as test/peers/object-manager-client.py describes it. */
  report(properties: string[]): Promise<Record<string, Record<string, any>>>;
  /** The paths that GLib may have got wrong by itself. */
  racedPaths(): Set<string>;
}

const isAddition = (message: RawMessage) => message.member === 'InterfacesAdded';
const isRemoval = (message: RawMessage) => message.member === 'InterfacesRemoved';
const isListing = (message: RawMessage) => message.signature === 'a{oa{sa{sv}}}';
const keysOf = (entries) => entries.map(([key]) => key);

/**
 * GLib has two races that no service can prevent, because it applies the signals from before the
 * listing on top of it. It listens for additions a moment before it listens for changes, so it can
 * go back to the values of an addition. And it drops a whole object if a removal names as many
 * interfaces as the object has, even if they are other ones.
 */
function racedPaths(sinceJoining: RawMessage[], call: RawMessage): Set<string> {
  const reply = sinceJoining.find(
    (each) => each.destination === call.sender && each.replySerial === call.serial,
  )!;
  const signalsBefore = (message: RawMessage) =>
    sinceJoining.slice(0, sinceJoining.indexOf(message)).filter(({ path }) => path === call.path);
  const listed = new Map<string, unknown>(reply.body![0]);
  const hasOthers = ({ body: [path, names] }: any) =>
    keysOf(listed.get(path) ?? []).some((name) => !names.includes(name));
  const raced = [
    ...signalsBefore(call).filter(isAddition),
    ...signalsBefore(reply).filter(isRemoval).filter(hasOthers),
  ];
  return new Set(raced.map(({ body }) => body![0] as string));
}

/** The removals in `traffic` of what the manager had neither announced nor listed. */
export function removalsWithoutAddition(traffic: RawMessage[]) {
  const added = new Set<string>();
  const managerAsked = new Map<string, string>();
  const removals: { manager: string; path: string; name: string }[] = [];
  const add = (manager, [path, interfaces]: any) => {
    for (const name of keysOf(interfaces)) added.add(`${manager} ${path} ${name}`);
  };
  for (const message of traffic) {
    const { path: manager, sender, destination, body } = message as any;
    if (message.member === 'GetManagedObjects') managerAsked.set(sender, manager);
    if (isListing(message)) body[0].forEach((each) => add(managerAsked.get(destination), each));
    if (isAddition(message)) add(manager, body);
    if (!isRemoval(message)) continue;
    const [path, names] = body;
    for (const name of names) {
      if (!added.delete(`${manager} ${path} ${name}`)) removals.push({ manager, path, name });
    }
  }
  return removals;
}

/** One GLib program and one monitor, which serve any number of services at once. */
export async function startJudges(bus: Addressed) {
  const program = start('/usr/bin/python3', ['test/peers/object-manager-client.py'], { bus });
  const waiting = new Map<string, (answer) => void>();
  createInterface(program.child.stdout).on('line', (line) => {
    const [id, answer] = JSON.parse(line);
    waiting.get(id)!(answer);
  });
  const ended = program.exited.then(({ stderr }) => {
    throw new Error(`The GLib program has ended: ${stderr}`);
  });
  ended.catch(() => {});
  const ask = (command: string, id: string, ...words: string[]): Promise<any> => {
    program.child.stdin.write(`${command} ${id} ${words.join(' ')}\n`);
    return Promise.race([ended, new Promise((resolve) => waiting.set(id, resolve))]);
  };

  const monitor = await RawPeer.connect(bus);
  await monitor.call({
    destination: 'org.freedesktop.DBus',
    path: '/org/freedesktop/DBus',
    interface: 'org.freedesktop.DBus.Monitoring',
    member: 'BecomeMonitor',
    signature: 'asu',
    body: [[], 0],
  });
  const records = new Map<string | undefined, RawMessage[]>();
  monitor.socket.setMaxListeners(0).on('data', () => {
    for (const message of monitor.received.splice(0)) {
      (records.get(message.sender) ?? records.get(message.destination))?.push(message);
    }
  });

  let count = 0;
  return (service: string) => {
    /** What the service has sent and been sent, in the order of the bus. */
    const traffic: RawMessage[] = [];
    records.set(service, traffic);

    /** Waits for the next call of `member` to pass the bus. */
    async function nextCall(member: string): Promise<RawMessage> {
      const from = traffic.length;
      for (;;) {
        await Promise.race([ended, once(monitor.socket, 'data')]);
        const call = traffic.slice(from).find((each) => each.member === member);
        if (call) return call;
      }
    }

    /** Resolves as soon as the new judge has asked for the listing. One at a time. */
    async function join(manager: string): Promise<Judge> {
      const id = String(++count);
      const from = traffic.length;
      const joined = ask('join', id, service, manager);
      const call = await nextCall('GetManagedObjects');
      return {
        manager,
        joined,
        report: (properties) => ask('report', id, ...properties),
        racedPaths: () => racedPaths(traffic.slice(from), call),
      };
    }

    return { traffic, nextCall, join, [Symbol.dispose]: () => records.delete(service) };
  };
}
