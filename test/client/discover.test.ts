import { expect, test } from 'vitest';
import { privateBus } from '../harness/index.js';
import {
  failureOf,
  NAME,
  open,
  PATH,
  PROPERTIES,
  rawService,
  serveThing,
} from '../harness/thing.js';

test('without an interface, discover gives a proxy for each, and its options end with it', async () => {
  const daemon = await privateBus();
  const [bus] = await Promise.all([open(daemon), serveThing(daemon)]);
  const controller = new AbortController();
  const { signal } = controller;
  const proxies = await bus.discover(NAME, PATH, { signal });
  controller.abort();
  expect(Object.keys(proxies)).toEqual(Object.keys((await bus.introspect(NAME, PATH)).interfaces));
  expect(proxies[PROPERTIES].description.name).toBe(PROPERTIES);
  expect(await proxies[NAME].methods.Add(1, 2)).toBe(3);
  expect(await failureOf(bus.discover(NAME, PATH, { signal }))).toBe(signal.reason);
  await expect(bus.discover(NAME, PATH, { timeot: 1 })).rejects.toThrow('unknown key "timeot"');
  await expect(bus.discover(NAME, PATH, undefined, {})).rejects.toThrow('interfaceName');
});

test('those proxies take what the service sends, and a senseless interface is left out', async () => {
  const daemon = await privateBus();
  const [bus, service] = await Promise.all([open(daemon), rawService(daemon)]);
  const discovering = bus.discover(NAME, PATH);
  const xml = `<node><interface name="no dots"/><interface name="a.b">
    <method name="Count"><arg type="u" direction="out"/></method></interface></node>`;
  service.reply(await service.next({ member: 'Introspect' }), { signature: 's', body: [xml] });
  const proxies = await discovering;
  expect(Object.keys(proxies)).toEqual(['a.b']);
  const counting = proxies['a.b'].methods.Count();
  service.reply(await service.next({ member: 'Count' }), { signature: 's', body: ['many'] });
  expect(await counting).toBe('many');
});
