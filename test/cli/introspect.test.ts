import { expect, test } from 'vitest';
import { privateBus, startUpower } from '../harness/index.js';
import {
  CONTROL,
  FAKE,
  HOSTILE,
  libdbus,
  onTerminal,
  refusal,
  reply,
  startFake,
  startLibdbus,
  succeed,
} from '../harness/cli.js';

const LAMP = `<node>
  <interface name="org.freedesktop.DBus.Peer"><method name="Ping"/></interface>
  <interface name="com.example.Lamp">
    <method name="Fade"><arg name="level" type="y"/><arg type="b" direction="out"/></method>
    <signal name="Failed"><annotation name="org.freedesktop.DBus.Deprecated" value="true"/></signal>
    <property name="Hours" type="t" access="read"/>
    <property name="Key" type="s" access="write"/>
    <property name="Heat" type="d" access="readwrite"/>
  </interface>
</node>`;

const parentOf = (...names: string[]) =>
  reply('s', `<node>${names.map((name) => `<node name="${name}"/>`).join('')}</node>`);
const HOURS = { signature: 't', value: 2n ** 64n - 1n };

async function withFake(answer) {
  const bus = await privateBus();
  return { bus, calls: await startFake(bus, answer) };
}

const lamps = ({ path, member, body }) => {
  if (member === 'Introspect') return path === '/' ? parentOf('lamp') : reply('s', LAMP);
  if (member === 'Get' && body[1] === 'Hours') return reply('v', HOURS);
  return refusal('Failed', 'No sensor');
};

test('shows members and values, and why one property cannot be read', async () => {
  const { bus } = await withFake(lamps);
  expect(await succeed(['introspect', FAKE], { bus })).toBe(`/
/lamp
  com.example.Lamp
    method   Fade(level: y) -> (b)
    signal   Failed() [deprecated]
    property Heat: d [readwrite] ! org.freedesktop.DBus.Error.Failed: No sensor
    property Hours: t [read] = 18446744073709551615
    property Key: s [write]
`);
});

test('--json gives an array of objects, and --all adds the standard interfaces', async () => {
  const { bus } = await withFake(lamps);
  const objects = JSON.parse(await succeed(['introspect', FAKE, '--json', '--all'], { bus }));
  expect(objects).toMatchObject([
    { path: '/', children: ['lamp'] },
    {
      path: '/lamp',
      interfaces: {
        'org.freedesktop.DBus.Peer': {},
        'com.example.Lamp': {
          methods: { Fade: { in: 'y', out: 'b' } },
          properties: {
            Hours: { type: 't', value: '18446744073709551615' },
            Heat: { error: expect.stringContaining('No sensor') },
          },
        },
      },
    },
  ]);
});

test('--tree, --depth and --no-values ask for no more than they show', async () => {
  const { bus, calls } = await withFake(lamps);
  expect(await succeed(['introspect', FAKE, '--depth', '0'], { bus })).toBe('/\n');
  expect(await succeed(['introspect', FAKE, '--tree'], { bus })).toBe('/\n/lamp\n');
  expect(await succeed(['introspect', FAKE, '/lamp', '--no-values'], { bus })).toContain(
    't [read]\n',
  );
  expect(calls.map(({ member }) => member)).toEqual(Array(4).fill('Introspect'));
});

test('walks the real upowerd', async () => {
  const bus = await privateBus();
  await startUpower(bus);
  const text = await succeed(['introspect', '--system', 'org.freedesktop.UPower'], { bus });
  expect(text).toContain('\n/org/freedesktop/UPower/devices/DisplayDevice\n');
  expect(text).toContain('method   EnumerateDevices() -> (devices: ao)');
  expect(text).toMatch(/property DaemonVersion: s \[read\] = "[\d.]+"/);
});

test('a hung, a broken and a vanished object are named, and the others are listed', async () => {
  const { bus } = await withFake(({ path, member }) => {
    if (path === '/') return parentOf('ok', 'hung', 'gone', 'broken', 'mute');
    if (path === '/gone') return refusal('UnknownObject', 'Gone');
    if (path === '/broken') return reply('s', '<node>');
    if (path === '/mute') return member === 'Introspect' ? reply('s', LAMP) : undefined;
    return path === '/hung' ? undefined : reply('s', '');
  });
  const { code, stdout, stderr } = await libdbus(['introspect', FAKE, '--timeout=1', '--json'], {
    bus,
  });
  expect(code).toBe(1);
  expect(JSON.parse(stdout).map(({ path }) => path)).toEqual(['/', '/mute', '/ok']);
  expect(stderr).toMatch(/error: \/broken: .*:1:7: Missing end tag/);
  expect(stderr).toMatch(/warning: \/gone: .*UnknownObject/);
  expect(stderr).toMatch(/error: \/hung: .*NoReply/);
  expect(stderr).toMatch(/error: \/mute: cannot read the properties: .*NoReply/);
});

test('gives up on a service that stops answering', async () => {
  const names = Array.from({ length: 1000 }, (_, n) => `n${n}`);
  const { bus, calls } = await withFake(({ path }) =>
    path === '/' ? parentOf(...names) : undefined,
  );
  const { code, stderr } = await libdbus(['introspect', FAKE, '--timeout=1'], { bus });
  expect(code).toBe(1);
  expect(stderr).toContain('the service does not answer');
  expect(calls.length).toBeLessThan(50);
});

test('stops in a tree without end', async () => {
  const { bus } = await withFake(() => parentOf('a', 'b'));
  const { code, stderr } = await libdbus(['introspect', FAKE], { bus });
  expect(code).toBe(1);
  expect(stderr).toContain('more than 64 levels deep');
});

test('a slow walk shows its progress on standard error, in place on a terminal', async () => {
  const { bus } = await withFake(({ path }) => (path === '/' ? parentOf('slow') : undefined));
  const args = ['introspect', FAKE, '--timeout=60'];
  const [piped, terminal] = [startLibdbus(args, { bus }), onTerminal(args, { bus })];
  const progress = 'read 1 of the 2 objects found so far; now at /slow';
  await piped.waitForOutput(`libdbus: ${progress}\n`, 'stderr');
  expect(piped.stdout).toBe('/\n');
  await terminal.waitForOutput(`\r\x1b[K${progress}`);
});

test('names, values and errors from a service cannot control the terminal', async () => {
  const xml = `<interface name="a.b">
    <method name="M"><arg name="&#13;&#x9b;2J" type="s"/></method><method name="&#x9b;2J"/>
    <property name="A&#x202e;" type="s"/><property name="B" type="s"/></interface>`;
  const { bus } = await withFake(({ member }) => {
    if (member === 'Introspect') return reply('s', xml);
    const values = [['A\u202e', { signature: 's', value: HOSTILE }]];
    return member === 'GetAll' ? reply('a{sv}', values) : refusal('Failed', HOSTILE);
  });
  for (const flags of [[], ['--json']]) {
    const { stdout, stderr } = await libdbus(['introspect', FAKE, ...flags], { bus });
    expect(stdout.match(/\\u001b\[2J/g)).toHaveLength(2);
    expect(stderr).toContain('\\u009b2J');
    expect(stdout + stderr).not.toMatch(CONTROL);
  }
});
