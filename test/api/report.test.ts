import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { formatReport, readApi } from '../../scripts/public-api.mjs';
import { temporaryFolder } from '../harness/index.js';

const api = readApi();

test('the public API is the one in the report', () => {
  const committed = readFileSync(new URL('report.txt', import.meta.url), 'utf8');
  expect(formatReport(api), 'if the change is meant, run `npm run api-report`').toBe(committed);
});

test('the public API has no any', () => {
  expect(api.problems).toEqual([]);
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
