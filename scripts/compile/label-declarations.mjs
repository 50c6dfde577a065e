// Gives each ready-made description a name and labels in its declaration, for editors to show. The
// compiler cannot make a label from the text of a line, so they are written out here.
import { readFileSync, writeFileSync } from 'node:fs';
import { tsImport } from 'tsx/esm/api';
import ts from 'typescript';

const { labelsFor } = await tsImport('../../lib/cli/codegen/labels.ts', import.meta.url);

/** Rewrites each `const X: Described<Members>` in the files, and leaves all else as it is. */
export function labelDeclarations(files) {
  const program = ts.createProgram(files, {
    module: ts.ModuleKind.NodeNext,
    types: [],
    noLib: true,
  });
  const checker = program.getTypeChecker();
  const entriesOf = (type) =>
    type.getProperties().map((symbol) => [symbol.name, checker.getTypeOfSymbol(symbol)]);
  const linesOf = (node) =>
    entriesOf(checker.getTypeFromTypeNode(node)).flatMap(([kind, table]) =>
      entriesOf(table).map(([member, { value }]) => ({ kind, member, line: value })),
    );

  for (const file of files) {
    const descriptions = program
      .getSourceFile(file)
      .statements.filter(ts.isVariableStatement)
      .flatMap(({ declarationList }) => declarationList.declarations)
      .filter(({ type }) => (type?.qualifier ?? type?.typeName)?.text === 'Described');
    if (descriptions.length === 0) continue;

    let text = readFileSync(file, 'utf8');
    const aliases = descriptions.map(({ name, type }) => {
      const labels = labelsType(linesOf(type.typeArguments[0]));
      return `type ${name.text} = ${type.getText().slice(0, -1)}, ${labels}>;\n`;
    });
    for (const { name, type } of descriptions.toReversed()) {
      text = text.slice(0, type.getStart()) + name.text + text.slice(type.end);
    }
    // The aliases are not exported, since a program may have types of these names beside its imports.
    writeFileSync(file, `${text}${aliases.join('')}export {};\n`);
  }
}

function labelsType(lines) {
  const tables = { in: [], out: [], args: [], type: [] };
  for (const { kind, member, line } of lines) {
    for (const [field, list] of Object.entries(listsOf(kind, line.replace(/ ?\[.*/, '')))) {
      const values = list ? list.split(', ').map(readValue) : [];
      // A value that comes alone is in no tuple, so only the fields of its structs can be named.
      const isAlone = values.length === 1 && (field === 'out' || field === 'type');
      if (values.length === 0 || (isAlone && !values[0].fields)) continue;
      tables[field].push(`        ${JSON.stringify(member)}: ${tuple(values)};\n`);
    }
  }
  const fields = Object.entries(tables)
    .filter(([, rows]) => rows.length > 0)
    .map(([field, rows]) => `    ${field}: {\n${rows.join('')}    };\n`);
  return `{\n    named: true;\n${fields.join('')}}`;
}

function listsOf(kind, text) {
  if (kind === 'signals') return { args: text };
  if (kind === 'properties') return { type: `value: ${text}` };
  const [input, output] = text.split(/ ?-> /);
  return { in: input, out: output };
}

/** Reads `users: a(uo) {uid path}`. */
function readValue(text) {
  const [, name, fields] = /^(.+): \S+(?: \{(.+)\})?$/.exec(text);
  return { name, fields: fields && readFields(fields.match(/[{}]|[^{} ]+/g)) };
}

function readFields(words) {
  const fields = [];
  for (let word = words.shift(); word && word !== '}'; word = words.shift()) {
    if (word === '{') fields.at(-1).fields = readFields(words);
    else fields.push({ name: word });
  }
  return fields;
}

function tuple(values) {
  const labels = labelsFor(values.map(({ name }) => name));
  const elements = values.map(({ fields }, at) => `${labels[at]}: ${fields ? tuple(fields) : 0}`);
  return `[${elements.join(', ')}]`;
}
