// Builds dist/: one CommonJS bundle per entry point, with ES module wrappers and declarations. One
// file loads much faster than many, and leaves nothing to be read later, when the package may be
// out of reach. `--no-types` leaves out the slow declarations.
import { existsSync, readdirSync } from 'node:fs';
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { build, transform } from 'esbuild';

const { values: flags } = parseArgs({ options: { 'no-types': { type: 'boolean' } } });
process.chdir(fileURLToPath(new URL('../..', import.meta.url)));

const compile = (entry, options) =>
  build({
    entryPoints: [`./${entry}`],
    bundle: true,
    // Its sources are ES modules, which merge into the bundle instead of being wrapped one by one.
    alias: { '@rgrove/parse-xml': './node_modules/@rgrove/parse-xml/src/index.ts' },
    platform: 'node',
    target: 'node20.11',
    write: false,
    ...options,
  });

const ADDITIONS = ['dist/testing', 'dist/interfaces'];

// Each file at the top of lib/interfaces is the entry point `libdbus/interfaces/<its name>`.
const INTERFACES = (existsSync('lib/interfaces') ? readdirSync('lib/interfaces') : [])
  .filter((file) => file.endsWith('.ts'))
  .map((file) => basename(file, '.ts'));

// Binaries stay files of their own. The entry points beside the library get it from its own bundle,
// so that a program has one copy of its classes.
const separateFiles = (folder) => ({
  name: 'separate-files',
  setup({ onResolve }) {
    const external = (file) => ({
      path: relative(folder, file)
        .replaceAll('\\', '/')
        .replace(/^(?!\.)/, './'),
      external: true,
    });
    onResolve({ filter: /\.node$/ }, ({ resolveDir, path }) => external(resolve(resolveDir, path)));
    onResolve({ filter: /\/index\.js$/ }, ({ resolveDir, path }) =>
      ADDITIONS.includes(folder) && resolve(resolveDir, path) === resolve('lib/index.js')
        ? external('dist/index.js')
        : undefined,
    );
  },
});

async function bundle(entry, folder) {
  const { outputFiles } = await compile(entry, { format: 'cjs', plugins: [separateFiles(folder)] });
  return restoreClassNames(outputFiles[0].text);
}

// esbuild turns a class that mentions itself into `var Name = class _Name`, which users would see
// in stacks and in util.inspect. Its own remedy, keepNames, slows down every named closure.
function restoreClassNames(code) {
  const names = new Set(Array.from(code.matchAll(/^var (\w+) = class _\1\b/gm), ([, n]) => n));
  return code.replace(/(?<![.\w])_(\w+)/g, (word, name) => (names.has(name) ? name : word));
}

/** What `entry` exports, as the lines of an export list. */
async function exportList(entry, folder) {
  const plugins = [separateFiles(folder)];
  const options = { format: 'esm', plugins, metafile: true, logLevel: 'silent' };
  const { metafile } = await compile(entry, options);
  return Object.values(metafile.outputs)[0]
    .exports.map((name) => `  ${name},\n`)
    .join('');
}

// Through a rename, so that a program that starts during a build never loads half a file.
async function write(path, text, mode = 0o644) {
  const draft = `${path}.${process.pid}`;
  await mkdir(dirname(path), { recursive: true });
  await writeFile(draft, text, { mode });
  await rename(draft, path);
}

// The declarations have them too, and scanning them takes a twentieth of the time to start.
const withoutDocComments = (code) => code.replace(/^ +\/\*\*[^]*?\*\/\n/gm, '');

async function buildLibrary(entry, folder) {
  await write(join(folder, 'index.js'), withoutDocComments(await bundle(entry, folder)));
  const names = await exportList(entry, folder);
  // Node scans a CommonJS file for its names before it imports it, which for the bundle takes
  // longer than running it. createRequire would avoid that too, but hide the bundle from bundlers.
  await write(join(folder, 'unscanned.js'), `exports.library = require('./index.js');\n`);
  await write(
    join(folder, 'index.mjs'),
    `import { library } from './unscanned.js';\n\nexport const {\n${names}} = library;\n`,
  );
  await write(join(folder, 'index.d.mts'), `export * from './index.js';\n`);
}

async function buildInterfaces(name) {
  const [entry, folder] = [`lib/interfaces/${name}.ts`, 'dist/interfaces'];
  const path = join(folder, name);
  await write(`${path}.js`, withoutDocComments(await bundle(entry, folder)));
  await write(
    `${path}.mjs`,
    `export {\n${await exportList(entry, folder)}} from './${name}.js';\n`,
  );
  await write(`${path}.d.mts`, `export * from './${name}.js';\n`);
}

// For what nobody steps through. Function names stay, so that stacks still make sense.
const compact = async (code) =>
  (await transform(code, { minify: true, keepNames: true, target: 'node20.11', lineLimit: 200 }))
    .code;

async function buildCommand(entry, path) {
  const code = await compact((await bundle(entry, dirname(path))).replace(/^#!.*\n/, ''));
  await write(path, `#!/usr/bin/env node\n${code}`, 0o755);
}

// The package carries the little that it uses of two others, with their licences. Having no
// dependencies halves its size, and lets a build without a registry, such as Yocto's, use it as it is.
async function buildVendored() {
  const copy = async (from, to, file, change = (text) => text) =>
    write(join(to, file), change(await readFile(join(from, file), 'utf8')));

  await copy('node_modules/@rgrove/parse-xml', 'dist/vendor/parse-xml', 'LICENSE');

  const folders = ['node_modules/node-addon-api', 'dist/vendor/node-addon-api'];
  // A quarter of these files is indentation and comment lines. The line numbers stay as they are.
  const shorten = (text) => text.replace(/^ *(\/\/.*(?<!\\)$)?/gm, '');
  for (const header of ['napi.h', 'napi-inl.h']) await copy(...folders, header, shorten);
  await copy(...folders, 'LICENSE.md');
}

const results = await Promise.allSettled([
  buildLibrary('lib/bundle.ts', 'dist'),
  buildLibrary('lib/testing/index.ts', 'dist/testing'),
  ...INTERFACES.map(buildInterfaces),
  buildCommand('lib/cli/main.ts', 'dist/cli/main.js'),
  buildVendored(),
]);
for (const { status, reason } of results) {
  if (status === 'fulfilled') continue;
  process.exitCode = 1;
  // esbuild has already printed its own errors.
  if (!reason.errors) console.error(reason);
}
if (!flags['no-types']) {
  const { buildDeclarations } = await import('./declarations.mjs');
  const entries = ['index', 'testing/index', ...INTERFACES.map((name) => `interfaces/${name}`)];
  buildDeclarations(entries.map((entry) => `dist/${entry}.d.ts`));
}
