import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { build } from 'esbuild';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { isDescription, READY_MADE } from '../../scripts/api/public-api.mjs';
import { output, projectRoot, temporaryFolder } from '../harness/index.js';

const require = createRequire(import.meta.url);
const cwd = temporaryFolder();
mkdirSync(join(cwd, 'node_modules'));
symlinkSync(projectRoot, join(cwd, 'node_modules/libdbus'));

async function runFile(name: string, source: string) {
  writeFileSync(join(cwd, name), source);
  return JSON.parse(await output(process.execPath, [name], { cwd }));
}

test('the docs have a row for each entry, with all its interfaces', () => {
  const manual = readFileSync(join(projectRoot, 'docs/interfaces.md'), 'utf8');
  const rows = Array.from(
    manual.matchAll(/^- \*\*`([\w-]+)`\*\*:([^]*?)\.$/gm),
    ([, entry, list]) => [`libdbus/interfaces/${entry}`, list.match(/\w+/g)!.sort()],
  );
  const interfacesOf = (module: string) =>
    Object.keys(require(module)).filter((name) => isDescription(require(module)[name]));
  const actual = READY_MADE.map((module) => [module, interfacesOf(module).sort()]);
  expect(Object.fromEntries(rows)).toEqual(Object.fromEntries(actual));
});

test('import and require give the same objects', async () => {
  const same = await runFile(
    'both.cjs',
    `Promise.all(${JSON.stringify(READY_MADE)}.map(async (name) => {
       const [imported, required] = [await import(name), require(name)];
       const keys = Object.keys(required);
       return keys.length > 1 && keys.every((key) => imported[key] === required[key]);
     })).then((same) => console.log(JSON.stringify(same)));`,
  );
  expect(same).toEqual(Array(16).fill(true));
});

test('an entry loads only when it is asked for, and shares the library', async () => {
  const loaded = await runFile(
    'loaded.cjs',
    `const files = () => Object.keys(require.cache).map((file) => file.replace(/.*\\/dist\\//, ''));
     require('libdbus');
     const before = files();
     for (const name of ${JSON.stringify(READY_MADE)}) require(name);
     console.log(JSON.stringify({ before, added: files().slice(before.length) }));`,
  );
  expect(loaded.before.filter((file) => file.startsWith('interfaces'))).toEqual([]);
  expect(loaded.added).toEqual(READY_MADE.map((name) => `${name.replace('libdbus/', '')}.js`));
  expect(readFileSync(join(projectRoot, 'dist/index.js'), 'utf8')).not.toContain(
    'StartTransientUnit',
  );
});

test('no entry is part of the library', () => {
  const library = readFileSync(join(projectRoot, 'dist/index.js'), 'utf8');
  expect(library).not.toContain('lib/interfaces/');
  // The bundle names each source file that it holds.
  expect(library).toContain('// lib/description/define.ts');
});

test.each([
  ['import', "import { Manager } from 'libdbus/interfaces/systemd'; import 'libdbus';"],
  ['require', "const { Manager } = require('libdbus/interfaces/systemd'); require('libdbus');"],
])('esbuild follows %s to the entry, and takes the library once', async (_, start) => {
  const { metafile } = await build({
    stdin: {
      contents: `${start} console.log(JSON.stringify(Manager.methods.GetUnit.out))`,
      resolveDir: cwd,
    },
    bundle: true,
    platform: 'node',
    loader: { '.node': 'copy' },
    outfile: join(cwd, 'out/app.js'),
    metafile: true,
    logLevel: 'error',
  });
  const scripts = Object.keys(metafile.inputs).filter((file) =>
    /(index|interfaces\/.*)\.js$/.test(file),
  );
  expect(scripts).toEqual(['dist/index.js', 'dist/interfaces/systemd.js']);
  expect(await output(process.execPath, ['out/app.js'], { cwd })).toBe('"o"\n');
});

const { CommonJS, ESNext } = ts.ModuleKind;

test.each([
  ['Node10', undefined, 'd.ts'],
  ['Node16', CommonJS, 'd.ts'],
  ['Node16', ESNext, 'd.mts'],
  ['Bundler', ESNext, 'd.mts'],
] as const)('TypeScript finds the types under %s resolution (%s)', (kind, mode, extension) => {
  const options = { moduleResolution: ts.ModuleResolutionKind[kind] };
  for (const module of READY_MADE) {
    const found = ts.resolveModuleName(
      module,
      join(cwd, 'app.ts'),
      options,
      ts.sys,
      undefined,
      undefined,
      mode,
    );
    const file = join(projectRoot, `${module.replace('libdbus', 'dist')}.${extension}`);
    expect(found.resolvedModule?.resolvedFileName).toBe(file);
  }
});
