// An ESLint rule: within lib/, imports point down the layers only, and end in `.js`.
import { dirname, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

const LIB = fileURLToPath(new URL('../lib', import.meta.url));
const TOP = '*.ts';

const BASE = ['support', 'addon', 'values', 'codec'];
const SIDE = [...BASE, 'description', 'channel'];

/** What each layer may import besides itself. */
const BELOW = {
  support: [],
  addon: ['support', 'values'],
  values: ['support', 'addon'],
  codec: ['support', 'values'],
  description: ['support', 'values'],
  interfaces: ['description', TOP],
  channel: [...BASE, 'handles'],
  handles: [...BASE, 'channel'],
  client: [...SIDE, 'handles'],
  service: [...SIDE, 'handles'],
  bus: [...SIDE, 'handles', 'client', 'service'],
  [TOP]: [...SIDE, 'handles', 'client', 'service', 'bus'],
  cli: [...SIDE, 'handles', 'client', 'service', 'bus', TOP],
  testing: [...SIDE, 'service', 'bus', TOP],
};

function layerOf(path) {
  const [first, ...rest] = relative(LIB, path).split(sep);
  return rest.length > 0 ? first : TOP;
}

function problemWith(specifier, file) {
  if (/^libdbus(\/|$)/.test(specifier)) return 'Import the file, not the package that it is in.';
  if (!specifier.startsWith('.')) return undefined;
  const from = layerOf(file);
  const to = layerOf(resolve(dirname(file), specifier));
  if (from !== to && !BELOW[from]?.includes(to)) {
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
