// An ESLint rule: no file of lib/ imports itself by way of others. Imports of types count too.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

const LIB = fileURLToPath(new URL('../lib', import.meta.url));

/** Imports of types alone, from the first file to the second, where the types need each other. */
const BY_NATURE = new Set([
  'values/type-parser.ts values/variant.ts',
  'handles/message-cursor.ts handles/message.ts',
  'handles/message-writer.ts handles/message.ts',
]);

const targetOf = (file, specifier) => resolve(dirname(file), specifier).replace(/\.js$/, '.ts');
const isByNature = (from, to) => BY_NATURE.has(`${relative(LIB, from)} ${relative(LIB, to)}`);
const imports = new Map();

function importsOf(file) {
  if (!imports.has(file)) {
    const { importedFiles } = ts.preProcessFile(readFileSync(file, 'utf8'), true, true);
    const targets = importedFiles
      .filter(({ fileName }) => fileName.startsWith('.'))
      .map(({ fileName }) => targetOf(file, fileName));
    imports.set(
      file,
      targets.filter((to) => to.endsWith('.ts') && existsSync(to) && !isByNature(file, to)),
    );
  }
  return imports.get(file);
}

/** The shortest chain of imports from `start` to `goal`. */
function chain(start, goal) {
  const chains = new Map([[start, [start]]]);
  for (const [file, sofar] of chains) {
    if (file === goal) return sofar;
    for (const next of importsOf(file)) if (!chains.has(next)) chains.set(next, [...sofar, next]);
  }
  return undefined;
}

export default {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const check = (node) => {
      if (!node.source?.value.startsWith('.')) return;
      const target = targetOf(context.filename, node.source.value);
      if (node.importKind === 'type' && isByNature(context.filename, target)) return;
      const circle = existsSync(target) && chain(target, context.filename);
      if (!circle) return;
      const names = circle.map((file) => relative(LIB, file)).join(' → ');
      context.report({ node: node.source, message: `This import closes a circle: ${names}` });
    };
    return { ImportDeclaration: check, ExportAllDeclaration: check, ExportNamedDeclaration: check };
  },
};
