// Repeats what npm.bbclass does with the layer's recipe, with Debian's cross toolchains.
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { nodeDirectory } from '../../scripts/install/node-headers.js';
import { toolchainOf } from '../../scripts/prebuild/targets.mjs';
import {
  dbusSend,
  output,
  privateBus,
  projectRoot,
  start,
  temporaryFolder,
  waitForName,
} from '../harness/index.js';
import {
  emptyProject,
  emulatedNode,
  installed,
  LOCAL_BUILD,
  PACKAGE,
  roundTrip,
  tarball,
  version,
  type ArmArch,
} from './support.js';

const layer = join(projectRoot, 'yocto/meta-libdbus');
const greeter = join(layer, 'recipes-example/libdbus-greeter/libdbus-greeter');
const recipe = fs.readFileSync(
  join(layer, `recipes-node/node-libdbus/node-libdbus_${version}.bb`),
  'utf8',
);

/** do_unpack and do_configure: the manifest loses its dependencies, and tar packs the rest. */
async function repack(): Promise<string> {
  const cwd = temporaryFolder();
  await output('tar', ['-xf', tarball], { cwd });
  const path = join(cwd, 'package/package.json');
  const manifest = JSON.parse(fs.readFileSync(path, 'utf8'));
  delete manifest.dependencies;
  delete manifest.devDependencies;
  fs.writeFileSync(path, JSON.stringify(manifest));
  await output('tar', ['-czf', 'repacked.tgz', 'package'], { cwd });
  return join(cwd, 'repacked.tgz');
}

/** do_compile: a global install with an empty cache and no network. Gives the prefix. */
async function compile(arch: ArmArch): Promise<string> {
  const [home, prefix] = [temporaryFolder(), temporaryFolder()];
  const nodedir = nodeDirectory();
  const settings = { offline: true, global: true, release: true, arch, nodedir };
  const lines = Object.entries(settings).map(([key, value]) => `${key}=${value}\n`);
  fs.writeFileSync(join(home, 'npmrc'), lines.join(''));
  const flags = [`--target_arch=${arch}`, '--build-from-source=true', '--legacy-peer-deps=true'];
  // npx and `npm run` pass on their settings, among them the prefix of the machine's own packages.
  const inherited = Object.keys(process.env).filter((name) => /^npm_/i.test(name));
  await output('npm', ['install', await repack(), `--prefix=${prefix}`, ...flags], {
    cwd: home,
    env: {
      ...Object.fromEntries(inherited.map((name) => [name, undefined])),
      ...toolchainOf(arch),
      HOME: home,
      NPM_CONFIG_USERCONFIG: join(home, 'npmrc'),
      NPM_CONFIG_GLOBALCONFIG: '/dev/null',
      CXXFLAGS: '-O1 -frecord-gcc-switches',
      LDFLAGS: '-Wl,-rpath,/from-ldflags',
    },
  });
  return prefix;
}

/** do_install, with the recipe's own addition to it. Gives a project that has the result. */
async function install(prefix: string): Promise<string> {
  const project = emptyProject();
  await output('cp', ['-R', join(prefix, 'lib/node_modules'), project]);
  const [, addition] = /^do_install:append\(\) \{\n(.*?)^\}/ms.exec(recipe)!;
  const env = { D: project, nonarch_libdir: '', LIBDBUS_MODULE: PACKAGE };
  await output('sh', ['-euc', addition!], { cwd: project, env });
  return project;
}

test.each(['arm64', 'arm'] as const)('an offline cross build for %s runs', async (arch) => {
  const project = await install(await compile(arch));
  const files = fs.readdirSync(project, { recursive: true }) as string[];
  expect(files.filter((file) => file.endsWith('.node'))).toEqual([LOCAL_BUILD]);
  const binary = fs.readFileSync(join(project, LOCAL_BUILD), 'latin1');
  expect([/GNU C\+\+.* -O1 /.test(binary), binary.includes('from-ldflags')]).toEqual([true, true]);

  const outcome = await roundTrip(project, [...emulatedNode(arch), 'app.mjs']);
  expect(outcome).toMatchObject({ arch, binary: LOCAL_BUILD });
});

test("the recipe's licence checksums are those of the tarball's files", async () => {
  const root = join(await installed(), PACKAGE);
  const listed = Array.from(recipe.matchAll(/file:\/\/(\S+);md5=(\w+)/g), ([, ...parts]) => parts);
  const actual = (fs.readdirSync(root, { recursive: true }) as string[])
    .filter((file) => file.includes('LICENSE'))
    .map((file) => [file, fs.readFileSync(join(root, file))] as const)
    .map(([file, text]) => [file, createHash('md5').update(text).digest('hex')]);
  expect(listed.sort()).toEqual(actual.sort());
});

test('the example service answers under its policy, and ends with its bus', async () => {
  const cwd = await installed();
  const program = join(cwd, 'node_modules/libdbus-greeter/greeter.mjs');
  fs.cpSync(join(greeter, 'greeter.mjs'), program);
  const policy = fs
    .readFileSync(join(greeter, 'com.example.Greeter.conf'), 'utf8')
    .replace('user="greeter"', `user="${userInfo().username}"`);
  const bus = await privateBus({ type: 'system', policy });

  const service = start('node', [program], { cwd: '/', bus });
  const name = 'com.example.Greeter';
  await waitForName(bus, name, service);
  const reply = await dbusSend(bus, name, '/com/example/Greeter', `${name}.Hello`, 'string:Yocto');
  expect(reply).toContain('"Hello, Yocto"');
  await bus.stop();
  expect((await service.exited).signal).toBe(null);
});
