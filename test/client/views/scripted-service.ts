import { privateBus } from '../../harness/index.js';
import { NAME, open, PATH, PROPERTIES, rawService, Thing } from '../../harness/thing.js';

export const MANAGER = 'org.freedesktop.DBus.ObjectManager';
export const level = (value) => [['Level', { signature: 'u', value }]];
export const all = (value) => ({ signature: 'a{sv}', body: [level(value)] });
export const one = (value) => ({ signature: 'v', body: [{ signature: 'u', value }] });
export const entry = (path, value = 1) => [path, [[NAME, level(value)]]];
export const listing = (...entries) => ({ signature: 'a{oa{sa{sv}}}', body: [entries] });
export const error = (kind) => ({ type: 'error', errorName: `org.freedesktop.DBus.Error.${kind}` });

/** A client, and a service whose every message the test writes. */
export async function setUp() {
  const daemon = await privateBus();
  const [bus, service] = await Promise.all([open(daemon), rawService(daemon)]);
  const signal = (path, name, member, signature, body) =>
    service.send({ type: 'signal', path, interface: name, member, signature, body });
  const answer = async (member, reply) => service.reply(await service.next({ member }), reply);
  return {
    daemon,
    bus,
    service,
    answer,
    signal,
    change: (changed, invalidated = [], path = PATH) =>
      signal(path, PROPERTIES, 'PropertiesChanged', 'sa{sv}as', [NAME, changed, invalidated]),
    add: (from, path, value = 1) =>
      signal(from, MANAGER, 'InterfacesAdded', 'oa{sa{sv}}', entry(path, value)),
    remove: (from, path) => signal(from, MANAGER, 'InterfacesRemoved', 'oas', [path, [NAME]]),
    async watch() {
      const watching = bus.proxy(Thing, NAME, PATH).watch();
      await answer('GetAll', all(1));
      return watching;
    },
    async watchObjects(...entries) {
      const watching = bus.watchObjects(NAME, '/m');
      await answer('GetManagedObjects', listing(...entries));
      return watching;
    },
  };
}
