import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { privateBus, projectRoot, run } from '../harness/index.js';
import { DAEMON, libdbus, MAIN, onTerminal, startLibdbus, succeed } from '../harness/cli.js';

const COMMANDS = ['types', 'list', 'introspect', 'call', 'get', 'set', 'emit', 'wait', 'monitor'];
const read = (file: string) => readFileSync(join(projectRoot, file), 'utf8');

test('--version prints the version of the package', async () => {
  expect(await succeed(['--version'])).toBe(`${JSON.parse(read('package.json')).version}\n`);
});

test('--help lists every command', async () => {
  const help = await succeed(['--help']);
  expect(Array.from(help.matchAll(/^ {2}([a-z]+) {2,}[A-Z]/gm), ([, name]) => name)).toEqual([
    ...COMMANDS,
    'build',
  ]);
});

test.each(COMMANDS)('%s --help has examples, and the manual has all its options', async (name) => {
  const help = await succeed([name, '--help']);
  expect(help).toContain(`Usage: libdbus ${name}`);
  expect(help).toContain(`Examples:\n  libdbus ${name}`);
  const options = help.match(/--[a-z-]+/g);
  expect(options).toEqual(expect.arrayContaining(['--session', '--system', '--address', '--json']));
  expect(options.filter((option) => !read('docs/cli.md').includes(option))).toEqual([]);
});

test.each([
  ['', 'a command must come first'],
  ['lsit', 'unknown command "lsit"'],
  ['list --sytem', "Unknown option '--sytem'"],
  ['build --system', "Unknown option '--system'"],
  ['list extra', 'unexpected argument "extra"'],
  ['list --system --session', 'only one of'],
  ['list --address /run/bus', '--address: expected one such as unix:path='],
  ['list --address nonsense:a', 'nonsense:a'],
  ['list --timeout soon', '--timeout: expected a positive number of seconds, got "soon"'],
  ['call a.b', 'missing PATH, METHOD'],
  ['call a.b no/slash M', 'PATH: "no/slash" is not a valid object path'],
  ['call a.b / a.b.M -s a{', '"a{" is not a valid signature'],
  ['call a.b / a.b M', 'expected MEMBER, or INTERFACE.MEMBER as one word'],
  ['get nodots / P', 'DEST: "nodots" is not a valid bus name'],
  ['introspect a.b --depth -1', '--depth: expected a whole number, got "-1"'],
  ['types', 'give either XML files or --dest'],
  ['types a.xml --recursive', '--recursive needs --dest'],
  ['types a.xml --timeout 1', '--timeout needs --dest'],
  ['types a.xml --no-auto-start', '--no-auto-start needs --dest'],
  ['types -d a.b --dest c.d', '--dest may be given only once'],
  ['introspect a.b --tree --all', '--all cannot apply'],
  ['types a.xml --check', '--check needs --out'],
  ['types a.xml --out ./a.xml', '--out would overwrite the input'],
])('"libdbus %s" is a wrong command line', async (line, message) => {
  const { code, stdout, stderr } = await libdbus(line.split(' ').filter(Boolean));
  expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
  expect(stderr).toMatch(/^libdbus: error: .*\nTry "libdbus (\w+ )?--help"\.\n$/);
  expect(stderr).toContain(message);
});

test('a bus that cannot be reached is one line on standard error, and exit code 1', async () => {
  const { code, stdout, stderr } = await libdbus(['list', '--address', 'unix:path=/nonexistent/a']);
  expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
  expect(stderr).toMatch(/^libdbus: error: .*\/nonexistent\/a.*\n$/);
});

test('each bus flag reaches its own bus, and the session bus is the default', async () => {
  const buses = [await privateBus(), await privateBus(), await privateBus()];
  const env = {
    DBUS_SESSION_BUS_ADDRESS: buses[0].address,
    DBUS_SYSTEM_BUS_ADDRESS: buses[1].address,
  };
  const id = (...flags: string[]) => succeed(['call', ...flags, ...DAEMON, 'GetId'], { env });
  const ids = [];
  for (const { address } of buses) ids.push(await id('--address', address));
  expect(new Set(ids).size).toBe(3);
  expect([await id(), await id('--session'), await id('--system')]).toEqual([
    ids[0],
    ids[0],
    ids[1],
  ]);
});

test('there is colour on a terminal, but not with NO_COLOR or in a pipe', async () => {
  const bus = await privateBus();
  expect((await onTerminal(['list'], { bus }).exited).stdout).toContain('\x1b[1mNAME');
  const plain = await onTerminal(['list'], { bus, env: { NO_COLOR: '1' } }).exited;
  for (const text of [plain.stdout, await succeed(['list'], { bus })]) {
    expect(text).toMatch(/^NAME/);
    expect(text).not.toContain('\x1b');
  }
});

test('a closed pipe ends the command quietly', async () => {
  const program = startLibdbus(['types', '-']);
  program.child.stdout.destroy();
  program.child.stdin.end('<interface name="a.b"/>');
  expect(await program.exited).toMatchObject({ code: 0, stderr: '' });
});

test('a full disk is a failure', async () => {
  const { code, stderr } = await run('sh', [
    '-c',
    '"$@" >/dev/full',
    'sh',
    process.execPath,
    MAIN,
    '-h',
  ]);
  expect(code).toBe(1);
  expect(stderr).toMatch(/^libdbus: error: .*no space left.*\n$/);
});
