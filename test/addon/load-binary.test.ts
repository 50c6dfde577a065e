import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { explainLoadFailure } from '../../lib/addon/load-errors.js';
import { projectRoot, runNode, temporaryFolder } from '../harness/index.js';

const LOCAL = 'build/Release/libdbus.node';
const prebuild = (arch: string, libc = 'glibc') => `prebuilds/linux-${arch}/libdbus.${libc}.node`;
const PREBUILDS = [
  ...['x64', 'arm64', 'arm'].map((arch) => prebuild(arch)),
  ...['x64', 'arm64'].map((arch) => prebuild(arch, 'musl')),
];

const mapping = (file: string) => `7f00-7f28 r-xp 00000000 08:01 42    ${file}\n`;

interface Machine {
  platform?: string;
  arch?: string;
  machine?: string;
  /** The C library in /proc/self/maps, or null for a system without /proc. */
  libc?: string | null;
}

/** Uses a copy of the package that has these binaries, in a process that seems to be on `machine`. */
async function load(working: string[], machine: Machine = {}, broken: string[] = []) {
  const { platform = 'linux', arch = 'x64', libc = '/usr/lib/libc.so.6' } = machine;
  const cwd = temporaryFolder();
  cpSync(join(projectRoot, 'dist/index.js'), join(cwd, 'dist/index.js'));
  for (const file of working) cpSync(join(projectRoot, LOCAL), join(cwd, file));
  for (const file of broken) {
    mkdirSync(dirname(join(cwd, file)), { recursive: true });
    writeFileSync(join(cwd, file), 'not a binary');
  }
  const { stdout, stderr } = await runNode(
    `const fs = require('node:fs');
    const { readFileSync } = fs;
    const maps = ${JSON.stringify(libc && mapping('/usr/lib/libc-client.so') + mapping(libc))};
    fs.readFileSync = (path, ...rest) =>
      path === '/proc/self/maps' ? (maps ?? readFileSync('missing')) : readFileSync(path, ...rest);
    require('node:os').machine = () => '${machine.machine}';
    Object.defineProperty(process, 'platform', { value: '${platform}' });
    Object.defineProperty(process, 'arch', { value: '${arch}' });

    const { Message } = require('./dist/index.js');
    let error;
    try {
      Message.signal('/a', 'a.b', 'C').marshal();
    } catch ({ code, message }) {
      error = { code, message };
    }
    const loaded = Object.keys(require.cache)
      .filter((file) => file.endsWith('.node'))
      .map((file) => require('node:path').relative('.', file));
    console.log(JSON.stringify({ loaded, error }));`,
    { cwd },
  );
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

describe('choosing a binary', () => {
  test('a local build wins over a prebuild', async () => {
    expect(await load([LOCAL, ...PREBUILDS])).toEqual({ loaded: [LOCAL] });
  });

  test.each<[Machine, string]>([
    [{ arch: 'x64' }, 'x64'],
    [{ arch: 'arm64' }, 'arm64'],
    [{ arch: 'arm', machine: 'armv7l' }, 'arm'],
    [{ arch: 'arm', machine: 'aarch64' }, 'arm'],
    [{ libc: '/usr/lib64/libc-2.28.so' }, 'x64'],
    [{ libc: '/usr/lib/libc.so.6 (deleted)' }, 'x64'],
  ])('%j gets the prebuild for %s', async (machine, arch) => {
    expect(await load(PREBUILDS, machine)).toEqual({ loaded: [prebuild(arch)] });
  });

  test.each([
    ["Alpine's musl", '/lib/ld-musl-x86_64.so.1', 'x64'],
    ["Yocto's musl", '/usr/lib/libc.so', 'arm64'],
  ])('%s, %s, gets the musl prebuild for %s', async (_, libc, arch) => {
    expect(await load(PREBUILDS, { arch, libc })).toEqual({ loaded: [prebuild(arch, 'musl')] });
  });

  test.each([
    ['without /proc', null],
    ['under an unknown name', '/lib/libc-2.28.9000.so'],
  ])("%s, the C library is taken from Node's report", async (_, libc) => {
    const { glibcVersionRuntime } = (process.report.getReport() as any).header;
    const { loaded } = await load(PREBUILDS, { libc });
    expect(loaded).toEqual([prebuild('x64', glibcVersionRuntime ? 'glibc' : 'musl')]);
  });

  test.each<[string, Machine, string]>([
    ['ARMv7 with musl', { arch: 'arm', libc: '/lib/ld-musl-armhf.so.1' }, 'armv7 musl'],
    ['ARMv6', { arch: 'arm', machine: 'armv6l' }, 'armv6 glibc'],
    ['RISC-V', { arch: 'riscv64' }, 'riscv64 glibc'],
  ])('%s gets no prebuild, and is told how to build', async (_, machine, name) => {
    const { loaded, error } = await load(PREBUILDS, machine);
    expect(loaded).toEqual([]);
    expect(error.code).toBe('ERR_DBUS_BINARY_MISSING');
    expect(error.message).toContain(`(${name})`);
    expect(error.message).toMatch(/apt-get install .*dnf install .*apk add .*npx libdbus build/s);
  });

  test('musl uses a local build', async () => {
    const outcome = await load([LOCAL, ...PREBUILDS], { libc: '/usr/lib/libc.so' });
    expect(outcome).toEqual({ loaded: [LOCAL] });
  });
});

describe('failing to load', () => {
  test.each(['darwin', 'win32'])('on %s the import works, and use fails', async (platform) => {
    const { loaded, error } = await load(PREBUILDS, { platform });
    expect(loaded).toEqual([]);
    expect(error.code).toBe('ERR_DBUS_UNSUPPORTED_PLATFORM');
  });

  test('a broken local build is reported, not passed over', async () => {
    const { loaded, error } = await load(PREBUILDS, {}, [LOCAL]);
    expect(loaded).toEqual([]);
    expect(error.code).toBe('ERR_DBUS_BINARY_UNUSABLE');
    expect(error.message).toContain(LOCAL);
  });

  test.each([
    'libdbus-1.so.3: cannot open shared object file: No such file or directory',
    'Error loading shared library libdbus-1.so.3: No such file or directory (needed by /a.node)',
  ])('"%s" becomes advice to install the library', (message) => {
    const cause = new Error(message);
    expect(explainLoadFailure(cause)).toMatchObject({
      code: 'ERR_DBUS_LIBRARY_MISSING',
      message: expect.stringMatching(/install libdbus-1-3\n.*install dbus-libs\n.*add dbus-libs/),
      cause,
    });
  });

  test('a library that is there but does not fit is not called missing', () => {
    const cause = new Error("/lib/libdbus-1.so.3: version `LIBDBUS_1_3' not found");
    expect(explainLoadFailure(cause)).toMatchObject({ code: 'ERR_DBUS_BINARY_UNUSABLE', cause });
  });
});
