import fc from 'fast-check';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { identifiersFor } from '../../lib/cli/codegen/identifiers.js';
import { writeModule } from '../../lib/cli/codegen/module.js';
import { defineGeneratedInterface, defineInterface } from '../../lib/description/define.js';
import { descriptionsArbitrary, flatten } from '../harness/description-arbitraries.js';
import { CONTROL, HOSTILE } from '../harness/cli.js';

const FRAGMENTS = [
  '*',
  '/',
  '*/',
  '@',
  '@deprecated',
  '@internal',
  '{',
  '\n',
  ' ',
  '```',
  '\u2028',
];
const prose = fc.string({
  unit: fc.constantFrom(...FRAGMENTS, HOSTILE, 'throw 1;', 'x'.repeat(45)),
  maxLength: 20,
});

function evaluate(source: string): unknown[] {
  const options = {
    compilerOptions: { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2022 },
    reportDiagnostics: true,
  };
  const { outputText, diagnostics } = ts.transpileModule(source, options);
  expect(diagnostics).toEqual([]);
  const exported = {};
  new Function('exports', 'require', outputText)(exported, () => ({ defineGeneratedInterface }));
  return Object.values(exported).sort((a, b) => (a.name < b.name ? -1 : 1));
}

test('a generated module defines the same descriptions, whatever their texts hold', () => {
  fc.assert(
    fc.property(descriptionsArbitrary, prose, (descriptions, text) => {
      const own = {
        text,
        args: ['in', 'out', 'out'].map((direction) => ({ name: text, direction, text })),
      };
      const entries = descriptions.map((description) => {
        const members = new Map(
          Object.keys(description.methods).map((name) => [`method ${name}`, own]),
        );
        return { description, documentation: { text, args: [], members } };
      });
      const source = writeModule(entries);
      const sorted = descriptions.toSorted((a, b) => (a.name < b.name ? -1 : 1));
      expect(flatten(evaluate(source))).toEqual(flatten(sorted));
      expect(source).not.toMatch(CONTROL);
    }),
    { seed: 1, numRuns: 100 },
  );
});

test('documentation cannot add a tag', () => {
  const description = defineInterface('a.b', {});
  fc.assert(
    fc.property(prose, (text) => {
      const documentation = { text, args: [], members: new Map() };
      const source = writeModule([{ description, documentation }]);
      const file = ts.createSourceFile('a.ts', source, ts.ScriptTarget.Latest, true);
      expect(file.statements).toHaveLength(2);
      expect(ts.getJSDocTags(file.statements[1])).toEqual([]);
      expect(source).not.toContain('@internal');
    }),
    { seed: 1, numRuns: 300 },
  );
});

test.each([
  { 'org.freedesktop.UPower.Device': 'UPowerDevice', 'org.freedesktop.login1.Seat': 'Login1Seat' },
  { 'org.bluez.Device1': 'Device1', 'a.b': 'B', 'org._7zip._1': 'Interface1' },
  { 'org.bluez.Agent1': 'OrgBluezAgent1', 'net.connman.Agent1': 'NetConnmanAgent1' },
  { 'a.b.my_thing': 'ABMyThing', 'a.b.MyThing': 'ABMyThing_2' },
  { 'com.example.Object': 'ComExampleObject', '_.Promise': 'Promise_2' },
])('constants are named as in %j', (names) => {
  expect(identifiersFor(Object.keys(names))).toEqual(Object.values(names));
});
