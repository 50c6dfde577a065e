// Compares BlueZ's entry with the running daemon. test/daemons has the other entries.
import type { InterfaceDescription } from 'libdbus';
import * as bluez from 'libdbus/interfaces/bluez';
import { expect, test } from 'vitest';
import { output } from './machine.js';

/** A program exports the first three. The others need audio or a network from a real device. */
const NOT_SHOWN = [
  'Agent',
  'LEAdvertisement',
  'Profile',
  'MediaPlayer',
  'MediaTransport',
  'Network',
];

/** One description serves both ends, and bluetoothd writes these on a program's own attributes. */
const WRITABLE_ON_A_SERVER = [
  'GattService property Handle',
  'GattCharacteristic property Handle',
  'GattDescriptor property Handle',
];

/** What the version that the entry follows does not show. An earlier one lacks more. */
const FOLLOWED_VERSION = '5.82';
const ONLY_OURS = [
  // Only with --experimental.
  'Adapter method ConnectDevice',
  'Device method GetServiceRecords',
  'Device property PreferredBearer',
  // Only on a server.
  'GattCharacteristic method Confirm',
  'GattDescriptor property Flags',
];

function membersOf(label: string, { methods, signals, properties }: InterfaceDescription) {
  return Object.entries({ method: methods, signal: signals, property: properties }).flatMap(
    ([kind, table]) =>
      Object.entries(table).map(
        ([name, { optional, ...member }]) => [`${label} ${kind} ${name}`, member] as const,
      ),
  );
}

test('bluez agrees with the running daemon', async () => {
  const { interfaces, handles } = JSON.parse(await output('node test/vm/bluez-interfaces.mjs'));
  const version = (await output('/usr/libexec/bluetooth/bluetoothd --version')).trim();

  const ours: Record<string, object> = {};
  const theirs: Record<string, object> = {};
  for (const [label, description] of Object.entries({ ...bluez })) {
    if (typeof description === 'string' || 'pack' in description) continue;
    if (NOT_SHOWN.includes(label)) continue;
    const counterpart = interfaces[description.name];
    expect(counterpart, description.name).toBeDefined();
    Object.assign(ours, Object.fromEntries(membersOf(label, description)));
    Object.assign(theirs, Object.fromEntries(membersOf(label, counterpart)));
  }

  expect(handles.map((handle: number) => handle > 0)).toEqual([true, true, true]);
  for (const member of WRITABLE_ON_A_SERVER) ours[member] = { ...ours[member], access: 'read' };
  expect(ours).toMatchObject(theirs);

  if (version !== FOLLOWED_VERSION) return;
  expect(Object.keys(ours).filter((member) => !(member in theirs))).toEqual(ONLY_OURS);
});
