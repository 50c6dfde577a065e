import { cpSync, existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { nodeDirectory } from '../../scripts/install/node-headers.js';
import { output, projectRoot, run, temporaryFolder } from '../harness/index.js';
import {
  emptyProject,
  installed,
  LOCAL_BUILD,
  npm,
  PACKAGE,
  pathWith,
  roundTrip,
  tarball,
  tool,
  version,
} from './support.js';

const FORCED = { LIBDBUS_BUILD_FROM_SOURCE: '1' };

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

test('a forced source build wins over the prebuild, and leaves only its binary', async () => {
  const project = await installed([], FORCED);
  await expectLocalBuild(project);
  const files = readdirSync(join(project, PACKAGE, 'build'), { recursive: true });
  expect(files).toEqual(['Release', 'Release/libdbus.node']);
});

test('the installed package builds with cmake-js', async () => {
  const project = await installed(['--ignore-scripts']);
  const env = { npm_config_nodedir: nodeDirectory() };
  await output(tool('cmake-js'), ['compile', '--directory', PACKAGE], { cwd: project, env });
  await expectLocalBuild(project);
});

describe('an install that has to compile, and cannot', () => {
  async function failure(env: Record<string, string>, flags: string[] = []) {
    const args = ['install', '--offline', tarball, ...flags];
    const { code, stderr } = await run('npm', args, { cwd: emptyProject(), env });
    expect(code).not.toBe(0);
    return stderr;
  }
  const advice = (stderr: string) =>
    Array.from(stderr.matchAll(/(?:apt-get install|dnf install|apk add) (.+)/g), ([, p]) => p);
  const TOOLS = ['g++', 'make', 'python3', 'pkg-config'];

  test.each([
    ['g++', 'a C++ compiler', ['g++', 'gcc-c++', 'g++']],
    ['make', '- make', ['make', 'make', 'make']],
    ['python3', 'Python 3', ['python3', 'python3', 'python3']],
  ])('names %s if that is missing', async (missing, words, packages) => {
    const PATH = pathWith(...TOOLS.filter((name) => name !== missing));
    const stderr = await failure({ ...FORCED, PATH });
    expect(stderr).toContain(words);
    expect(advice(stderr)).toEqual(packages);
  });

  test('names the headers of libdbus-1 if those are missing', async () => {
    const env = { PKG_CONFIG_LIBDIR: temporaryFolder(), PKG_CONFIG_PATH: '' };
    const stderr = await failure(env, ['--build-from-source']);
    expect(stderr).toContain('the headers of libdbus-1');
    expect(advice(stderr)).toEqual(['libdbus-1-dev', 'dbus-devel', 'dbus-dev']);
  });

  test('names everything at once on a bare system that seems to have musl', async () => {
    const preload = join(temporaryFolder(), 'musl.cjs');
    writeFileSync(
      preload,
      `const fs = require('node:fs');
      const read = fs.readFileSync;
      fs.readFileSync = (path, ...rest) =>
        path === '/proc/self/maps' ? '1-2 r-xp 0 0:0 1 /usr/lib/libc.so\\n' : read(path, ...rest);`,
    );
    const stderr = await failure({ PATH: pathWith(), NODE_OPTIONS: `--require=${preload}` });
    expect(stderr).toContain('there is no prebuild for this machine');
    expect(advice(stderr)[2]).toBe('g++ make python3 pkgconf dbus-dev');
  });

  test("passes on the compiler's own error", async () => {
    const stderr = await failure({ ...FORCED, CXXFLAGS: '-no-such-option' });
    expect(stderr).toMatch(/-no-such-option.*could not be compiled/s);
  });
});
