// Runs the programs of docs/migrating.md and checks its table of differences. The other libraries
// take part under scripts/ci/test-migrating.sh, which installs them.
import { join } from 'node:path';
import { DBusError, defineInterface, Variant } from 'libdbus';
import ts from 'typescript';
import { describe, expect, test } from 'vitest';
import { open } from '../harness/thing.js';
import { type Addressed, privateBus, projectRoot, start, waitForName } from '../harness/index.js';
import { FENCED, readPage } from '../harness/pages.js';

const NAME = 'com.example.Counter';
const OTHERS = process.env.OTHER_LIBRARIES ? ['dbus-next', 'dbus-native'] : [];
const LIBRARIES = ['libdbus', ...OTHERS];
const BENCH = join(projectRoot, 'bench');
// dbus-native needs a newer Node than this package does.
const NEW_NODE = join(BENCH, 'build/node');

function launch(library: string, source: string, bus: Addressed) {
  const compilerOptions = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.ES2022 };
  const args = ['--input-type=module', '--eval', ts.transpile(source, compilerOptions)];
  return library === 'libdbus'
    ? start(process.execPath, args, { bus })
    : start(NEW_NODE, args, { bus, cwd: BENCH });
}

const blocks = Array.from(readPage('docs/migrating.md').text.matchAll(FENCED), (match) => match[3]);
const programsOf = (library: string) => {
  const [client, service] = blocks.filter((code) => code.includes(`from '${library}'`));
  return { client, service };
};

test('the page has a client and a service for each of three libraries, and no other code', () => {
  expect(blocks).toHaveLength(6);
});

describe.each(LIBRARIES)('the service in %s', (server) => {
  test.each(LIBRARIES)('serves the client in %s', async (client) => {
    const daemon = await privateBus();
    await waitForName(daemon, NAME, launch(server, programsOf(server).service, daemon));
    expect(await launch(client, programsOf(client).client, daemon).exited).toMatchObject({
      code: 0,
      stdout: 'added 2\ntotal 2\ncom.example.Error.Zero\n',
    });
  });
});

const Probe = defineInterface(NAME, {
  methods: {
    Variant: { out: 'v' },
    Dict: { out: 'a{us}' },
    TypeOf: { in: 'a{sv}', out: 's' },
    Flag: { in: 'b', out: 'b' },
    Long: { in: 'x', out: 'x' },
    Fail: {},
    Hang: {},
  },
});

/** Each defines `bus`, `probe` and `nameOf`, and serves a method that throws and a property at `/own`. */
const SET_UP = {
  libdbus: `
    import { connect, defineInterface } from 'libdbus';
    const bus = await connect('session');
    const probe = (await bus.discover('${NAME}', '/', '${NAME}')).methods;
    const nameOf = (error) => error.errorName;
    const Own = defineInterface('a.b', { methods: { Bug: {} }, properties: { P: { type: 'u' } } });
    const serve = () => bus.export('/own', Own, { methods: { Bug }, properties: { P: 0 } });
    const request = (name) => bus.requestName(name);`,
  'dbus-next': `
    import dbus from 'dbus-next';
    const bus = dbus.sessionBus().on('error', () => {});
    const probe = (await bus.getProxyObject('${NAME}', '/')).getInterface('${NAME}');
    const nameOf = (error) => error.type;
    class Own extends dbus.interface.Interface { P = 0; Bug() { Bug(); } }
    Own.configureMembers({ methods: { Bug: {} }, properties: { P: { signature: 'u' } } });
    const serve = () => bus.export('/own', new Own('a.b'));
    const request = (name) => bus.requestName(name, 4);`,
  'dbus-native': `
    import dbus from 'dbus-native';
    const bus = dbus.sessionBus();
    const probe = await bus.getService('${NAME}').getInterface('/', '${NAME}');
    const nameOf = (error) => error.dbusName;
    const own = { name: 'a.b', methods: { Bug: ['', '', [], []] }, properties: { P: 'u' } };
    const serve = () => bus.exportInterface({ Bug, P: 0 }, '/own', own);
    const request = (name) => bus.requestName(name, 4);`,
};

