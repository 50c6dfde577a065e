// What the compiler says of a mistake has to be short, and to name it.
import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { projectRoot } from '../harness/index.js';

const MISTAKES = [
  [`player.methods.Stopp()`, /Property 'Stopp' does not exist.*Did you mean 'Stop'/],
  [`player.methods.Open(1)`, /'number' is not assignable to parameter of type 'string'/],
  [`player.methods.Open()`, /Expected 1 arguments, but got 0/],
  [`player.get('Volum')`, /"Volum".*"Volume"/],
  [`player.set('Position', 1)`, /"Position".*"Volume"/],
  [`player.set('Volume', 'loud')`, /'string' is not assignable to parameter of type 'number'/],
  [`player.on('Seekd', () => {})`, /"Seekd".*"Seeked"/],
  [`player.on('Seeked', (at: string) => at)`, /'bigint' is not assignable to type 'string'/],
  [`bus.call({ ...to, signature: 's', body: [1] })`, /'number' is not assignable to type 'string'/],
  [`bus.call({ ...to, signature: 'ss', body: ['a'] })`, /1 element\(s\) but target requires 2/],
  [`bus.call({ ...to, signature: 's' })`, /'body' is missing/],
  [`bus.call({ ...to, returns: 'a{vs}' })`, /invalid signature: /],
  [`bus.call({ ...to, signature: 'a', body: [[]] })`, /invalid signature: /],
  [`bus.subscribe({ membre: 'M' }, () => {})`, /'membre' does not exist/],
] as const;

const FILE = join(projectRoot, 'test/client/unsaved.ts');
const PRELUDE = `
import { type Bus, defineInterface, type InterfaceProxy } from '../../lib/index.js';
declare const bus: Bus;
declare const to: { path: string; member: string };
declare const player: InterfaceProxy<typeof Player>;
const Player = defineInterface('a.b', {
  methods: { Open: { in: 's' }, Stop: {} },
  signals: { Seeked: { args: 'x' }, Ended: {} },
  properties: { Volume: { type: 'd', access: 'readwrite' }, Position: { type: 'x' } },
});`;
const SOURCE = [PRELUDE, ...MISTAKES.map(([line]) => `${line};`)].join('\n');

test('the first error for each mistake is readable', { timeout: 180_000 }, () => {
  const options = {
    strict: true,
    module: ts.ModuleKind.NodeNext,
    lib: ['lib.es2023.d.ts', 'lib.esnext.disposable.d.ts'],
    types: ['node'],
    skipLibCheck: true,
  };
  const host = ts.createCompilerHost(options);
  host.readFile = (file) => (file === FILE ? SOURCE : ts.sys.readFile(file));
  const program = ts.createProgram([FILE], options, host);
  const source = program.getSourceFile(FILE)!;
  const messages: string[] = [];
  for (const { start, messageText } of program.getSemanticDiagnostics(source)) {
    const { line } = source.getLineAndCharacterOfPosition(start!);
    messages[line - PRELUDE.split('\n').length] ??= ts.flattenDiagnosticMessageText(
      messageText,
      ' ',
    );
  }
  expect(Object.keys(messages)).toHaveLength(MISTAKES.length);
  for (const [line, [mistake, pattern]] of MISTAKES.entries()) {
    expect.soft(messages[line], mistake).toMatch(pattern);
    expect.soft(messages[line].length, mistake).toBeLessThan(800);
  }
});
