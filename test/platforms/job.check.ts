import { existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { output } from '../harness/index.js';
import { roundTrip } from '../harness/tarball.js';
import { prebuild, project, RUNTIMES, type Runtime } from './helpers.js';

const cwd = await project();

test('this machine has musl beside glibc, so the disk cannot tell them apart', () => {
  expect(existsSync('/lib/ld-musl-x86_64.so.1')).toBe(true);
});

const PLATFORMS: [Runtime, arch: string, libc: string][] = [
  ['Node', 'x64', 'glibc'],
  ['Bun', 'x64', 'glibc'],
  ['Deno', 'x64', 'glibc'],
  ['Node on musl', 'x64', 'musl'],
  ['Bun on musl', 'x64', 'musl'],
  ['Node on musl under qemu', 'arm64', 'musl'],
];

describe.each(['app.mjs', 'app.cjs'])('%s', (app) => {
  test.each(PLATFORMS)('works in %s, with the prebuild for %s %s', async (runtime, arch, libc) => {
    const { binary } = await roundTrip(cwd, [...RUNTIMES[runtime], app]);
    expect(binary).toBe(prebuild(arch, libc));
  });
});

// Deno itself does not start without it.
test.each(PLATFORMS.filter(([runtime]) => runtime !== 'Deno'))(
  'without /proc, %s loads the prebuild for %s %s',
  async (runtime, arch, libc) => {
    const hideProc = ['--mount', 'sh', '-c', 'mount -t tmpfs none /proc && exec "$@"', 'sh'];
    const command = [...hideProc, ...RUNTIMES[runtime], 'tour/loaded-binary.cjs'];
    expect(await output('unshare', command, { cwd })).toBe(`${cwd}/${prebuild(arch, libc)}\n`);
  },
);
