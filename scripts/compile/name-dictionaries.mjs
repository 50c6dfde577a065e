import { readFileSync, writeFileSync } from 'node:fs';

const DICTIONARY = /^(export declare const (\w+): [^\n<]*\bDict)<(\{\n[^]*?\n\})>;$/gm;

/**
 * Gives the keys of each ready-made dictionary a name in its declaration. Editors and errors then
 * show `Dict<HintsKeys>` instead of every key.
 */
export function nameDictionaries(file) {
  const text = readFileSync(file, 'utf8');
  const named = text.replace(DICTIONARY, '$1<$2Keys>;\ntype $2Keys = $3;');
  // Without an export list, a declaration file exports all its names.
  if (named !== text) writeFileSync(file, `${named}export {};\n`);
}
