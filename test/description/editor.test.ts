// What a person sees in the editor, asked of the compiler's own language service.
import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { projectRoot } from '../harness/index.js';

const FILE = join(projectRoot, 'test/description/unsaved.ts');
const SOURCE = `
import { defineInterface } from '../../lib/description/define.js';

const Lamp = defineInterface('com.example.Lamp', {
  methods: {
    /** Turns it on. */
    On: {},
    /** @deprecated */
    Toggle: {},
  },
  properties: { Level: { type: 'y', /*cursor*/ } },
});
export const used = [Lamp.methods.On, Lamp.methods.Toggle];

defineInterface('a.b', { methods: { M: { in: 'a{vs}' } } });
defineInterface('a.b', { methods: { M: { in: 'ss', inNames: ['a'] } } });
defineInterface('a.b', { properties: { P: { type: 's', acess: 'read' } } });
defineInterface('a.b', { properties: { P: { type: 's', access: 'rw' } } });
`;

const read = (file: string) => (file === FILE ? SOURCE : ts.sys.readFile(file));
const service = ts.createLanguageService({
  getCompilationSettings: () => ({
    strict: true,
    module: ts.ModuleKind.NodeNext,
    lib: ['lib.es2023.d.ts', 'lib.esnext.disposable.d.ts'],
    types: ['node'],
  }),
  getScriptFileNames: () => [FILE],
  getScriptVersion: () => '1',
  getScriptSnapshot: (file) => ts.ScriptSnapshot.fromString(read(file) ?? ''),
  getCurrentDirectory: () => projectRoot,
  getDefaultLibFileName: ts.getDefaultLibFilePath,
  fileExists: ts.sys.fileExists,
  readFile: read,
});
const underlined = ({ start, length }: ts.Diagnostic) => SOURCE.slice(start, start + length);

test('a mistake in a spec is underlined at its field, with the reason', () => {
  const errors = service
    .getSemanticDiagnostics(FILE)
    .map((error) => [underlined(error), error.messageText]);
  expect(errors).toEqual([
    ['in', expect.stringContaining('invalid signature: a dict key that is not a basic type')],
    ['inNames', expect.stringContaining("expected one name for each type of 'ss', got 1")],
    ['acess', expect.stringContaining('unknown key: acess')],
    ['access', expect.stringContaining(`'"rw"' is not assignable to type 'PropertyAccess`)],
  ]);
});

test('the keys of a spec are completed', () => {
  const { entries } = service.getCompletionsAtPosition(FILE, SOURCE.indexOf('/*cursor*/'), {});
  expect(entries.map(({ name }) => name).sort()).toEqual([
    'access',
    'annotations',
    'deprecated',
    'emitsChanged',
  ]);
});

test('the doc comment of a member shows where it is used', () => {
  const { documentation } = service.getQuickInfoAtPosition(FILE, SOURCE.indexOf('On, Lamp'));
  expect(ts.displayPartsToString(documentation)).toBe('Turns it on.');
});

test('a deprecated member is struck out where it is used', () => {
  const struck = service.getSuggestionDiagnostics(FILE).filter((each) => each.reportsDeprecated);
  expect(struck.map(underlined)).toEqual(['Toggle']);
});
