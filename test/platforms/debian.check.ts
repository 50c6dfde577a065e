import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { describe, expect, test } from 'vitest';
import { compilePeer, output, projectRoot, temporaryFolder } from '../harness/index.js';
import { PACKAGE, roundTrip } from '../harness/tarball.js';
import { here, prebuild, project } from './helpers.js';

// vitest runs each file whose path has one of these in it.
const TESTS = [
  'test/handles/connection',
  'test/handles/resources',
  'test/transport/',
  'test/channel/disconnect',
  'test/bus/connect',
  'test/bus/listen',
  'test/channel/descriptor',
  'test/client/descriptors',
  'test/service/descriptors',
  'test/values/unix-fd',
];

const cwd = await project();

/** The installed package, which has no local build, with the tests and what they import. */
async function packageWithTests(suite: string): Promise<string> {
  const folder = temporaryFolder();
  cpSync(join(cwd, PACKAGE), folder, { recursive: true });
  for (const path of ['lib', 'test', 'vitest.config.mts', 'tsconfig.json']) {
    const filter = (source: string) => source !== here;
    cpSync(join(projectRoot, path), join(folder, path), { recursive: true, filter });
  }
  symlinkSync(join(projectRoot, 'node_modules'), join(folder, 'node_modules'));

  // The root has no compiler, and what this machine compiles for itself needs a newer glibc.
  const mirror = join(folder, relative(projectRoot, await compilePeer('mirror')));
  const root = join(projectRoot, '.cache/platforms', suite);
  const libraries = join(root, 'usr/lib/x86_64-linux-gnu');
  const includes = (await output('pkg-config', ['--cflags', 'dbus-1'])).trim().split(' ');
  mkdirSync(dirname(mirror), { recursive: true });
  await output('cc', [
    ...[`--sysroot=${root}`, `-B${libraries}`, '-Wl,--allow-shlib-undefined', ...includes],
    ...['-o', mirror, 'test/peers/mirror.c', join(libraries, 'libdbus-1.so.3')],
  ]);
  return folder;
}

describe.each([
  ['Debian 11', 'bullseye', '1.12', '2.31'],
  ['Debian 13', 'trixie', '1.16', '2.41'],
])('%s', (_, suite, libdbus, glibc) => {
  const inRoot = (command: string[], folder = cwd) =>
    output(join(here, 'in-root.sh'), [suite, ...command], { cwd: folder });

  test(`has libdbus ${libdbus} and glibc ${glibc}`, async () => {
    expect(await inRoot(['dbus-daemon', '--version'])).toContain(`Daemon ${libdbus}.`);
    const source = 'process.report.getReport().header.glibcVersionRuntime';
    expect(await inRoot(['node', '--print', source])).toBe(`${glibc}\n`);
  });

  test('the job works', async () => {
    const command = [join(here, 'in-root.sh'), suite, 'node', 'app.mjs'];
    // So that a function which this libdbus lacks shows, even if the job does not call it.
    const { binary } = await roundTrip(cwd, command, { LD_BIND_NOW: '1' });
    expect(binary).toBe(prebuild('x64', 'glibc'));
  });

  test('the connection, descriptor and listen tests pass', { timeout: 600_000 }, async () => {
    const vitest = [
      'node',
      'node_modules/vitest/vitest.mjs',
      'run',
      '--no-cache',
      '--no-color',
      '--reporter=verbose',
    ];
    const report = await inRoot([...vitest, ...TESTS], await packageWithTests(suite));
    for (const name of TESTS) expect(report).toContain(name);
    console.log(/Test Files.*\n.*/.exec(report)![0]);
  });
});
