// busctl (sd-bus) and gdbus (GDBus) share no code with libdbus, nor with each other.
import { readFileSync, writeFileSync } from 'node:fs';
import { open as openFile } from 'node:fs/promises';
import { join } from 'node:path';
import { defineInterface, Variant } from 'libdbus';
import { expect, test } from 'vitest';
import { cleanUp, output, start, temporaryFolder } from '../harness/index.js';
import { PATH, PROPERTIES, setUp } from '../harness/exporting.js';

const NAME = 'com.example.Types';

/** A type, a value, and how busctl and gdbus write it. */
const CASES = [
  ['y', 255, '255', 'byte 0xff'],
  ['b', true, 'true', 'true'],
  ['n', -32768, '-32768', 'int16 -32768'],
  ['q', 65535, '65535', 'uint16 65535'],
  ['i', -(2 ** 31), '-2147483648', '-2147483648'],
  ['u', 2 ** 32 - 1, '4294967295', 'uint32 4294967295'],
  ['x', -(2n ** 63n), '-9223372036854775808', 'int64 -9223372036854775808'],
  ['t', 2n ** 64n - 1n, '18446744073709551615', 'uint64 18446744073709551615'],
  ['d', 1.5, '1.5', '1.5'],
  ['s', 'text', '"text"', "'text'"],
  ['o', '/a/b', '"/a/b"', "objectpath '/a/b'"],
  ['g', 'a{sv}', '"a{sv}"', "signature 'a{sv}'"],
  ['v', new Variant('q', 7), 'q 7', '<uint16 7>'],
  ['ay', Buffer.from([1, 2]), '2 1 2', '[byte 0x01, 0x02]'],
  ['as', ['a', 'b'], '2 "a" "b"', "['a', 'b']"],
  ['aai', [[1], [2, 3]], '2 1 1 2 2 3', '[[1], [2, 3]]'],
  ['(sx)', ['a', 5n], '"a" 5', "('a', int64 5)"],
  ['a{sv}', { k: new Variant('b', false) }, '1 "k" b false', "{'k': <false>}"],
  ['a{qs}', new Map([[9, 'n']]), '1 9 "n"', "{uint16 9: 'n'}"],
].map(([type, value, busctl, gdbus], index) => ({ type, value, busctl, gdbus, name: `P${index}` }));

const SIGNATURE = CASES.map(({ type }) => type).join('');
const VALUES = CASES.map(({ value }) => value);
const byName = (make) => Object.fromEntries(CASES.map((each) => [each.name, make(each)]));
const Types = defineInterface(NAME, {
  methods: {
    Echo: { in: SIGNATURE, out: SIGNATURE },
    Read: { in: 'h', out: 's' },
    Open: { out: 'h' },
  },
  signals: { Everything: { args: SIGNATURE }, Opened: { args: 'h' }, Ready: {} },
  properties: { ...byName(({ type }) => ({ type, access: 'readwrite' })), File: { type: 'h' } },
});

async function serve() {
  const { daemon, server } = await setUp();
  const path = join(temporaryFolder(), 'file');
  writeFileSync(path, 'contents');
  const file = await openFile(path);
  cleanUp(() => file.close());
  const [received, written] = [[], {}];
  const service = server.export(PATH, Types, {
    methods: {
      Echo: (...args) => (received.push(...args.slice(0, -1)), received),
      Read(fd) {
        using owned = fd;
        return readFileSync(owned.fd, 'utf8');
      },
      Open: () => file,
    },
    properties: { ...byName(({ value }) => value), File: file },
    setters: byName(
      ({ name }) =>
        (value) =>
          (written[name] = value),
    ),
  });
  await server.requestName(NAME);
  const busctlArgs = (...args) => [`--address=${daemon.address}`, '--', ...args];
  const gdbusArgs = (verb, ...args) => [
    verb,
    '-a',
    daemon.address,
    '-d',
    NAME,
    '-o',
    PATH,
    ...args,
  ];
  return {
    ...{ service, received, written, file, path, busctlArgs, gdbusArgs },
    busctl: async (verb, ...args) =>
      (await output('busctl', busctlArgs(verb, NAME, PATH, NAME, ...args))).trim(),
    gdbus: async (method, ...args) =>
      (await output('gdbus', gdbusArgs('call', '-m', method, '--', ...args))).trim(),
  };
}

const words = (text) => text.replaceAll('"', '').split(' ');
const IN_BUSCTL = CASES.map(({ busctl }) => busctl).join(' ');
const IN_GDBUS = `(${CASES.map(({ gdbus }) => gdbus).join(', ')})`;

/** Neither tool says when it has begun to listen. */
async function monitorAll(monitor, { service, file }, last) {
  await monitor.waitFor(() => (service.emit('Ready'), monitor.stdout.includes('Ready')));
  service.emit('Everything', ...VALUES);
  service.emit('Opened', file);
  service.set('P0', 77);
  await monitor.waitForOutput(last);
  return monitor.stdout;
}

