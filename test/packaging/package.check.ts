import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { output, projectRoot } from '../harness/index.js';
import { installed, PACKAGE, tarball, tool } from '../harness/tarball.js';

const project = await installed();

test('the package brings no other with it, so there is nothing to audit', () => {
  const { packages } = JSON.parse(readFileSync(join(project, 'package-lock.json'), 'utf8'));
  expect(Object.keys(packages)).toEqual(['', PACKAGE]);
});

test('it installs in under 5 MB', async () => {
  const usage = await output('du', ['--summarize', '--bytes', 'node_modules'], { cwd: project });
  expect(parseInt(usage)).toBeLessThan(5_000_000);
});

test('every relative link of its pages leads to a file that it has', () => {
  const root = join(project, PACKAGE);
  const files = readdirSync(root, { recursive: true }) as string[];
  const targets = files
    .filter((file) => file.endsWith('.md') && !file.startsWith('dist/'))
    .flatMap((page) => {
      const prose = readFileSync(join(root, page), 'utf8').replace(/```.*?```|`.*?`/gs, '');
      const links = prose.matchAll(/\]\((?![a-z]+:)([^)#\s]+)/g);
      return Array.from(links, ([, link]) => join(dirname(page), link!));
    });
  expect(targets).toEqual(expect.arrayContaining(['SECURITY.md', 'docs/install.md']));
  expect(targets.filter((target) => !existsSync(join(root, target)))).toEqual([]);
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
  ['node10', 'commonjs', ['typed.ts']],
])('a strict project compiles under %s resolution', async (resolution, module, files) => {
  const cwd = await installed();
  symlinkSync(join(projectRoot, 'node_modules/@types'), join(cwd, 'node_modules/@types'));
  for (const file of ['typed.mts', 'typed.cts']) cpSync(join(cwd, 'typed.ts'), join(cwd, file));
  const flags = `--noEmit --strict --exactOptionalPropertyTypes --noUncheckedIndexedAccess
    --target es2022 --lib es2022 --types node --module ${module} --moduleResolution ${resolution}`;
  expect(await output(tool('tsc'), [...flags.split(/\s+/), ...files], { cwd })).toBe('');
});
