// Runs the tasks of the layer's recipe without BitBake, with Debian's cross toolchains.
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
} from '../harness/tarball.js';

const layer = join(projectRoot, 'yocto/meta-libdbus');
const greeter = join(layer, 'recipes-example/libdbus-greeter/libdbus-greeter');
const recipe = fs.readFileSync(
  join(layer, `recipes-node/node-libdbus/node-libdbus_${version}.bb`),
  'utf8',
);

/** Gives a project whose node_modules is what the recipe installs. */
async function bake(arch: ArmArch): Promise<string> {
  const [sources, image] = [temporaryFolder(), emptyProject()];
  await output('tar', ['-xf', tarball, '--strip-components=1'], { cwd: sources });
  const [, folder] = /^LIBDBUS_DIR = (".*")$/m.exec(recipe)!;
  const env = {
    ...toolchainOf(arch),
    CXXFLAGS: '-O1 -frecord-gcc-switches',
    LDFLAGS: '-Wl,-rpath,/from-ldflags',
    S: sources,
    D: image,
    STAGING_DIR_HOST: nodeDirectory(),
    prefix: '',
    nonarch_libdir: '',
    bindir: '/bin',
  };
  for (const task of ['do_compile', 'do_install']) {
    const [, body] = new RegExp(`^${task}\\(\\) \\{\\n(.*?)^\\}`, 'ms').exec(recipe)!;
    await output('sh', ['-euc', `LIBDBUS_DIR=${folder}\n${body}`], { cwd: sources, env });
  }
  return image;
}

test.each(['arm64', 'arm'] as const)('a cross build for %s runs', async (arch) => {
  const project = await bake(arch);
  const files = fs.readdirSync(project, { recursive: true }) as string[];
  expect(files.filter((file) => file.endsWith('.node'))).toEqual([LOCAL_BUILD]);
  const binary = fs.readFileSync(join(project, LOCAL_BUILD), 'latin1');
  expect([/GNU C\+\+.* -O1 /.test(binary), binary.includes('from-ldflags')]).toEqual([true, true]);

  const outcome = await roundTrip(project, [...emulatedNode(arch), 'app.mjs']);
  expect(outcome).toMatchObject({ arch, binary: LOCAL_BUILD });
  expect(await output(join(project, 'bin/libdbus'), ['--version'])).toContain(version);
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
