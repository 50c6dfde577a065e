// The built declarations, in the projects that are not strict TypeScript.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { projectRoot } from '../harness/index.js';

const PROGRAM = readFileSync(join(projectRoot, 'test/types/loose-program.mjs'), 'utf8');
const COMMON_JS = PROGRAM.replace(
  /^import ([^;]+) from (.+);/gm,
  'const $1 = require($2);',
).replaceAll(/^export /gm, '');

const FILES = new Map(
  Object.entries({ 'a.mts': PROGRAM, 'b.mjs': PROGRAM, 'c.cjs': COMMON_JS }).map(([name, text]) => [
    join(projectRoot, 'test/types', name),
    text,
  ]),
);

test.each([false, true])(
  'TypeScript and checked JavaScript are typed with strict: %s',
  (strict) => {
    const options: ts.CompilerOptions = {
      strict,
      checkJs: true,
      allowJs: true,
      noEmit: true,
      target: ts.ScriptTarget.ES2022,
      lib: ['lib.es2023.d.ts'],
      module: ts.ModuleKind.NodeNext,
      types: ['node'],
    };
    const host = ts.createCompilerHost(options);
    host.readFile = (file) => FILES.get(file) ?? ts.sys.readFile(file);
    const program = ts.createProgram([...FILES.keys()], options, host);
    // Our declarations are checked too, as they are without `skipLibCheck`.
    const ours = program
      .getSourceFiles()
      .filter(({ fileName }) => !fileName.includes('node_modules'));
    expect(ours.map(({ fileName }) => fileName)).toEqual(
      expect.arrayContaining([...FILES.keys(), join(projectRoot, 'dist/index.d.ts')]),
    );
    const errors = ours.flatMap((file) => [
      ...program.getSyntacticDiagnostics(file),
      ...program.getSemanticDiagnostics(file),
    ]);
    expect(ts.formatDiagnostics(errors, host)).toBe('');
  },
);
