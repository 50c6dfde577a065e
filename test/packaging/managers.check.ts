import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { output, run, temporaryFolder } from '../harness/index.js';
import {
  COPYING_COMPILER,
  emptyProject,
  fromTools,
  installed,
  nodeOf,
  PACKAGE,
  pathWith,
  roundTrip,
  tarball,
} from '../harness/tarball.js';

interface Manager {
  program: string[];
  /** The arguments that install a tarball, with no network. */
  add: string[];
  /** The arguments before the name of a command of the project. */
  exec: string[];
  /** How the project's programs are run, if not by `node`. */
  node?: string[];
  env?: Record<string, string>;
}

const node24 = nodeOf(24);
const npm = {
  add: ['install', '--offline', '--no-audit', '--no-fund', '--strict-allow-scripts', tarball],
  exec: ['exec', '--offline', '--no', '--'],
};
const yarn = ['node', fromTools('@yarnpkg/cli-dist/bin/yarn.js')];
const yarn4 = { program: yarn, add: ['add', `libdbus@file:${tarball}`], exec: ['run'] };

const MANAGERS: Record<string, Manager> = {
  "this machine's npm": { ...npm, program: ['npm'] },
  'npm 12': { ...npm, program: [node24, fromTools('npm/bin/npm-cli.js')] },
  'pnpm 12': {
    program: [fromTools('@pnpm/exe.linux-x64/pnpm')],
    add: ['add', '--offline', tarball],
    exec: ['exec'],
  },
  'Yarn 1': {
    program: ['node', fromTools('yarn/bin/yarn.js')],
    add: ['add', '--offline', tarball],
    exec: ['run'],
  },
  'Yarn 4 with PnP': { ...yarn4, node: [...yarn, 'node'] },
  'Yarn 4 with node_modules': { ...yarn4, env: { YARN_NODE_LINKER: 'node-modules' } },
  Bun: {
    program: [fromTools('@oven/bun-linux-x64/bin/bun')],
    add: ['add', tarball],
    exec: ['run'],
  },
};

/** No settings or caches of this machine, and no calls home. */
function freshUser() {
  const inherited = Object.keys(process.env).filter((name) => /^(npm_|XDG_.*_HOME$)/i.test(name));
  return {
    ...Object.fromEntries(inherited.map((name) => [name, undefined])),
    HOME: temporaryFolder(),
    NO_COLOR: '1',
    DO_NOT_TRACK: '1',
    npm_config_update_notifier: 'false',
    pnpm_config_update_notifier: 'false',
    // For root, Yarn 1 has a cache outside HOME, which would serve an earlier tarball.
    YARN_CACHE_FOLDER: temporaryFolder(),
    YARN_ENABLE_NETWORK: '0',
    YARN_ENABLE_TELEMETRY: '0',
  };
}

describe.each(Object.entries(MANAGERS))('%s', (_, manager) => {
  const { program, add, exec, node = ['node'] } = manager;

  test('installs the release with no warning and no compiler, and can build it later', async () => {
    const cwd = emptyProject();
    const env = { ...freshUser(), ...manager.env };
    const [command, ...first] = program as [string, ...string[]];

    const PATH = pathWith();
    const { code, stdout, stderr } = await run(command, [...first, ...add], {
      cwd,
      env: { ...env, PATH },
    });
    // Yarn 1 names that step whether or not it has anything to do.
    const said = (stdout + stderr).replaceAll(dirname(tarball), '').replace('Building fresh', '');
    expect(said).not.toMatch(/warn|error|script|build|built|approve|blocked|trust|gyp/i);
    expect(code).toBe(0);
    const loaded = async () => (await roundTrip(cwd, [...node, 'app.cjs'], env)).binary;
    expect(await loaded()).toContain('/libdbus/prebuilds/linux-x64/');

    const tools = { CXX: COPYING_COMPILER };
    await output(command, [...first, ...exec, 'libdbus', 'build'], {
      cwd,
      env: { ...env, ...tools },
    });
    expect(await loaded()).toContain('/libdbus/build/Release/');
  });
});

// Yarn warns about its own loader, whatever is installed.
test('an ES module works under Yarn PnP', async () => {
  const cwd = emptyProject();
  const env = { ...freshUser(), YARN_PNP_ENABLE_ESM_LOADER: '1' };
  await output(yarn[0]!, [yarn[1]!, ...yarn4.add], { cwd, env });
  await roundTrip(cwd, [...yarn, 'node', 'app.mjs'], env);
});

test('the release has nothing that a package manager would run', async () => {
  const root = join(await installed(), PACKAGE);
  const { scripts, gypfile } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  expect([scripts, gypfile, existsSync(join(root, 'binding.gyp'))]).toEqual([
    undefined,
    false,
    false,
  ]);
});
