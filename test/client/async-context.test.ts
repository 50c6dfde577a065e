import { AsyncLocalStorage } from 'node:async_hooks';
import { expect, test } from 'vitest';
import { privateBus, waitFor } from '../harness/index.js';
import { exportThing, NAME, open, PATH, Thing, TICK } from '../harness/thing.js';

const KINDS = {
  subscribe: (bus, listener) => bus.subscribe(TICK, listener),
  onSignal: (bus, listener) => bus.onSignal(Thing, 'Tick', {}, listener),
  'proxy.on': (bus, listener) => bus.proxy(Thing, NAME, PATH).on('Tick', listener),
  watchName: (bus, listener) => bus.watchName(NAME, listener),
  watch: (bus, listener) => bus.proxy(Thing, NAME, PATH).watch(listener),
  until: async (bus, listener) => {
    const live = await bus.proxy(Thing, NAME, PATH).watch();
    live.until(listener).catch(() => {});
  },
  watchObjects: async (bus, listener) => {
    const live = await bus.watchObjects(NAME, '/');
    for (const view of [live, live.of(Thing)]) view.on('added', listener).on('removed', listener);
  },
};

test.each(Object.entries(KINDS))(
  'a listener of %s sees the context that it was set up in, and nothing that another has entered',
  async (_, listen) => {
    const daemon = await privateBus();
    const [bus, server] = await Promise.all([open(daemon), open(daemon)]);
    const storage = new AsyncLocalStorage();
    const seen = { first: [], second: [], none: [] };
    const listenerOf = (name) => () => {
      seen[name].push(storage.getStore() ?? 'none');
      storage.enterWith('entered');
    };
    await Promise.all([
      storage.run('first', () => listen(bus, listenerOf('first'))),
      storage.run('second', () => listen(bus, listenerOf('second'))),
      listen(bus, listenerOf('none')),
    ]);
    server.exportObjectManager('/');
    const service = exportThing(server);
    await server.requestName(NAME);
    for (const count of [1, 2]) service.emit('Tick', count);
    await waitFor(() => seen.none.length > 0);
    await server.close();
    await waitFor(() => Object.values(seen).every(({ length }) => length > 1));
    for (const [name, stores] of Object.entries(seen))
      expect(new Set(stores)).toEqual(new Set([name]));
  },
);
