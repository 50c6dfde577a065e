// The pages of `libdbus/interfaces/*`. A description's own type says little to a reader, so each
// member is shown with the type that the compiler gives it in a program that uses a proxy.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import {
  Comment,
  DeclarationReflection,
  LiteralType,
  ReflectionGroup,
  ReflectionKind,
  UnknownType,
} from 'typedoc';
import ts from 'typescript';
import { isDescription, READY_MADE } from '../api/public-api.mjs';
import { boost } from './reference.mjs';

const require = createRequire(import.meta.url);
const quote = JSON.stringify;
const code = (signature) => (signature ? `\`${signature}\`` : 'nothing');

const DESCRIPTION_USAGE =
  'Pass this description to `bus.proxy` or `bus.export`. Each member is shown with its type on a ' +
  'proxy, and then with its D-Bus signature.';
const DICTIONARY_USAGE =
  'This is a dictionary: `pack` turns plain values into an `a{sv}`, and `unpack` turns them back.';

const EMITS_CHANGED = {
  true: '',
  false: ' No signal reports its changes.',
  const: ' It never changes.',
  invalidates: ' A change is signalled without the new value.',
};

/** For each member, `use` is an expression of the type to show. `owner` is one of the description. */
function membersOfDescription({ methods, properties, signals }, owner) {
  const proxy = `bus.proxy(${owner}, null, '/')`;
  return {
    Methods: Object.entries(methods).map(([name, method]) => ({
      name,
      use: `${proxy}.methods[${quote(name)}]`,
      text: `Takes ${code(method.in)} and returns ${code(method.out)}.`,
    })),
    Properties: Object.entries(properties).map(([name, { type, access, emitsChanged }]) => ({
      name,
      use: `await ${proxy}.get(${quote(name)})`,
      text: `${code(type)}, ${access === 'read' ? 'read-only' : 'writable'}.${EMITS_CHANGED[emitsChanged]}`,
    })),
    Signals: Object.entries(signals).map(([name, { args }]) => ({
      name,
      use: `await ${proxy}.once(${quote(name)})`,
      text: `Carries ${code(args)}.`,
    })),
  };
}

function membersOfDictionary({ keys }, owner) {
  const signatureOf = (type) => {
    if (typeof type === 'string') return type;
    return Array.isArray(type) ? 'aa{sv}' : 'a{sv}';
  };
  return {
    Keys: Object.entries(keys).map(([name, type]) => ({
      name,
      use: `${owner}.unpack({})[${quote(name)}]!`,
      text: `A variant of ${code(signatureOf(type))}.`,
    })),
  };
}

/** Returns the type of each expression as text, from one run of the compiler. */
function typesOf(expressions, options) {
  const file = resolve('ready-made-members.mts');
  const source = [
    "declare const bus: import('libdbus').Bus;",
    ...READY_MADE.map((module, index) => `import * as entry${index} from '${module}';`),
    ...expressions.map((expression) => `${expression};`),
  ].join('\n');
  const host = ts.createCompilerHost(options);
  host.readFile = (name) => (name === file ? source : ts.sys.readFile(name));
  const program = ts.createProgram([file], options, host);
  const checker = program.getTypeChecker();
  const { NoTruncation, InTypeAlias, UseAliasDefinedOutsideCurrentScope } = ts.TypeFormatFlags;
  const flags = NoTruncation | InTypeAlias | UseAliasDefinedOutsideCurrentScope;

  const statements = program.getSourceFile(file).statements.filter(ts.isExpressionStatement);
  return statements.map(({ expression }, index) => {
    const type = checker.getTypeAtLocation(expression);
    if (type.flags & ts.TypeFlags.Any) throw new Error(`${expressions[index]} has no type.`);
    const text = checker.typeToString(type, undefined, flags);
    // Default type arguments are only noise.
    return text.replaceAll('<ArrayBufferLike>', '').replaceAll('Variant<string>', 'Variant');
  });
}

function add(parent, groupTitle, name, kind, text) {
  const child = new DeclarationReflection(name, kind, parent);
  child.comment = new Comment([{ kind: 'text', text }]);
  parent.addChild(child);
  parent.project.registerReflection(child, undefined, undefined);

  parent.groups ??= [];
  if (!parent.groups.some(({ title }) => title === groupTitle)) {
    parent.groups.push(new ReflectionGroup(groupTitle, parent));
  }
  parent.groups.find(({ title }) => title === groupTitle).children.push(child);
  return child;
}

/** The comment that the entry's source starts with, which names the service and its bus. */
function introductionOf(module) {
  const source = readFileSync(`${module.replace('libdbus', 'lib')}.ts`, 'utf8');
  const [comment] = source.match(/^(\/\/.*\n)+/);
  return `${comment.replace(/^\/\/ ?/gm, '')}\nImport from \`${module}\`.`;
}

function commentOf([declaration]) {
  const comment = ts.getJSDocCommentsAndTags(declaration.declarationList.declarations[0]).at(-1);
  return ts.getTextOfJSDocComment(comment?.comment) ?? '';
}

/** Adds one export to its entry, and returns its members, which have no types yet. */
function addExport(entry, { module, name, declarations }) {
  const value = require(module)[name];
  const comment = commentOf(declarations.filter(ts.isVariableStatement));
  if (typeof value === 'string') {
    add(entry, 'Names', name, ReflectionKind.Variable, comment).type = new LiteralType(value);
    return [];
  }

  const owner = `entry${READY_MADE.indexOf(module)}.${name}`;
  const [title, usage, groups] = isDescription(value)
    ? ['Descriptions', DESCRIPTION_USAGE, membersOfDescription(value, owner)]
    : ['Dictionaries', DICTIONARY_USAGE, membersOfDictionary(value, owner)];
  const importLine = `\`\`\`ts\nimport { ${name} } from '${module}';\n\`\`\``;
  // TypeDoc lists the members of an interface, but not those of a variable.
  const text = [comment, importLine, usage].join('\n\n');
  const page = add(entry, title, name, ReflectionKind.Interface, text);
  return Object.entries(groups).flatMap(([group, members]) =>
    members.map(({ name, use, text }) => {
      const kind = group === 'Methods' ? ReflectionKind.Method : ReflectionKind.Property;
      return { use, reflection: add(page, group, name, kind, text) };
    }),
  );
}

/** Returns the entries that it has added. */
export function addReadyMade(project, { exports, program }) {
  const members = [];
  const entries = READY_MADE.map((module) => {
    const title = module.replace('libdbus/', '');
    const entry = add(project, 'Modules', title, ReflectionKind.Module, introductionOf(module));
    for (const each of exports.filter((each) => each.module === module)) {
      members.push(...addExport(entry, each));
    }
    entry.groups.sort((a, b) => a.title.localeCompare(b.title));
    // There are thousands of members, which must not bury the API in a search.
    boost(entry, 0.5);
    return entry;
  });

  const uses = members.map(({ use }) => use);
  typesOf(uses, program.getCompilerOptions()).forEach((type, index) => {
    members[index].reflection.type = new UnknownType(type);
  });
  return entries;
}
