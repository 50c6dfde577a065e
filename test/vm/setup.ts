// Copies the package to the machine's own disk, with the examples and test/vm's programs compiled:
// under emulation, the shared folder and tsx are both too slow.
import { cpSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { build } from 'esbuild';
import { afterAll, beforeAll } from 'vitest';
import { cleanUpFile, temporaryFolder } from '../harness/clean-up.js';
import * as host from '../harness/programs.js';
import { output, packageFolder, sharedFolder } from './machine.js';

function programsIn(folder: string): string[] {
  return readdirSync(join(host.projectRoot, folder), { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.mts'))
    .map((file) => join(host.projectRoot, folder, file));
}

beforeAll(async () => {
  const copy = temporaryFolder();
  for (const path of ['package.json', 'dist', 'build/Release/libdbus.node', 'examples']) {
    cpSync(join(host.projectRoot, path), join(copy, path), { recursive: true });
  }
  await build({
    entryPoints: [...programsIn('examples'), ...programsIn('test/vm')],
    outbase: host.projectRoot,
    outdir: copy,
    outExtension: { '.js': '.mjs' },
    target: 'node20',
  });
  const archive = `${basename(packageFolder)}.tar`;
  const options = ['--mode=a+rX', '--exclude=*.d.*ts', '-C', copy];
  await host.output('tar', ['-cf', join(sharedFolder, archive), ...options, '.']);
  const unpack = `
    rm -rf ${packageFolder}
    mkdir ${packageFolder}
    tar -xf /share/${archive} --blocking-factor 512 -C ${packageFolder}`;
  await output(unpack, { cwd: '/' });
});

afterAll(cleanUpFile);
