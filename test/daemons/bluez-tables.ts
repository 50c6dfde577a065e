// bluetoothd does not start without the kernel's Bluetooth, and ships no XML. It answers Introspect
// from tables in its source, which this reads instead.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineInterface, type InterfaceDescription } from 'libdbus';

/** The file and the tables of each interface. Those that a client exports are from BlueZ's own clients. */
const TABLES = {
  Adapter: ['src/adapter.c', 'adapter_methods', 'adapter_properties'],
  Agent: ['client/agent.c', 'methods'],
  AgentManager: ['src/agent.c', 'methods'],
  Battery: ['src/battery.c', 'battery_properties'],
  Device: ['src/device.c', 'device_methods', 'device_properties'],
  GattCharacteristic: ['src/gatt-client.c', 'characteristic_methods', 'characteristic_properties'],
  GattDescriptor: ['src/gatt-client.c', 'descriptor_methods', 'descriptor_properties'],
  GattManager: ['src/gatt-database.c', 'manager_methods'],
  GattService: ['src/gatt-client.c', 'service_properties'],
  LEAdvertisement: ['client/advertising.c', 'ad_methods', 'ad_props'],
  LEAdvertisingManager: ['src/advertising.c', 'methods', 'properties'],
  MediaPlayer: ['profiles/audio/player.c', 'media_player_methods', 'media_player_properties'],
  MediaTransport: [
    'profiles/audio/transport.c',
    'transport_methods',
    'bap_properties',
    'a2dp_properties',
  ],
  Network: ['profiles/network/connection.c', 'connection_methods', 'connection_properties'],
  NetworkServer: ['profiles/network/server.c', 'server_methods'],
  Profile: ['profiles/iap/main.c', 'methods'],
  ProfileManager: ['src/profile.c', 'methods'],
};

const METHOD =
  /GDBUS_\w*METHOD\("(\w+)",\s*(NULL|GDBUS_ARGS\(.*?\)),\s*(NULL|GDBUS_ARGS\(.*?\)),/gs;
const ARGUMENT = /\{\s*"(\w+)",\s*"(.+?)"\s*\}/g;
const PROPERTY = /\{\s*"(\w+)",\s*"(.+?)",\s*\w+(?:,\s*(\w+))?/g;

function readArguments(text: string, key: 'in' | 'out') {
  const all = [...text.matchAll(ARGUMENT)];
  return {
    [key]: all.map((each) => each[2]).join(''),
    [`${key}Names`]: all.map((each) => each[1]),
  };
}

function readTables(name: string, file: string, tables: string[]): InterfaceDescription {
  const source = readFileSync(file, 'utf8');
  const text = tables
    .map((table) => source.match(new RegExp(`Table ${table}\\[\\] = \\{.*?^\\};`, 'ms'))![0])
    .join('');
  const methods = Array.from(text.matchAll(METHOD), ([, member, input, output]) => [
    member,
    { ...readArguments(input, 'in'), ...readArguments(output, 'out') },
  ]);
  const properties = Array.from(text.matchAll(PROPERTY), ([, member, type, setter = 'NULL']) => [
    member,
    { type, access: setter === 'NULL' ? 'read' : 'readwrite' },
  ]);
  return defineInterface(name, {
    methods: Object.fromEntries(methods),
    properties: Object.fromEntries(properties),
  });
}

export const readBlueZ = (folder: string) =>
  Object.entries(TABLES).map(([name, [file, ...tables]]) =>
    readTables(`org.bluez.${name}1`, join(folder, file), tables),
  );
