// Node with its permission model on, or with addons off.
import { describe, expect, test } from 'vitest';
import { output, privateBus } from '../harness/index.js';
import { installed, newestStandaloneNode, nodeOf, PACKAGE } from '../harness/tarball.js';

const cwd = await installed();
const SOURCE = `require('./${PACKAGE}/dist/index.js').connect('session').then(
  (bus) => bus.close().then(() => console.log('connected')),
  (error) => console.log(error.code, error.message),
)`;

async function connectWith(node: string, flags: string[], env = {}) {
  const said = await output(node, [...flags, '--eval', SOURCE], {
    cwd,
    env,
    bus: await privateBus(),
  });
  expect(said).not.toMatch(/libdbus build|apt-get/);
  return said;
}

describe.each([
  [20, '--experimental-permission'],
  [22, '--permission'],
  [24, '--permission'],
  [26, '--permission'],
] as const)('Node %s', (major, permission) => {
  const node = nodeOf(major);
  const restricted = (folder: string) => [permission, `--allow-fs-read=${folder}/`];
  const connect = (flags: string[], env = {}) => connectWith(node, flags, env);

  test('--no-addons is named, on the command line and in NODE_OPTIONS', async () => {
    const advice = /^ERR_DBUS_BINARY_UNUSABLE .*Run without --no-addons/;
    expect(await connect(['--no-addons'])).toMatch(advice);
    expect(await connect([], { NODE_OPTIONS: '--no-addons' })).toMatch(advice);
  });

  test('the permission model is named, with the flag that it lacks', async () => {
    expect(await connect(restricted(cwd))).toMatch(/permission model .*--allow-addons/);
  });

  // Node 20.11 has no --allow-addons.
  if (major === 20) return;

  test('with that flag it connects', async () => {
    expect(await connect([...restricted(cwd), '--allow-addons'])).toBe('connected\n');
  });
});

// Up to 26.10 at least, `require` loads such a binary all the same. conda-forge has none later.
test('a binary that may not be read is not called missing', async () => {
  const flags = ['--permission', `--allow-fs-read=${cwd}/${PACKAGE}/dist/`, '--allow-addons'];
  const said = await connectWith(newestStandaloneNode(), flags);
  expect(said).toContain(`--allow-fs-read=${cwd}/${PACKAGE}/ `);
});
