import { cpSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { output, projectRoot, temporaryFolder } from '../harness/index.js';
import { installed, PACKAGE, roundTrip, tarball, tool } from './support.js';

const project = await installed();

test('the package brings no other with it, so there is nothing to audit', () => {
  const { packages } = JSON.parse(readFileSync(join(project, 'package-lock.json'), 'utf8'));
  expect(Object.keys(packages)).toEqual(['', PACKAGE]);
});

test('it installs in under 2 MB', async () => {
  const usage = await output('du', ['--summarize', '--bytes', 'node_modules'], { cwd: project });
  expect(parseInt(usage)).toBeLessThan(2_000_000);
});

test('publint has nothing to say', async () => {
  const report = await output(tool('publint'), ['run', tarball, '--strict', '--level=warning']);
  expect(report).toContain('All good');
});

test('arethetypeswrong finds no problem', async () => {
  expect(await output(tool('attw'), [tarball, '--no-color'])).toContain('No problems found');
});

test.each([
  ['nodenext', 'nodenext', ['typed.mts', 'typed.cts']],
  ['bundler', 'esnext', ['typed.ts']],
])('a strict project compiles under %s resolution', async (resolution, module, files) => {
  const cwd = await installed();
  symlinkSync(join(projectRoot, 'node_modules/@types'), join(cwd, 'node_modules/@types'));
  for (const file of ['typed.mts', 'typed.cts']) cpSync(join(cwd, 'typed.ts'), join(cwd, file));
  const flags = `--noEmit --strict --exactOptionalPropertyTypes --noUncheckedIndexedAccess
    --target es2022 --lib es2022 --types node --module ${module} --moduleResolution ${resolution}`;
  expect(await output(tool('tsc'), [...flags.split(/\s+/), ...files], { cwd })).toBe('');
});

describe('an app that is bundled as docs/install.md says', () => {
  const manual = readFileSync(join(projectRoot, 'docs/install.md'), 'utf8');
  const [commonJs, esModule] = manual.match(/^npx esbuild (.*\\\n)*.*/gm)!;

  test.each([
    ['CommonJS', 'app.cjs', commonJs, 'app.js'],
    ['CommonJS', 'app.mjs', commonJs, 'app.js'],
    ['an ES module', 'app.cjs', esModule, 'app.mjs'],
    ['an ES module', 'app.mjs', esModule, 'app.mjs'],
  ])('into %s from %s runs in another folder', async (_, source, recipe, bundle) => {
    const cwd = await installed();
    const command = recipe!.replace('npx esbuild app.js', `"$0" ${source}`);
    await output('sh', ['-c', command, tool('esbuild')], { cwd });

    const elsewhere = temporaryFolder();
    cpSync(join(cwd, 'out'), elsewhere, { recursive: true });
    rmSync(cwd, { recursive: true });
    const { binary } = await roundTrip(elsewhere, ['node', bundle]);
    expect(readdirSync(elsewhere)).toContain(binary);
  });
});
