import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { output, privateBus, run, temporaryFolder } from '../harness/index.js';
import { PACKAGE, roundTrip } from '../harness/tarball.js';
import { DENO, project, RUNTIMES } from './helpers.js';

const cwd = await project();

describe('Deno', () => {
  const NEEDED = ['--allow-ffi', '--allow-sys', '--allow-read', '--allow-env'];

  async function tryWith(flags: string[]) {
    const program = [
      'tour/run.cjs',
      'descriptors',
      'one that has been there and back is read with fs',
    ];
    return run(DENO[0]!, [...DENO.slice(1), ...flags, ...program], {
      cwd,
      bus: await privateBus(),
    });
  }

  test('needs only the permissions that the manual lists', async () => {
    expect(await tryWith(NEEDED)).toMatchObject({ code: 0, stdout: 'done\n', stderr: '' });
  });

  test.each(['--allow-ffi', '--allow-sys'])('without %s, the error names it', async (flag) => {
    const { code, stderr } = await tryWith(NEEDED.filter((each) => each !== flag));
    expect(code).toBe(1);
    expect(stderr).toContain(flag);
  });
});

test('an executable from `bun build --compile` has the binary inside', async () => {
  const [sources, folder] = [await project(), temporaryFolder()];
  const build = ['build', '--compile', 'app.mjs', '--outfile', join(folder, 'app')];
  await output(RUNTIMES.Bun[0]!, build, { cwd: sources });
  rmSync(join(sources, 'node_modules'), { recursive: true });
  await roundTrip(folder, ['./app'], { TMPDIR: folder });
});

test.each(['Bun', 'Deno'] as const)('the command-line tool runs on %s', async (runtime) => {
  const [command, ...flags] = RUNTIMES[runtime];
  const args = [...flags, `${PACKAGE}/dist/cli/main.js`, 'list'];
  const names = await output(command!, args, { cwd, bus: await privateBus() });
  expect(names).toMatch(/^org\.freedesktop\.DBus .* dbus-daemon/m);
});
