import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { projectRoot } from '../harness/index.js';
import { examplesOf, sources } from './doc-examples.js';
import { FENCED, pages, type Page } from '../harness/pages.js';

// What a user would have. 'libdbus' is the built package, found through its own `exports`.
const OPTIONS: ts.CompilerOptions = {
  strict: true,
  noEmit: true,
  skipLibCheck: true,
  target: ts.ScriptTarget.ES2022,
  lib: ['lib.es2023.d.ts'],
  module: ts.ModuleKind.NodeNext,
  types: ['node'],
  typeRoots: [join(projectRoot, 'node_modules/@types')],
};

/** Each block as a module. Blank lines come first, so that it has the line numbers of its page. */
function blocksOf({ path, text }: Page) {
  return Array.from(text.matchAll(FENCED))
    .filter(([, , language]) => language === 'ts' || language === 'typescript')
    .map(({ index, 3: code }) => {
      const line = text.slice(0, index).split('\n').length;
      // The blocks are in examples/, so that they can import its generated modules.
      const file = join(projectRoot, 'examples', `${path.replaceAll('/', '-')}-${line}.mts`);
      return { path, file, source: '\n'.repeat(line) + code };
    });
}

function compile(blocks: ReturnType<typeof blocksOf>): string[] {
  const byFile = new Map(blocks.map((block) => [block.file, block]));
  const host = ts.createCompilerHost(OPTIONS);
  host.readFile = (file) => byFile.get(file)?.source ?? ts.sys.readFile(file);
  const program = ts.createProgram([...byFile.keys()], OPTIONS, host);
  return ts.getPreEmitDiagnostics(program).map(({ file, start, messageText }) => {
    const line = file && file.getLineAndCharacterOfPosition(start!).line + 1;
    const place = `${byFile.get(file?.fileName ?? '')?.path ?? file?.fileName}:${line}`;
    return `${place}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
  });
}

const wrongPage = {
  path: 'wrong.md',
  text: [
    '```ts',
    "import { Variant } from 'libdbus';",
    "const five = new Variant('u', 'five');",
    '```',
    '```ts',
    'console.log(five);',
    '```',
  ].join('\n'),
};

const wrongSource = {
  path: 'wrong.ts',
  text: [
    '/**',
    ' * @example',
    ' * await bus.close();',
    ' * bus.open();',
    ' * @throws Never.',
    ' */',
  ].join('\n'),
};

const blocks = pages.flatMap(blocksOf);
const examples = sources.flatMap(examplesOf);
const errors = compile([
  ...blocks,
  ...examples,
  ...blocksOf(wrongPage),
  ...examplesOf(wrongSource),
]);
const errorsOf = ({ path }: Page) => errors.filter((error) => error.startsWith(`${path}:`));

test('every TypeScript block in the docs, and every @example, compiles on its own', () => {
  expect(blocks.map(({ path }) => path)).toContain('README.md');
  expect(examples.map(({ path }) => path)).toContain('lib/bus/connect.ts');
  const planted = [wrongPage, wrongSource].flatMap(errorsOf);
  expect(errors.filter((error) => !planted.includes(error))).toEqual([]);
});

test('a wrong value fails, and so does a name from another block', () => {
  expect(errorsOf(wrongPage)).toEqual([
    expect.stringMatching(/^wrong.md:3: .*'string' is not assignable to .*'number'/),
    "wrong.md:6: Cannot find name 'five'.",
  ]);
});

test('a wrong @example fails at its line', () => {
  expect(errorsOf(wrongSource)).toEqual([
    "wrong.ts:4: Property 'open' does not exist on type 'Bus'.",
  ]);
});
