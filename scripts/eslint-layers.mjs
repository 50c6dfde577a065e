// An ESLint rule: within lib/, imports point down the layers only, and end in `.js`.
import { dirname, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

const LIB = fileURLToPath(new URL('../lib', import.meta.url));
const TOP = '*.ts';

/** From the bottom up. Each may import those in earlier rows, and none in its own. */
const LAYERS = [
  ['support'],
  ['addon'],
  ['values'],
  ['codec', 'description'],
  ['channel'],
  ['transport'],
  ['handles', 'client', 'service'],
  ['bus'],
  [TOP],
  ['cli', 'testing', 'interfaces'],
];

const rowOf = (layer) => LAYERS.findIndex((row) => row.includes(layer));

function layerOf(path) {
  const [first, ...rest] = relative(LIB, path).split(sep);
  return rest.length > 0 ? first : TOP;
}

function problemWith(specifier, file) {
  if (/^libdbus(\/|$)/.test(specifier)) return 'Import the file, not the package that it is in.';
  if (!specifier.startsWith('.')) return undefined;
  const from = layerOf(file);
  const to = layerOf(resolve(dirname(file), specifier));
  if (from !== to && !(rowOf(to) >= 0 && rowOf(to) < rowOf(from))) {
    return `lib/${from} may not import lib/${to}. The layers are in scripts/eslint-layers.mjs.`;
  }
  return specifier.endsWith('.js') ? undefined : 'A relative import ends in ".js".';
}

export default {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const check = (node) => {
      const source = node.source ?? node.argument?.literal;
      if (typeof source?.value !== 'string') return;
      const message = problemWith(source.value, context.filename);
      if (message) context.report({ node: source, message });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
      TSImportType: check,
    };
  },
};
