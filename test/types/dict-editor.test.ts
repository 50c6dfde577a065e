// What an editor shows for a ready-made dictionary, from the built declarations.
import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { projectRoot } from '../harness/index.js';

const FILE = join(projectRoot, 'test/types/edited.mts');
const SOURCE = `
import { IP4Settings } from 'libdbus/interfaces/network-manager';
export const packed = IP4Settings.pack({ 'address-data': [{ /* here */ }] });
export const values = IP4Settings.unpack(packed);
IP4Settings.pack({ mehtod: 'auto' });
values.gatway;
`;

const read = (file: string) => (file === FILE ? SOURCE : ts.sys.readFile(file));
const editor = ts.createLanguageService({
  getScriptFileNames: () => [FILE],
  getScriptVersion: () => '1',
  getScriptSnapshot: (file) => ts.ScriptSnapshot.fromString(read(file) ?? ''),
  getCurrentDirectory: () => projectRoot,
  getCompilationSettings: () => ({
    strict: true,
    declaration: true,
    module: ts.ModuleKind.NodeNext,
    lib: ['lib.es2023.d.ts'],
    types: ['node'],
  }),
  getDefaultLibFileName: ts.getDefaultLibFilePath,
  readFile: read,
  fileExists: (file) => read(file) !== undefined,
});

function hover(text: string) {
  const { displayParts } = editor.getQuickInfoAtPosition(FILE, SOURCE.indexOf(text));
  return ts.displayPartsToString(displayParts);
}

test('a hover names the keys instead of listing them', () => {
  expect(hover('IP4Settings.pack')).toContain('const IP4Settings: Dict<IP4SettingsKeys>');
  expect(hover('values =')).toBe('const values: DictValue<Dict<IP4SettingsKeys>>');
  expect(hover('unpack').length).toBeLessThan(250);
});

test('a misspelt key gives one short error, at the key', () => {
  // These include the errors of writing a declaration for each export.
  const errors = editor.getSemanticDiagnostics(FILE);
  const places = errors.map(({ start, length }) => SOURCE.slice(start, start + length));
  expect(places).toEqual(['mehtod', 'gatway']);
  for (const { messageText } of errors) {
    expect(ts.flattenDiagnosticMessageText(messageText, '\n').length).toBeLessThan(250);
  }
});

test('it suggests the listed keys, and nothing else', () => {
  const { entries } = editor.getCompletionsAtPosition(FILE, SOURCE.indexOf('/* here */'), {});
  expect(entries.map(({ name }) => name)).toEqual(['address', 'prefix']);
});