test('busctl introspects a service with every type', async () => {
  const { busctl, busctlArgs } = await serve();
  const rows = (await busctl('introspect')).split('\n').map((row) => row.split(/ +/).slice(0, 3));
  for (const { name, type } of CASES) expect(rows).toContainEqual([`.${name}`, 'property', type]);
  expect(rows).toContainEqual(['.Echo', 'method', SIGNATURE]);
  expect(rows).toContainEqual(['.Opened', 'signal', 'h']);
  expect(await output('busctl', busctlArgs('tree', NAME))).toContain(PATH);
});

test('busctl calls with every type', async () => {
  const { busctl, received } = await serve();
  expect(await busctl('call', 'Echo', SIGNATURE, ...words(IN_BUSCTL))).toBe(
    `${SIGNATURE} ${IN_BUSCTL}`,
  );
  expect(received).toEqual(VALUES);
  // busctl cannot send a descriptor.
  expect(await busctl('call', 'Open')).toMatch(/^h \d+$/);
});

test('busctl gets and sets every type', async () => {
  const { busctl, written } = await serve();
  for (const each of CASES)
    await busctl('set-property', each.name, each.type, ...words(each.busctl));
  expect(written).toEqual(byName(({ value }) => value));
  const lines = await busctl('get-property', ...CASES.map(({ name }) => name), 'File');
  expect(lines.split('\n')).toEqual([
    ...CASES.map(({ type, busctl }) => `${type} ${busctl}`),
    expect.stringMatching(/^h \d+$/),
  ]);
});

test('busctl monitors every type', async () => {
  const rig = await serve();
  const monitor = start('busctl', rig.busctlArgs('monitor', NAME));
  const text = (await monitorAll(monitor, rig, 'BYTE 77;')).replace(/\s+/g, ' ');
  expect(text).toContain(
    [
      `MESSAGE "${SIGNATURE}" { BYTE 255; BOOLEAN true; INT16 -32768; UINT16 65535;`,
      'INT32 -2147483648; UINT32 4294967295; INT64 -9223372036854775808;',
      'UINT64 18446744073709551615; DOUBLE 1.5; STRING "text"; OBJECT_PATH "/a/b";',
      'SIGNATURE "a{sv}"; VARIANT "q" { UINT16 7; }; ARRAY "y" { BYTE 1; BYTE 2; };',
      'ARRAY "s" { STRING "a"; STRING "b"; };',
      'ARRAY "ai" { ARRAY "i" { INT32 1; }; ARRAY "i" { INT32 2; INT32 3; }; };',
      'STRUCT "sx" { STRING "a"; INT64 5; };',
      'ARRAY "{sv}" { DICT_ENTRY "sv" { STRING "k"; VARIANT "b" { BOOLEAN false; }; }; };',
      'ARRAY "{qs}" { DICT_ENTRY "qs" { UINT16 9; STRING "n"; }; }; };',
    ].join(' '),
  );
  expect(text).toMatch(/MESSAGE "h" \{ UNIX_FD \d+; \}/);
});

test('gdbus introspects a service with every type', async () => {
  const { gdbusArgs } = await serve();
  const text = await output('gdbus', gdbusArgs('introspect'));
  for (const { name, type } of CASES) expect(text).toContain(`readwrite ${type} ${name} = `);
  expect(text).toContain('readonly h File');
  expect(text).toMatch(/Read\(in +h /);
});

test('gdbus calls with every type', async () => {
  const { gdbus, gdbusArgs, received, path } = await serve();
  expect(await gdbus(`${NAME}.Echo`, ...CASES.map((each) => each.gdbus))).toBe(IN_GDBUS);
  expect(received).toEqual(VALUES);
  const read = gdbusArgs('call', '-m', `${NAME}.Read`, '7');
  expect(await output('sh', ['-c', 'exec gdbus "$@" 7<"$0"', path, ...read])).toBe(
    "('contents',)\n",
  );
  expect(await gdbus(`${NAME}.Open`)).toBe('(handle 0,)');
});

test('gdbus gets and sets every type', async () => {
  const { gdbus, written } = await serve();
  for (const each of CASES) {
    await gdbus(`${PROPERTIES}.Set`, NAME, each.name, `<${each.gdbus}>`);
    expect(await gdbus(`${PROPERTIES}.Get`, NAME, each.name)).toBe(`(<${each.gdbus}>,)`);
  }
  expect(written).toEqual(byName(({ value }) => value));
  expect(await gdbus(`${PROPERTIES}.Get`, NAME, 'File')).toBe('(<handle 0>,)');
});

test('gdbus monitors every type', async () => {
  const rig = await serve();
  const monitor = start('gdbus', rig.gdbusArgs('monitor'));
  const text = await monitorAll(monitor, rig, "{'P0': <byte 0x4d>}");
  expect(text).toContain(`${NAME}.Everything ${IN_GDBUS}`);
  expect(text).toContain(`${NAME}.Opened (handle 0,)`);
});
