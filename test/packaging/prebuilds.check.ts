import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { checkBinary } from '../../scripts/prebuild/check-binary.mjs';
import { prebuildOf, sysrootOf } from '../../scripts/prebuild/targets.mjs';
import { output, privateBus, projectRoot, run, temporaryFolder } from '../harness/index.js';
import {
  emulatedNode,
  installed,
  NODE_VERSIONS,
  nodeOf,
  PACKAGE,
  pathWith,
  roundTrip,
} from '../harness/tarball.js';

const PATH = pathWith();
const project = await installed(['--ignore-scripts'], { PATH });
const prebuild = (arch: string) => `${PACKAGE}/${prebuildOf(arch)}`;

describe('installed with no scripts, compiler, Python or pkg-config', () => {
  test.each(['app.mjs', 'app.cjs'])('%s works', async (app) => {
    const { binary } = await roundTrip(project, ['node', app], { PATH });
    expect(binary).toBe(prebuild('x64'));
  });

  test.each([20, 22, 24, 26] as const)('Node %s works', async (major) => {
    const node = nodeOf(major);
    expect(await roundTrip(project, [node, 'app.mjs'])).toMatchObject({
      binary: prebuild('x64'),
      version: `v${NODE_VERSIONS[major]}`,
    });
  });

  test.each(['arm64', 'arm'] as const)('%s works under qemu', async (arch) => {
    const outcome = await roundTrip(project, [...emulatedNode(arch), 'app.mjs']);
    expect(outcome).toMatchObject({ arch, binary: prebuild(arch) });
  });

  test('the libdbus command introspects the daemon', async () => {
    const options = { cwd: project, bus: await privateBus(), env: { PATH } };
    const args = ['types', '--dest', 'org.freedesktop.DBus'];
    expect(await output('node_modules/.bin/libdbus', args, options)).toContain('ListNames');
  });

  test('libdbus/testing starts a daemon', async () => {
    const source = `import { startBus } from 'libdbus/testing';
      console.log((await startBus()).address);`;
    const args = ['--input-type=module', '--eval', source];
    expect(await output('node', args, { cwd: project })).toMatch(/^unix:path=/);
  });

  test('importing loads one bundle and the binary', async () => {
    const source = `require('libdbus'); Object.keys(require.cache).join()`;
    const files = await output('node', ['--print', source], { cwd: project });
    expect(files.trim().split(',')).toEqual([
      join(project, PACKAGE, 'dist/index.js'),
      join(project, prebuild('x64')),
    ]);
  });

  test('nothing makes code from strings, which Electron apps forbid', async () => {
    await roundTrip(project, ['node', '--disallow-code-generation-from-strings', 'app.mjs']);
  });

  test('the binary makes no external buffers, which Electron forbids', async () => {
    const imports = await output('nm', ['--dynamic', join(project, prebuild('x64'))]);
    expect(imports).toContain('napi_create_function');
    expect(imports).not.toMatch(/external_(array)?buffer|external_string|_ZN(2v8|4node)/);
  });
});

test('without libdbus-1.so.3, `build --if-needed` warns and connecting says what to install', async () => {
  const sysroot = temporaryFolder();
  cpSync(sysrootOf('arm64'), sysroot, { recursive: true, verbatimSymlinks: true });
  rmSync(join(sysroot, 'lib/aarch64-linux-gnu/libdbus-1.so.3'));
  const [qemu, ...node] = emulatedNode('arm64', sysroot);
  const options = { cwd: project };

  const command = [`${PACKAGE}/dist/cli/main.js`, 'build', '--if-needed'];
  const build = await run(qemu!, [...node, ...command], options);
  expect(build).toMatchObject({ code: 0, stderr: expect.stringContaining('libdbus-1-3') });
  const source = `require('libdbus').connect('session').catch((e) => console.log(e.code, e.message))`;
  expect(await output(qemu!, [...node, '--eval', source], options)).toMatch(
    /^ERR_DBUS_LIBRARY_MISSING .*apt-get install libdbus-1-3/s,
  );
});

test.each(['darwin', 'win32'])('if Node says %s, only connecting fails', async (platform) => {
  const preload = join(temporaryFolder(), 'platform.cjs');
  writeFileSync(
    preload,
    `if (!/npm(-cli.js)?$/.test(process.argv[1]))
      Object.defineProperty(process, 'platform', { value: '${platform}' });`,
  );
  const env = { PATH, NODE_OPTIONS: `--require=${preload}` };
  const cwd = await installed([], env);
  const manifest = JSON.parse(readFileSync(join(projectRoot, 'package.json'), 'utf8'));
  expect(await run('sh', ['-c', manifest.scripts.install], { env })).toMatchObject({ code: 0 });
  const source = `const { connect, Connection } = require('libdbus');
    for (const open of [connect('session'), Connection.open('system')])
      open.catch((error) => console.log(error.code));`;
  expect(await output('node', ['--eval', source], { cwd, env })).toBe(
    'ERR_DBUS_UNSUPPORTED_PLATFORM\n'.repeat(2),
  );
});

describe('the check of a prebuild', () => {
  test.each(['x64', 'arm64', 'arm'])('passes the one for %s in the tarball', (arch) => {
    expect(checkBinary(join(project, prebuild(arch)), arch).problems).toEqual([]);
  });

  test('refuses an ordinary build', () => {
    const { problems } = checkBinary(join(projectRoot, 'build/Release/libdbus.node'), 'x64');
    expect(problems.join('\n')).toMatch(/not stripped.*it exports .*_ZN/s);
    expect(problems.join('\n')).toContain('pthread_create@GLIBC_2.34');
    expect(problems.join('\n')).toContain('GLIBCXX_3.4.29');
  });

  test('refuses a binary that is missing, or for another machine', () => {
    expect(checkBinary(join(project, 'none'), 'arm').problems).toEqual(['it is missing']);
    expect(checkBinary(join(project, prebuild('arm')), 'arm64').problems).toEqual([
      'it is for ARM',
    ]);
  });
});
