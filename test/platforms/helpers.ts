import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { prebuildOf } from '../../scripts/prebuild/targets.mjs';
import { projectRoot } from '../harness/index.js';
import { installed, PACKAGE } from '../harness/tarball.js';

export const here = join(projectRoot, 'test/platforms');
export const prebuild = (arch: string, libc: string) => `${PACKAGE}/${prebuildOf(arch, libc)}`;

/** A project outside the checkout with the release, the programs of the job, and the tour. */
export async function project(): Promise<string> {
  const folder = await installed();
  cpSync(join(here, 'tour'), join(folder, 'tour'), { recursive: true });
  return folder;
}

const fromNpm = (path: string) => join(here, 'node_modules', path);

// Not through LD_LIBRARY_PATH, which would reach the programs that the runtime starts.
function onMusl(arch: string, program = 'node'): string[] {
  const folder = join(projectRoot, `.cache/platforms/musl-${arch}`);
  const [musl, standIns] = ['libc.so', 'glibc-stand-ins.so'].map((name) => join(folder, name));
  const path = program === 'node' ? join(folder, program) : program;
  return [musl!, '--library-path', folder, '--preload', standIns!, path, '--expose-gc'];
}

export const DENO = [fromNpm('@deno/linux-x64-glibc/deno'), 'run', '--no-prompt'];

/** The command of each runtime, to which a program's path is added. */
export const RUNTIMES = {
  Node: [process.execPath, '--expose-gc'],
  Bun: [fromNpm('@oven/bun-linux-x64/bin/bun'), '--expose-gc'],
  Deno: [...DENO, '--allow-all', '--v8-flags=--expose-gc'],
  'Node on musl': onMusl('x64'),
  'Bun on musl': onMusl('x64', fromNpm('@oven/bun-linux-x64-musl/bin/bun')),
  'Node on musl under qemu': ['qemu-aarch64', ...onMusl('arm64')],
};
export type Runtime = keyof typeof RUNTIMES;
