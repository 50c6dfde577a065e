import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { defineInterface } from 'libdbus';
import ts from 'typescript';
import { expect, test } from 'vitest';
import {
  formatReport,
  isDescription,
  READY_MADE,
  readApi,
  summarize,
} from '../../scripts/api/public-api.mjs';
import { projectRoot, temporaryFolder } from '../harness/index.js';

const api = readApi();

test('the public API is the one in the report', () => {
  const committed = readFileSync(new URL('report.txt', import.meta.url), 'utf8');
  expect(formatReport(api), 'if the change is meant, run `npm run api-report`').toBe(committed);
});

test('the public API has no any', () => {
  expect(api.problems).toEqual([]);
});

test('libdbus/interfaces/* reaches no declarations but those in the report', () => {
  const options = { module: ts.ModuleKind.NodeNext };
  const importer = join(projectRoot, 'user.cts');
  const files = readdirSync(join(projectRoot, 'dist/interfaces'), { recursive: true }) as string[];
  const reachable = files
    .filter((file) => file.endsWith('.d.ts'))
    .map((file) => `libdbus/interfaces/${file.slice(0, -'.d.ts'.length)}`)
    .filter((name) => ts.resolveModuleName(name, importer, options, ts.sys).resolvedModule);
  expect(reachable.sort()).toEqual([...READY_MADE].sort());
});

// The report has their values only.
test.each(READY_MADE)('the types of %s say what its values do', (module) => {
  const { checker } = api;
  const typeAt = (type, key: string) => checker.getTypeOfSymbol(type.getProperty(key));
  const values = createRequire(import.meta.url)(module);
  const exports = api.exports.filter((each) => each.module === module);
  expect(exports.map(({ name }) => name)).toEqual(Object.keys(values).sort());

  const typedFields = { methods: ['in', 'out'], signals: ['args'], properties: ['type', 'access'] };
  for (const { name, declarations } of exports) {
    const type = checker.getTypeAtLocation(declarations[0].declarationList.declarations[0]);
    if (typeof values[name] === 'string') {
      expect(type.value).toBe(values[name]);
      continue;
    }
    if (!isDescription(values[name])) {
      const keys = typeAt(type, 'keys');
      const declared = keys.getProperties().map((key) => [key.name, typeAt(keys, key.name).value]);
      const signatures = Object.entries(values[name].keys).map(([key, listed]) => [
        key,
        typeof listed === 'string' ? listed : undefined,
      ]);
      expect(declared.sort(), name).toEqual(signatures.sort());
      continue;
    }
    for (const [kind, fields] of Object.entries(typedFields)) {
      const table = typeAt(type, kind);
      const declared = table
        .getProperties()
        .map((member) => [
          member.name,
          ...fields.map((field) => typeAt(typeAt(table, member.name), field).value),
        ]);
      const actual = Object.entries<any>(values[name][kind]).map(([member, spec]) => [
        member,
        ...fields.map((field) => spec[field]),
      ]);
      expect(declared.sort(), `${name}.${kind}`).toEqual(actual.sort());
    }
  }
});

test('the summary of a description shows any change but that of the order', () => {
  const summary = (methods, properties = {}) =>
    summarize(defineInterface('a.B', { methods, properties }));
  const [A, B] = [{ in: 'ss', inNames: ['x', 'y'] }, {}];
  expect(summary({ A, B })).toBe(summary({ B, A }));
  const different = [
    summary({ A, B }),
    summary({ A, C: B }),
    summary({ A: { ...A, in: 'su' }, B }),
    summary({ A: { ...A, inNames: ['y', 'x'] }, B }),
    summary({ A, B: { noReply: true } }),
    summary({}, { P: { type: 's' } }),
    summary({}, { P: { type: 's', access: 'readwrite' } }),
    summary({}, { P: { type: 's', emitsChanged: 'const' } }),
  ];
  expect(new Set(different).size).toBe(different.length);
});

test('a report follows bases and unexported types, and flags any in them', () => {
  const folder = temporaryFolder();
  const index = join(folder, 'index.d.ts');
  writeFileSync(
    index,
    `import { Base, Stripped } from './base.js';
     /** A comment. */
     export declare class Thing extends Base { #private; private secret; open(): Stripped; }`,
  );
  writeFileSync(
    join(folder, 'base.d.ts'),
    `type Loose = any[];
     export type Unused = any;
     export declare class Base { loose: Loose; }
     export {};`,
  );
  const sample = readApi({ sample: index });
  expect(sample.problems).toEqual(['Loose uses any', 'Stripped has no declaration, so it is any']);
  expect(formatReport(sample).split('\n\n').slice(1)).toEqual([
    '// sample exports Thing\nclass Thing extends Base {\n    open(): Stripped;\n}',
    '// Not exported: Base\nclass Base {\n    loose: Loose;\n}',
    '// Not exported: Loose\ntype Loose = any[];\n',
  ]);
});