const PROBES = `
  import { inspect } from 'node:util';
  function Bug() { throw new Error('a secret'); }
  const show = async (action) => {
    try { console.log(inspect(await action())); }
    catch (error) { console.log(nameOf(error)?.split('.').pop() ?? 'throws'); }
  };
  await show(() => probe.Variant());
  await show(() => probe.TypeOf({ key: 5 }));
  await show(() => probe.TypeOf({ key: 'text' }));
  await show(() => probe.Dict());
  await show(() => probe.Flag(1));
  await show(() => probe.Long('12'));
  await show(() => probe.Fail());
  await show(() => request('${NAME}'));
  serve();
  await request('com.example.Own');
  void show(() => probe.Hang());`;

const VARIANT = "Variant { signature: 'u', value: 5 }";
const DIFFERENCES = {
  libdbus: {
    lines: [
      VARIANT,
      'throws',
      "'s'",
      "Map(1) { 1 => 'a' }",
      'throws',
      'throws',
      'No',
      'AddressInUse',
    ],
    afterLoss: ['Disconnected'],
    set: 'PropertyReadOnly',
    bug: /^(?!.*secret)/s,
  },
  'dbus-next': {
    lines: [VARIANT, 'throws', 'throws', "{ '1': 'a' }", 'true', '12n', 'No', '3'],
    afterLoss: [],
    set: 'done',
    bug: /a secret\n +at Bug/,
  },
  'dbus-native': {
    lines: ['5', "'i'", "'s'", "[ [ 1, 'a' ] ]", 'true', '12n', 'No', '3'],
    afterLoss: ['Disconnected'],
    set: 'done',
    bug: /^a secret$/,
  },
};

async function serveProbe() {
  const daemon = await privateBus();
  const bus = await open(daemon);
  let onHang;
  const hanging = new Promise((resolve) => (onHang = resolve));
  bus.export('/', Probe, {
    methods: {
      Variant: () => new Variant('u', 5),
      Dict: () => new Map([[1, 'a']]),
      TypeOf: ({ key }) => key.signature,
      Flag: (flag) => flag,
      Long: (long) => long,
      Fail: () => Promise.reject(new DBusError('com.example.No')),
      Hang: () => new Promise(() => onHang()),
    },
  });
  await bus.requestName(NAME);
  return { daemon, bus, hanging };
}

describe.each(LIBRARIES)('%s', (library) => {
  test('differs as the table says', async () => {
    const { lines, afterLoss, set, bug } = DIFFERENCES[library];
    const { daemon, bus, hanging } = await serveProbe();
    const program = launch(library, SET_UP[library] + PROBES, daemon);
    await Promise.race([hanging, program.exited.then(({ stderr }) => expect.fail(stderr))]);

    const own = { destination: 'com.example.Own', path: '/own' };
    const failure = await bus.call({ ...own, interface: 'a.b', member: 'Bug' }).catch((e) => e);
    expect(failure.message).toMatch(bug);
    const Writable = defineInterface('a.b', {
      properties: { P: { type: 'u', access: 'readwrite' } },
    });
    const writing = bus.proxy(Writable, own.destination, own.path).set('P', 1);
    expect(await writing.then(() => 'done').catch((error) => error.errorName)).toContain(set);

    await daemon.stop();
    expect((await program.exited).stdout.trimEnd().split('\n')).toEqual([...lines, ...afterLoss]);
  });

  test('holds the process with an idle bus, unless it is this package', async () => {
    const { daemon } = await serveProbe();
    // Such a timer fires only in a process that something else holds.
    const witness = `setTimeout(() => (console.log('held'), process.exit()), 500).unref();`;
    const source = `${SET_UP[library]} ${library === 'libdbus' ? "console.log('ended')" : witness}`;
    const { stdout } = await launch(library, source, daemon).exited;
    expect(stdout).toBe(library === 'libdbus' ? 'ended\n' : 'held\n');
  });
});
