// Builds dist/: one CommonJS bundle per entry point, because a single file loads much faster than
// many, with ES module wrappers and declarations. `--no-types` leaves out the slow declarations.
import { spawnSync } from 'node:child_process';
import { mkdir, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { build } from 'esbuild';

const { values: flags } = parseArgs({ options: { 'no-types': { type: 'boolean' } } });
process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const compile = (entry, options) =>
  build({
    entryPoints: [`./${entry}`],
    bundle: true,
    packages: 'external',
    platform: 'node',
    target: 'node20.11',
    write: false,
    ...options,
  });

async function bundle(entry) {
  const { outputFiles } = await compile(entry, { format: 'cjs' });
  return restoreClassNames(outputFiles[0].text);
}

// esbuild turns a class that mentions itself into `var Name = class _Name`, which users would see
// in stacks and in util.inspect. Its own remedy, keepNames, slows down every named closure.
function restoreClassNames(code) {
  const names = new Set(Array.from(code.matchAll(/^var (\w+) = class _\1\b/gm), ([, n]) => n));
  return code.replace(/(?<![.\w])_(\w+)/g, (word, name) => (names.has(name) ? name : word));
}

async function exportedNames(entry) {
  const { metafile } = await compile(entry, { format: 'esm', metafile: true, logLevel: 'silent' });
  return Object.values(metafile.outputs)[0].exports;
}

// Through a rename, so that a program that starts during a build never loads half a file.
async function write(path, text, mode = 0o644) {
  const draft = `${path}.${process.pid}`;
  await mkdir(dirname(path), { recursive: true });
  await writeFile(draft, text, { mode });
  await rename(draft, path);
}

// The wrapper uses require, because for an import Node would first scan the bundle for its names.
async function buildLibrary(entry, folder) {
  await write(join(folder, 'index.js'), await bundle(entry));
  const names = await exportedNames(entry);
  await write(
    join(folder, 'index.mjs'),
    `import { createRequire } from 'node:module';

export const {
${names.map((name) => `  ${name},`).join('\n')}
} = createRequire(import.meta.url)('./index.js');
`,
  );
  await write(join(folder, 'index.d.mts'), `export * from './index.js';\n`);
}

async function buildCommand(entry, path) {
  const code = (await bundle(entry)).replace(/^#!.*\n/, '');
  await write(path, `#!/usr/bin/env node\n${code}`, 0o755);
}

async function buildDeclarations() {
  for (const file of await readdir('dist', { recursive: true })) {
    if (file.endsWith('.d.ts')) await rm(join('dist', file));
  }
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const args = [tsc, '--project', 'tsconfig.build.json'];
  if (spawnSync(process.execPath, args, { stdio: 'inherit' }).status !== 0) process.exitCode = 1;
}

const results = await Promise.allSettled([
  buildLibrary('lib/index.ts', 'dist'),
  buildLibrary('lib/testing/index.ts', 'dist/testing'),
  buildCommand('lib/cli/main.ts', 'dist/cli/main.js'),
]);
for (const { status, reason } of results) {
  if (status === 'fulfilled') continue;
  process.exitCode = 1;
  // esbuild has already printed its own errors.
  if (!reason.errors) console.error(reason);
}
if (!flags['no-types']) await buildDeclarations();
