// Other tests run the sources, so they would not notice a fault in how the bundle is split.
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Linter } from 'eslint';
import globals from 'globals';
import { expect, test } from 'vitest';
import { privateBus, projectRoot, runNode, temporaryFolder } from '../harness/index.js';

const dist = join(projectRoot, 'dist');
const FILES = ['index.js', ...readdirSync(join(dist, 'parts')).map((file) => `parts/${file}`)];

test.each(FILES)('every variable that %s uses is declared', (file) => {
  const problems = new Linter().verify(readFileSync(join(dist, file), 'utf8'), {
    languageOptions: { sourceType: 'commonjs', globals: globals.node },
    linterOptions: { noInlineConfig: true },
    rules: { 'no-undef': 'error' },
  });
  const errors = problems.filter(({ severity }) => severity === 2);
  expect(errors.map(({ message }) => message)).toEqual([]);
});

test('a program that connects, calls and closes loads no part', async () => {
  const { address } = await privateBus();
  const { stdout, stderr } = await runNode(
    `const bus = await require('libdbus').connect(process.argv[1]);
    const name = 'org.freedesktop.DBus';
    await bus.call({ destination: name, path: '/', interface: name, member: 'GetId' });
    await bus.close();
    const scripts = Object.keys(require.cache).filter((file) => file.endsWith('.js'));
    console.log(scripts.map((file) => file.replace(/.*\\/dist\\//, '')).join());`,
    { args: [address] },
  );
  expect(stdout, stderr).toBe('index.js\n');
});

test('a part that is loaded after the module cache was emptied shares the classes of its core', async () => {
  const { stdout, stderr } = await runNode(`const first = require(${JSON.stringify(dist)});
    for (const file of Object.keys(require.cache)) if (file.endsWith('.js')) delete require.cache[file];
    const message = first.Message.signal('/a', 'a.b', 'C').append('v', new first.Variant('u', 7));
    console.log(message.read('v')[0] instanceof first.Variant);`);
  expect(stdout, stderr).toBe('true\n');
});

test('a part of another build is refused', async () => {
  const cwd = temporaryFolder();
  for (const file of FILES) cpSync(join(dist, file), join(cwd, file));
  const part = join(cwd, 'parts/handles.js');
  writeFileSync(part, readFileSync(part, 'utf8').replace('build = "', 'build = "other'));
  const { stderr } = await runNode(`require('./index.js').Message`, { cwd });
  expect(stderr).toContain('Error: libdbus was replaced on disk while this program was running');
});
