import { defineInterface } from 'libdbus';
import { Notification, Settings } from 'libdbus/interfaces/portal';
import { LEAdvertisement } from 'libdbus/interfaces/bluez';
import { describe, expect, test } from 'vitest';
import { isDescription, READY_MADE } from '../../scripts/api/public-api.mjs';
import { PATH, setUp, standard } from '../harness/exporting.js';
import REQUIRED from './required-members.json' with { type: 'json' };

// The file counts the methods and properties that each interface was first released with. A further
// member needs the flag `optional`, and only a new interface changes the file.
test.each<string>(READY_MADE)(
  '%s demands no more of an export than it first did',
  async (module) => {
    const counts = Object.entries<any>(await import(module))
      .filter(([, value]) => isDescription(value))
      .map(([label, { methods, properties }]) => {
        const members = [...Object.values<any>(methods), ...Object.values<any>(properties)];
        return [label, members.filter((member) => !member.optional).length];
      });
    expect(Object.fromEntries(counts)).toEqual(REQUIRED[module.split('/').at(-1)!]);
  },
);

// `Settings` has gained the method `ReadOne`, and `Notification` the property `SupportedOptions`.
const reads = { ReadAll: () => ({}), Read: () => 'dark' };
const notifies = { AddNotification() {}, RemoveNotification() {} };
const getters = { version: () => 1 };

const whole = (bus, description, members) => bus.export(PATH, description, members);
const subtree = (bus, description, members) =>
  bus.exportSubtree(PATH, description, { find: () => true, ...members });
const fromTables = (bus, { name, methods, properties }, members) =>
  bus.export(PATH, defineInterface(name, { methods, properties }), members);

describe.each([
  ['an export', whole],
  ['a subtree', subtree],
  ['a description made from the tables', fromTables],
])('%s', (_, serve) => {
  test('does not serve the gained members that it leaves out', async () => {
    const { server: bus, client, destination, proxy } = await setUp();
    serve(bus, Settings, { methods: reads, getters });
    serve(bus, Notification, { methods: notifies, getters });

    const { interfaces } = await client.introspect(destination, PATH);
    expect(Object.keys(interfaces[Settings.name].methods)).toEqual(['ReadAll', 'Read']);
    expect(Object.keys(interfaces[Notification.name].properties)).toEqual(['version']);
    expect(await proxy(Notification).getAll()).toEqual({ version: 1 });
    const [call, get] = [proxy(Settings).methods.ReadOne, proxy(Notification)];
    await expect(call('a', 'b')).rejects.toMatchObject(standard('UnknownMethod'));
    await expect(get.get('SupportedOptions')).rejects.toMatchObject(standard('UnknownProperty'));
  });

  test('serves those that it has', async () => {
    const { server: bus, proxy } = await setUp();
    serve(bus, Settings, { methods: { ...reads, ReadOne: () => 'light' }, getters });
    const more = { ...getters, SupportedOptions: () => ({}) };
    serve(bus, Notification, { methods: notifies, getters: more });

    expect((await proxy(Settings).methods.ReadOne('a', 'b')).value).toBe('light');
    expect(await proxy(Notification).getAll()).toEqual({ version: 1, SupportedOptions: {} });
  });

  test('still needs the others', async () => {
    const { server: bus } = await setUp();
    expect(() => serve(bus, Settings, { methods: { Read() {} }, getters })).toThrow('ReadAll');
    expect(() => serve(bus, Notification, { methods: notifies })).toThrow('version needs');
  });
});

test('a property that has become writable stays read-only behind a getter without a setter', async () => {
  const { server, proxy } = await setUp();
  const { name, properties } = LEAdvertisement;
  const Advertisement = defineInterface(name, { properties: { TxPower: properties.TxPower } });
  server.export(PATH, Advertisement, { getters: { TxPower: () => 4 } });
  await expect(proxy(Advertisement).set('TxPower', 0)).rejects.toThrow('is read-only');
  expect(await proxy(Advertisement).get('TxPower')).toBe(4);
});
