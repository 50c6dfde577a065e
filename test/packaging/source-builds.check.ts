import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { nodeDirectory } from '../../scripts/install/node-headers.js';
import { prebuildOf } from '../../scripts/prebuild/targets.mjs';
import { output, projectRoot, run, temporaryFolder } from '../harness/index.js';
import {
  COPYING_COMPILER,
  emptyProject,
  installed,
  LOCAL_BUILD,
  npm,
  npxLibdbus,
  PACKAGE,
  pathWith,
  roundTrip,
  tool,
  version,
} from '../harness/tarball.js';

/** A git repository of the checkout as it is now, without what git ignores. */
async function repository(): Promise<string> {
  const cwd = temporaryFolder();
  const listing = ['ls-files', '-z', '--cached', '--others', '--exclude-standard'];
  for (const file of (await output('git', listing)).split('\0')) {
    const from = join(projectRoot, file);
    if (file && existsSync(from)) cpSync(from, join(cwd, file));
  }
  const git = (...args: string[]) =>
    output('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], { cwd });
  await git('init');
  await git('add', '.');
  await git('commit', '--no-gpg-sign', '--message=Test');
  return cwd;
}

async function expectLocalBuild(project: string) {
  expect((await roundTrip(project)).binary).toBe(LOCAL_BUILD);
}

test('a git URL installs', async () => {
  const project = emptyProject();
  await npm(project, ['install', '--prefer-offline', `git+file://${await repository()}`]);
  await expectLocalBuild(project);
  const command = await output('node_modules/.bin/libdbus', ['--version'], { cwd: project });
  expect(command).toContain(version);
});

test('`npm ci` and a plain `npm pack` in a fresh clone give a package that works', async () => {
  const clone = await repository();
  await npm(clone, ['ci', '--prefer-offline']);
  await npm(clone, ['pack']);
  const project = emptyProject();
  await npm(project, ['install', '--offline', join(clone, `libdbus-${version}.tgz`)]);
  await expectLocalBuild(project);
});

test('where no prebuild fits, the command that the error names makes the package work', async () => {
  const project = await installed();
  rmSync(join(project, PACKAGE, 'prebuilds'), { recursive: true });
  const { stderr } = await run('node', ['app.mjs'], { cwd: project });
  expect(stderr).toMatch(/^ {2}npx libdbus build$.*ERR_DBUS_BINARY_MISSING/ms);

  // Neither make nor Python.
  const PATH = pathWith('g++', 'as', 'ld', 'pkg-config');
  expect(await npxLibdbus(project, ['build'], { PATH })).toMatchObject({
    code: 0,
    stdout: `Built ${join(project, LOCAL_BUILD)}\n`,
  });
  await expectLocalBuild(project);
  const files = readdirSync(join(project, PACKAGE, 'build'), { recursive: true });
  expect(files).toEqual(['Release', 'Release/libdbus.node']);
});

describe('`libdbus build` with a compiler that only copies a binary', () => {
  const env = { CXX: COPYING_COMPILER };

  test('wins over a prebuild', async () => {
    const project = await installed();
    await npxLibdbus(project, ['build'], env);
    await expectLocalBuild(project);
  });

  test('with --if-needed builds only if no binary loads', async () => {
    const project = await installed();
    const build = () => npxLibdbus(project, ['build', '--if-needed'], env);
    expect(await build()).toMatchObject({ code: 0, stdout: '' });
    expect(existsSync(join(project, LOCAL_BUILD))).toBe(false);

    writeFileSync(join(project, PACKAGE, prebuildOf('x64', 'glibc')), 'not a binary');
    await build();
    await expectLocalBuild(project);
  });

  test('leaves its binary alone when a later build fails', async () => {
    const project = await installed();
    await npxLibdbus(project, ['build'], env);
    const { code, stderr } = await npxLibdbus(project, ['build'], { CXXFLAGS: '-no-such-option' });
    expect(stderr).toMatch(/-no-such-option.*The compiler failed/s);
    expect(code).toBe(1);
    await expectLocalBuild(project);
  });
});

test('the installed package builds with cmake-js', async () => {
  const project = await installed();
  const env = { npm_config_nodedir: nodeDirectory() };
  await output(tool('cmake-js'), ['compile', '--directory', PACKAGE], { cwd: project, env });
  await expectLocalBuild(project);
});

describe('a build that lacks something', () => {
  async function failure(env: Record<string, string>) {
    const { code, stderr } = await npxLibdbus(await installed(), ['build'], env);
    expect(code).toBe(1);
    return stderr;
  }
  const advice = (stderr: string) =>
    Array.from(stderr.matchAll(/(?:apt-get install|dnf install|apk add) (.+)/g), ([, p]) => p);

  test('names the compiler', async () => {
    const stderr = await failure({ PATH: pathWith('pkg-config') });
    expect(stderr).toContain('a C++ compiler');
    expect(advice(stderr)).toEqual(['g++', 'gcc-c++', 'g++']);
  });

  test('names the headers of libdbus-1', async () => {
    const stderr = await failure({ PKG_CONFIG_LIBDIR: temporaryFolder(), PKG_CONFIG_PATH: '' });
    expect(stderr).toContain('the headers of libdbus-1');
    expect(advice(stderr)).toEqual(['libdbus-1-dev', 'dbus-devel', 'dbus-dev']);
  });

  test('names the headers of Node', async () => {
    const folder = temporaryFolder();
    expect(await failure({ npm_config_nodedir: folder })).toContain(
      `${folder} has no include/node`,
    );
  });

  test('names everything at once in the install script of a source package', async () => {
    const { scripts } = JSON.parse(readFileSync(join(projectRoot, 'package.json'), 'utf8'));
    const { code, stderr } = await run('sh', ['-c', scripts.install], {
      env: { PATH: pathWith() },
    });
    expect([code, advice(stderr)[2]]).toEqual([1, 'g++ pkgconf dbus-dev']);
  });
});
