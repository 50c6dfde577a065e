// Reads the public API from the built declarations, which are what users compile against.
import { createHash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

const built = (file) => fileURLToPath(new URL(`../../dist/${file}`, import.meta.url));

/** The modules of ready-made descriptions, such as `libdbus/interfaces/systemd`. */
export const READY_MADE = readdirSync(new URL('../../lib/interfaces', import.meta.url))
  .filter((file) => file.endsWith('.ts'))
  .map((file) => `libdbus/interfaces/${basename(file, '.ts')}`);

const ENTRY_POINTS = {
  libdbus: built('index.d.ts'),
  'libdbus/testing': built('testing/index.d.ts'),
  ...Object.fromEntries(
    READY_MADE.map((module) => [module, built(`${module.replace('libdbus/', '')}.d.ts`)]),
  ),
};

const byText = (a, b) => (a < b ? -1 : a > b ? 1 : 0);
const statementOf = (node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node);

export const isPrivate = (member) =>
  Boolean(ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Private) ||
  Boolean(member.name && ts.isPrivateIdentifier(member.name));

/**
 * Gives the exports of each entry point, and the declarations that are not exported but that the
 * exports reach. `entryPoints` has a declaration file for each module name.
 */
export function readApi(entryPoints = ENTRY_POINTS) {
  const options = {
    strict: true,
    module: ts.ModuleKind.NodeNext,
    lib: ['lib.es2023.d.ts'],
    types: [],
  };
  const program = ts.createProgram(Object.values(entryPoints), options);
  const checker = program.getTypeChecker();
  const resolve = (symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  const statementsOf = (symbol) =>
    (resolve(symbol).declarations ?? [])
      .map(statementOf)
      .filter(({ parent }) => parent && ts.isSourceFile(parent))
      .filter((node) => !node.getSourceFile().fileName.includes('/node_modules/'));

  const isDeclared = (name) => {
    const symbol = checker.getSymbolAtLocation(name);
    return Boolean(symbol && resolve(symbol).declarations?.length);
  };

  const exports = Object.entries(entryPoints).flatMap(([module, file]) => {
    const source = program.getSourceFile(file);
    if (!source) throw new Error(`${file} is missing: run npm run build:js`);
    return checker
      .getExportsOfModule(checker.getSymbolAtLocation(source))
      .sort((a, b) => byText(a.name, b.name))
      .map((symbol) => ({
        module,
        name: symbol.name,
        isValue:
          Boolean(resolve(symbol).flags & ts.SymbolFlags.Value) &&
          !symbol.declarations.some(ts.isTypeOnlyImportOrExportDeclaration),
        declarations: statementsOf(symbol),
      }));
  });

  const all = new Set(exports.flatMap(({ declarations }) => declarations));
  const exportedCount = all.size;
  const anys = [];
  const missing = new Set(exports.filter((e) => !e.declarations.length).map(({ name }) => name));
  // The loop also visits what it adds.
  for (const declaration of all) {
    const visit = (node) => {
      if (ts.isClassElement(node) && isPrivate(node)) return;
      if (node.kind === ts.SyntaxKind.AnyKeyword) anys.push(nameOf(declaration));
      const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
      if (symbol) statementsOf(symbol).forEach((reached) => all.add(reached));
      // `@internal` can strip a type that is still used. For users it would silently be `any`.
      const typeName =
        node.typeName ??
        node.qualifier ??
        (ts.isExpressionWithTypeArguments(node) && node.expression);
      if (typeName && !isDeclared(typeName)) missing.add(typeName.getText());
      ts.forEachChild(node, visit);
    };
    visit(declaration);
  }
  const problems = [
    ...anys.map((name) => `${name} uses any`),
    ...Array.from(missing, (name) => `${name} has no declaration, so it is any`),
  ];
  return {
    exports,
    reached: [...all].slice(exportedCount),
    problems,
    statementsOf,
    checker,
    program,
  };
}

export const nameOf = (node) => (node.name ?? node.declarationList.declarations[0].name).text;

const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });

function print(node) {
  const shown = ts.isClassDeclaration(node) ? withoutPrivateMembers(node) : node;
  return printer
    .printNode(ts.EmitHint.Unspecified, shown, node.getSourceFile())
    .replace(/^(export )?(declare )?/, '')
    .replace(/import\(["']\.[^)]*\)\./g, '');
}

// A private constructor stays: it is what tells users that they cannot call `new`.
function withoutPrivateMembers(node) {
  const { modifiers, name, typeParameters, heritageClauses, members } = node;
  const shown = members.filter((each) => ts.isConstructorDeclaration(each) || !isPrivate(each));
  return ts.factory.createClassDeclaration(modifiers, name, typeParameters, heritageClauses, shown);
}

/** A description on one line, with a digest that changes if anything in it does but the order. */
export function summarize(description) {
  const sorted = (value) =>
    typeof value === 'object'
      ? Object.keys(value)
          .sort()
          .map((key) => [key, sorted(value[key])])
      : value;
  const digest = createHash('sha256')
    .update(JSON.stringify(sorted(description)))
    .digest('hex');
  const counts = ['methods', 'signals', 'properties'].map(
    (kind) => Object.keys(description[kind]).length,
  );
  return `${description.name} ${counts.join('/')} ${digest.slice(0, 12)}`;
}

/** The keys of a dictionary with their types. A nested one is in braces. */
function listKeys(type) {
  if (typeof type === 'string') return type;
  if (Array.isArray(type)) return `[${listKeys(type[0])}]`;
  const keys = Object.entries(type.keys).map(([key, each]) => `${key}: ${listKeys(each)}`);
  return `{ ${keys.sort(byText).join(', ')} }`;
}

/** Whether an export of a ready-made entry is an interface, not a name or a dictionary. */
export const isDescription = (value) => typeof value === 'object' && 'methods' in value;

// In full, their members would be most of the report.
function formatReadyMade(module) {
  const lines = Object.entries(createRequire(import.meta.url)(module))
    .map(
      ([name, value]) => `${name} = ${isDescription(value) ? summarize(value) : listKeys(value)}`,
    )
    .sort(byText);
  return [`// ${module} exports (methods/signals/properties, digest)`, ...lines].join('\n');
}

const listsMembers = (node) =>
  /\/dist\/interfaces\/(?!notation\/)/.test(node.getSourceFile().fileName);

/** The API as text that names no file, so that moving code does not change it. */
export function formatReport({ exports, reached }) {
  const readyMade = READY_MADE.filter((each) => exports.some(({ module }) => module === each));
  const exported = exports
    .filter(({ module }) => !readyMade.includes(module))
    .map(({ module, name, isValue, declarations }) =>
      [`// ${module} exports ${isValue ? '' : 'type '}${name}`, ...declarations.map(print)].join(
        '\n',
      ),
    );
  const others = reached
    .filter((node) => !listsMembers(node))
    .map((node) => `// Not exported: ${nameOf(node)}\n${print(node)}`);
  const heading = '// The public API. After a deliberate change, run `npm run api-report`.';
  return `${[heading, ...exported, ...readyMade.map(formatReadyMade), ...new Set(others.sort(byText))].join('\n\n')}\n`;
}
