// Replies with a variant too many or too few, and replies that are not what a service listed.
import { defineInterface, Variant } from 'libdbus';
import { expect, test } from 'vitest';
import { NAME, PATH, record, roundTrip, standard, Thing, tick } from '../harness/thing.js';
import { level, setUp } from './views/scripted-service.js';

const bare = (signature, value) => ({ signature, body: [value] });
const wrapped = (signature, value) => bare('v', { signature, value });
const Boxed = defineInterface(NAME, { methods: { Box: { out: 'v' } } });

const asks = {
  Get: (bus) => bus.proxy(Thing, NAME, PATH).get('Level'),
  GetAll: (bus) => bus.proxy(Thing, NAME, PATH).getAll(),
  Add: (bus) => bus.proxy(Thing, NAME, PATH).methods.Add(1, 2),
  Box: (bus) => bus.proxy(Boxed, NAME, PATH).methods.Box(),
  GetManagedObjects: async (bus) => (await bus.watchObjects(NAME, '/')).objects,
};
const LISTED = { '/a': { [NAME]: { Level: 3 } } };

test('a reply of the described type is taken with or without its variant', async () => {
  const { bus, answer } = await setUp();
  for (const [member, reply, expected] of [
    ['Get', bare('u', 3), 3],
    ['Get', wrapped('v', { signature: 'u', value: 3 }), 3],
    ['GetAll', wrapped('a{sv}', level(3)), { Level: 3 }],
    ['GetAll', bare('a{su}', [['Level', 3]]), { Level: 3 }],
    ['Add', wrapped('i', 3), 3],
    ['Box', bare('s', 'a'), new Variant('s', 'a')],
    ['GetManagedObjects', wrapped('a{oa{sa{sv}}}', [['/a', [[NAME, level(3)]]]]), LISTED],
    ['GetManagedObjects', bare('a{sa{sa{su}}}', [['/a', [[NAME, [['Level', 3]]]]]]), LISTED],
  ]) {
    const [result] = await Promise.all([asks[member](bus), answer(member, reply)]);
    expect(result).toEqual(expected);
  }
});

test('a reply of another type is refused, with or without a variant', async () => {
  const { bus, answer } = await setUp();
  for (const [member, reply] of [
    ['Get', bare('i', 3)],
    ['Get', { signature: 'uu', body: [3, 4] }],
    ['GetAll', wrapped('u', 3)],
    ['Add', wrapped('u', 3)],
    ['Box', {}],
    ['GetManagedObjects', bare('a{sa{sa{sv}}}', [['__proto__', [[NAME, level(3)]]]])],
  ]) {
    const asking = Promise.all([asks[member](bus), answer(member, reply)]);
    await expect(asking).rejects.toMatchObject(standard('InvalidSignature'));
  }
});

test('a discovered proxy gives whatever came', async () => {
  const { bus, answer } = await setUp();
  const members = '<method name="Version"/><property name="Level" type="s" access="read"/>';
  const xml = `<node><interface name="${NAME}">${members}</interface></node>`;
  void answer('Introspect', bare('s', xml));
  const proxy = (await bus.discover(NAME, PATH, NAME)).with({ timeout: 20_000 });
  void answer('Version', bare('s', '1.0'));
  expect(await proxy.methods.Version()).toBe('1.0');
  void answer('Get', wrapped('u', 3));
  expect(await proxy.get('Level')).toBe(3);
  void answer('GetAll', bare('a{sv}', level(3)));
  expect((await proxy.watch()).values).toEqual({ Level: 3 });
});

test("a listener's error names the signal, whatever its rule leaves open", async () => {
  const { bus } = await setUp();
  const errors = record(bus, 'handlerError');
  await bus.subscribe({ interface: NAME }, () => Promise.reject(new Error('no')));
  tick(bus, 1);
  await roundTrip(bus, bus);
  expect(errors.map((event) => event[2])).toEqual([
    { path: PATH, interface: NAME, member: 'Tick' },
  ]);
});
