import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { isPrivate, readApi } from '../../scripts/api/public-api.mjs';
import { temporaryFolder } from '../harness/index.js';

const hasComment = (node) => ts.getJSDocCommentsAndTags(node).some(({ comment }) => comment);

function undocumented({ exports, statementsOf, checker }): string[] {
  function membersOf(node) {
    if (ts.isTypeAliasDeclaration(node)) return membersOf(node.type);
    if (ts.isIntersectionTypeNode(node)) return node.types.flatMap(membersOf);
    const bases = node.heritageClauses?.find(({ token }) => token === ts.SyntaxKind.ExtendsKeyword);
    const inherited = (bases?.types ?? [])
      .flatMap(({ expression }) => statementsOf(checker.getSymbolAtLocation(expression)))
      .flatMap(membersOf);
    return [...(node.members ?? []), ...inherited];
  }
  const isPublic = (member) =>
    !isPrivate(member) && !(ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Protected);

  return exports.flatMap(({ name, declarations }) => {
    const members = declarations.flatMap(membersOf).filter(isPublic);
    const label = (member) => `${name}.${member.name?.getText() ?? 'constructor'}`;
    // One comment serves a getter and its setter, or an override and what it overrides.
    const documented = new Set(members.filter(hasComment).map(label));
    const missing = new Set(members.map(label).filter((each) => !documented.has(each)));
    return [...(declarations.some(hasComment) ? [] : [name]), ...missing];
  });
}

test('every export, and every public member of an exported class or type, has a doc comment', () => {
  const api = readApi();
  expect(api.exports.map(({ name }) => name)).toEqual(expect.arrayContaining(['Bus', 'startBus']));
  expect(undocumented(api)).toEqual([]);
});

test('a missing comment is found, also on an inherited member', () => {
  const file = join(temporaryFolder(), 'index.d.ts');
  writeFileSync(
    file,
    `declare class Base { inherited(): void; }
     /** A thing. */
     export declare class Thing extends Base {
       /** Told. */
       told: string;
       static untold(): void;
       private hidden;
     }
     interface First { first: string }
     interface Second { second: string }
     /** Options. */
     export interface Options extends First, Second { own: string }
     /** A shape. */
     export type Shape = Options & { side: number };
     export type Bare = string;
     export {};`,
  );
  const missing = undocumented(readApi({ sample: file }));
  expect(missing).toEqual([
    'Bare',
    'Options.own',
    'Options.first',
    'Options.second',
    'Shape.side',
    'Thing.untold',
    'Thing.inherited',
  ]);
});
