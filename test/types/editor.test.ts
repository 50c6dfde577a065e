// What an editor shows of the built declarations, asked of the compiler's own language service.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { writeModule } from '../../lib/cli/codegen/module.js';
import { defineInterface } from '../../lib/index.js';
import { READY_MADE } from '../../scripts/api/public-api.mjs';
import { projectRoot } from '../harness/index.js';

const description = defineInterface('com.example.Store', {
  methods: {
    Put: {
      in: 'ssss',
      inNames: ['default', 'app-id', 'app_id', '2nd'],
      out: 'ub',
      outNames: ['id', ''],
    },
    Find: { in: 's', inNames: ['key'], overloads: [{ in: 'u', inNames: ['index'] }] },
  },
  signals: { Added: { args: 'su', argNames: ['key', 'new'] } },
});
const GENERATED = writeModule([
  { description, documentation: { text: '', args: [], members: new Map() } },
]);

const PRELUDE = `
import { type Bus, type CallContext, defineInterface, type Handlers, type Input, type Inputs,
  type InterfaceDescription, type InterfaceProxy, partial, type Result, type Service } from 'libdbus';
import { mock } from 'libdbus/testing';
import { Player, Playlists } from 'libdbus/interfaces/mpris';
import { Notifications } from 'libdbus/interfaces/notifications';
import { Manager, Unit } from 'libdbus/interfaces/systemd';
import { Store } from './store.mjs';
import { Store as InJavaScript } from './plain.mjs';
declare const bus: Bus;
const manager = bus.proxy(Manager, 'a.b', '/');
const unit = bus.proxy(Unit, 'a.b', '/');
const desktop = bus.proxy(Notifications, 'a.b', '/');
const store = bus.proxy(Store, 'a.b', '/');
const player = bus.export('/', partial(Player), {});`;

const JOB = 'id: number, job: string, unit: string, result: string';
const PUT = 'default_: string, app_id: string, app_id_2: string, _2nd: string';

// `§` is the cursor.
const HOVERS = [
  [`const §proxy = manager`, 'const proxy: InterfaceProxy<Manager>'],
  [`manager.methods.§StartUnit`, '(name: string, mode: string) => Promise<string>'],
  [`desktop.methods.§GetServerInformation`, '[name: string, vendor: string, version: string, spec'],
  [`manager.methods.§ListUnits`, '[name: string, description: string, load_state: string, '],
  [
    `manager.methods.§SetUnitProperties`,
    'readonly (readonly [name: string, value: VariantInput])[]',
  ],
  [`unit.§get('Job')`, 'Promise<[id: number, path: string]>'],
  [`(await bus.proxy(Playlists, 'a.b', '/').getAll()).§ActivePlaylist`, 'Playlist: [Id: string, '],
  [`manager.on('JobRemoved', (...§args) => {})`, JOB],
  [`const §args = await manager.once('JobRemoved')`, JOB],
  [`for await (const { §body } of await manager.signals(['JobRemoved'])) {}`, JOB],
  [`bus.onSignal(Manager, 'JobRemoved', {}, ({ §body }) => {})`, JOB],
  [
    `bus.export('/', partial(Player), { methods: { Seek(...§args) {} } })`,
    '[Offset: bigint, call:',
  ],
  [`bus.exportObject('/', partial(Player), { Seek(...§args) {} })`, '[Offset: bigint, call:'],
  [`const §args = await mock(bus, '/', Player).nextCall('Seek')`, '[Offset: bigint]'],
  [`store.methods.§Put`, `(${PUT}) => Promise<[id: number, arg1: boolean]>`],
  [`bus.proxy(InJavaScript, 'a.b', '/').methods.§Put`, `(${PUT}) =>`],
  [`store.methods.§Find(1)`, '(index: number) =>'],
  [`store.on('Added', (...§args) => {})`, '[key: string, new_: number]'],
  [`bus.export('/', partial(Store), { methods: { Put: (...§args) => [1, true] } })`, PUT],
];

const PARAMETERS = [
  [`manager.methods.StartUnit(§'a', 'b')`, ['name', 'mode']],
  [`player.emit('Seeked', §1n)`, ['name', 'Position']],
  [`store.methods.Put(§'', '', '', '')`, ['default_', 'app_id', 'app_id_2', '_2nd']],
] as const;

const MISSPELT = [
  `manager.methods.Misspelt()`,
  `unit.get('Misspelt')`,
  `manager.set('Misspelt', 'a')`,
  `manager.on('Misspelt')`,
  `manager.once('Misspelt')`,
  `(await unit.getAll()).Misspelt`,
  `player.set('Misspelt', 1)`,
  `player.emit('Misspelt', 1n)`,
  `bus.export('/', partial(Player), { methods: { Misspelt() {} } })`,
  `bus.export('/', partial(Player), { properties: { Misspelt: 1 } })`,
];

const VALID = [
  `const plain: InterfaceProxy[] = [manager, store, bus.daemon]`,
  `bus.export('/', partial(Player), { methods: { Seek: (by) => by + 1n, Play: async () => 1 } })`,
  `bus.exportSubtree('/', partial(Player), { find: () => 1n, methods: { Seek: (a, b) => a + b } })`,
  `const stop = async (all: Handlers<typeof Player>, call: CallContext): Promise<void> => all.Stop(call)`,
  `const unlabelled = defineInterface('a.b', { methods: Manager.methods }).methods.GetUnit.in satisfies 's'`,
  `const call = <D extends InterfaceDescription, N extends keyof D['methods']>(proxy: InterfaceProxy<D>, name: N, args: Inputs<D['methods'][N]['in']>): Promise<Result<D['methods'][N]['out']>> => proxy.methods[name](...args)`,
  `const set = <D extends InterfaceDescription, N extends keyof D['properties'] & string>(service: Service<D>, name: N, value: Input<D['properties'][N]['type']>) => service.set(name, value)`,
];

