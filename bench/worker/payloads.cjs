// The values of c/payloads.c, and checks that accept them in each library's own shape.
const { DEVICE } = require('./names.cjs');

const UUIDS = ['0000110b-0000-1000-8000-00805f9b34fb', '0000110e-0000-1000-8000-00805f9b34fb'];

const hex = (byte) => byte.toString(16).toUpperCase().padStart(2, '0');

const deviceProperties = (i) => [
  ['Address', 's', `00:1A:7D:DA:${hex(i >> 8)}:${hex(i & 255)}`],
  ['Name', 's', `Device ${i}`],
  ['Alias', 's', `Device ${i}`],
  ['Icon', 's', 'audio-headset'],
  ['Adapter', 'o', '/org/example/hci0'],
  ['Class', 'u', 0x240000 + i],
  ['Appearance', 'q', i],
  ['RSSI', 'n', -30 - (i % 60)],
  ['Paired', 'b', i % 2 === 0],
  ['Trusted', 'b', i % 3 === 0],
  ['Blocked', 'b', false],
  ['Connected', 'b', i % 5 === 0],
  ['UUIDs', 'as', UUIDS],
];

const makeDevices = (count) =>
  Array.from({ length: count }, (_, i) => ({
    path: `/org/example/hci0/dev_${i}`,
    properties: deviceProperties(i),
  }));

function makeTree(devices, { dict, variant }) {
  const entry = ([name, signature, value]) => [name, variant(signature, value)];
  return dict(
    devices.map(({ path, properties }) => [path, dict([[DEVICE, dict(properties.map(entry))]])]),
  );
}

const makeBytes = (length) => Buffer.alloc(length, Uint8Array.from(Array(251).keys()));

// A dict arrives as an object or as an array of pairs. The checks of a tree allocate next to
// nothing, because collecting their garbage would be charged to the library.
function lookUp(dict, index, key) {
  if (!Array.isArray(dict)) return dict[key];
  return dict[index][0] === key ? dict[index][1] : undefined;
}

function sizeOf(dict) {
  if (Array.isArray(dict)) return dict.length;
  let size = 0;
  for (const _key in dict) size++;
  return size;
}

function isSame(value, expected) {
  if (!Array.isArray(expected)) return value === expected;
  if (value.length !== expected.length) return false;
  for (let i = 0; i < expected.length; i++) if (value[i] !== expected[i]) return false;
  return true;
}

function isTree(tree, devices, valueOf) {
  if (sizeOf(tree) !== devices.length) return false;
  for (let i = 0; i < devices.length; i++) {
    const { path, properties } = devices[i];
    const interfaces = lookUp(tree, i, path);
    const received = lookUp(interfaces, 0, DEVICE);
    if (sizeOf(interfaces) !== 1 || sizeOf(received) !== properties.length) return false;
    for (let j = 0; j < properties.length; j++) {
      if (!isSame(valueOf(lookUp(received, j, properties[j][0])), properties[j][2])) return false;
    }
  }
  return true;
}

const isChange = (body, sequence, valueOf) =>
  body[0] === DEVICE &&
  valueOf(lookUp(body[1], 0, 'Sequence')) === sequence &&
  valueOf(lookUp(body[1], 1, 'State')) === 'playing' &&
  valueOf(lookUp(body[1], 2, 'Connected')) === true &&
  body[2].length === 0;

module.exports = { makeDevices, makeTree, makeBytes, isTree, isChange };