const WRONG_RESULT = `bus.export('/', partial(Notifications), { methods: { Notify: () => 'a' } })`;

const snippets = [
  ...[...HOVERS, ...PARAMETERS].map(([code]) => code),
  ...MISSPELT,
  ...VALID,
  WRONG_RESULT,
];
const lineOf = (code: string) => `\n{ ${code.replace('§', '')} }`;
// A program may have a type of the same name as a description that it imports.
const SOURCE = `${PRELUDE}\ntype Unit = typeof unit;${snippets.map(lineOf).join('')}`;
const cursorOf = (code: string) => SOURCE.indexOf(lineOf(code)) + '\n{ '.length + code.indexOf('§');

const at = (name: string) => join(projectRoot, 'test/types', name);
const FILE = at('unsaved.mts');
const ENTRIES = at('entries.mts');
const FILES = new Map([
  [FILE, SOURCE],
  [at('store.mts'), GENERATED],
  [at('plain.mjs'), GENERATED],
  [ENTRIES, READY_MADE.map((module, index) => `import * as m${index} from '${module}';`).join('')],
]);
const read = (file: string) => FILES.get(file) ?? ts.sys.readFile(file);
const service = ts.createLanguageService({
  getCompilationSettings: () => ({
    strict: true,
    allowJs: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.NodeNext,
    lib: ['lib.es2023.d.ts'],
    types: ['node'],
  }),
  getScriptFileNames: () => [...FILES.keys()],
  getScriptVersion: () => '1',
  getScriptSnapshot: (file) => ts.ScriptSnapshot.fromString(read(file) ?? ''),
  getCurrentDirectory: () => projectRoot,
  getDefaultLibFileName: ts.getDefaultLibFilePath,
  fileExists: (file) => FILES.has(file) || ts.sys.fileExists(file),
  readFile: read,
});

function errorsIn(code: string): string[] {
  const from = SOURCE.indexOf(code);
  return service
    .getSemanticDiagnostics(FILE)
    .filter(({ start }) => start >= from && start < from + code.length)
    .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'));
}

test.each(HOVERS)('hovering over %s', (code, expected) => {
  const { displayParts } = service.getQuickInfoAtPosition(FILE, cursorOf(code));
  const text = ts.displayPartsToString(displayParts);
  expect(text).toContain(expected);
  expect(text.length).toBeLessThan(250);
});

test.each(PARAMETERS)('signature help in %s', (code, expected) => {
  const { items } = service.getSignatureHelpItems(FILE, cursorOf(code), {});
  expect(items[0].parameters.map(({ name }) => name)).toEqual(expected);
});

test.each(MISSPELT)('one short error for %s', (code) => {
  const errors = errorsIn(code);
  expect(errors).toEqual([expect.stringContaining('Misspelt')]);
  expect(errors[0].length).toBeLessThan(250);
});

test('programs that use labelled descriptions as any others compile', () => {
  expect([PRELUDE, ...VALID].flatMap(errorsIn)).toEqual([]);
});

test('a handler with results still has to return them', () => {
  expect(errorsIn(WRONG_RESULT)).toEqual([expect.stringContaining("'string' is not assignable")]);
});

test('each ready-made description has its name, and a label for each field of its structs', () => {
  const program = service.getProgram();
  const checker = program.getTypeChecker();
  const typeAt = (type: ts.Type | undefined, key: string) => {
    const symbol = type?.getProperty(key);
    return symbol && checker.getTypeOfSymbol(symbol);
  };
  // `a(sa(sv))` and `[aux: [name: 0, properties: [name: 0, value: 0]]]` both give `(.(..))`.
  const shapeOfLabels = (type: ts.Type | undefined): string =>
    type && checker.isTupleType(type)
      ? `(${checker
          .getTypeArguments(type as ts.TypeReference)
          .map(shapeOfLabels)
          .join('')})`
      : '.';
  const shapeOfSignature = (text: string) => text.replace(/a\{.|[a}]/g, '').replace(/\w/g, '.');
  const fields = { in: 'methods', out: 'methods', args: 'signals', type: 'properties' };

  const actual: string[] = [];
  const expected: string[] = [];
  for (const statement of program.getSourceFile(ENTRIES).statements) {
    const specifier = (statement as ts.ImportDeclaration).moduleSpecifier as ts.StringLiteral;
    const values = createRequire(import.meta.url)(specifier.text);
    for (const symbol of checker.getExportsOfModule(checker.getSymbolAtLocation(specifier))) {
      if (!values[symbol.name]?.methods) continue;
      const type = checker.getTypeOfSymbol(symbol);
      expect(type.aliasSymbol?.name).toBe(symbol.name);
      const [, labels] = checker.getTypeArguments(type as ts.TypeReference);
      for (const [field, kind] of Object.entries(fields)) {
        for (const [member, spec] of Object.entries<object>(values[symbol.name][kind])) {
          if (!spec[field].includes('(')) continue;
          const where = `${symbol.name}.${member} ${field}`;
          actual.push(`${where} ${shapeOfLabels(typeAt(typeAt(labels, field), member))}`);
          expected.push(`${where} (${shapeOfSignature(spec[field])})`);
        }
      }
    }
  }
  expect(expected.length).toBeGreaterThan(300);
  expect(actual).toEqual(expected);
});
