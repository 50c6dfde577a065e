import { cpSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { output, run, temporaryFolder } from '../harness/index.js';
import {
  documented,
  fromTools,
  installed,
  newestStandaloneNode,
  nodeOf,
  roundTrip,
  tool,
} from '../harness/tarball.js';

/** Runs commands of the manual on `source`, and gives out/ in another place, with the project gone. */
async function bundle(commands: string, source: string, node = process.execPath): Promise<string> {
  const cwd = await installed();
  const bin = temporaryFolder();
  for (const name of ['ncc', 'postject']) symlinkSync(fromTools(`.bin/${name}`), join(bin, name));
  symlinkSync(tool('esbuild'), join(bin, 'esbuild'));
  const PATH = [bin, dirname(node), process.env.PATH].join(delimiter);
  const script = commands.replace(/^npx (esbuild|ncc build) app\.js/m, `$1 ${source}`);
  await output('sh', ['-ec', script.replace(/^npx /gm, '')], { cwd, env: { PATH } });

  const elsewhere = temporaryFolder();
  cpSync(join(cwd, 'out'), elsewhere, { recursive: true });
  rmSync(cwd, { recursive: true });
  return elsewhere;
}

const binariesIn = (folder: string) =>
  (readdirSync(folder, { recursive: true }) as string[]).filter((file) => file.endsWith('.node'));

async function expectToWork(folder: string, command: string[]) {
  expect(binariesIn(folder)).toContain((await roundTrip(folder, command)).binary);
}

test.each([
  ['esbuild', 'app.cjs', 'app.js', '--outdir=out\n'],
  ['esbuild', 'app.mjs', 'app.js', '--outdir=out\n'],
  ['esbuild', 'app.cjs', 'app.mjs', '--format=esm'],
  ['esbuild', 'app.mjs', 'app.mjs', '--format=esm'],
  ['ncc', 'app.cjs', 'index.cjs', 'ncc build'],
  ['ncc', 'app.mjs', 'index.mjs', 'ncc build'],
])('%s turns %s into an %s that runs in another folder', async (_, source, result, words) => {
  await expectToWork(await bundle(documented(words), source), ['node', result]);
});

test('a bundle without its binaries says where they belong', async () => {
  const cwd = await bundle(documented('--outdir=out\n'), 'app.mjs');
  for (const file of binariesIn(cwd)) rmSync(join(cwd, file));
  const { stderr } = await run('node', ['app.js'], { cwd });
  expect(stderr).toMatch(/^Error: This bundle has no binary.*\n.*\.node files .* beside it/m);
});

describe('a single executable', () => {
  const bundling = documented('process.execPath');
  const node26 = newestStandaloneNode();

  test('works when Node 26 has made it', async () => {
    const folder = await bundle(bundling + documented('--build-sea'), 'app.mjs', node26);
    await expectToWork(folder, [join(folder, 'app')]);
  });

  test('works when postject has made it from Node 20', async () => {
    const node20 = nodeOf(20);
    const folder = await bundle(bundling + documented('postject'), 'app.mjs', node20);
    await expectToWork(folder, [join(folder, 'app')]);
  });

  test('says what it lacks without the banner', async () => {
    const commands = bundling.replace(/--banner:js=.*/, '') + documented('--build-sea');
    const cwd = await bundle(commands, 'app.mjs', node26);
    const { stderr } = await run(join(cwd, 'app'), [], { cwd });
    const [, banner] = /--banner:js="(.*)"/.exec(bundling)!;
    expect(stderr).toContain(`Begin the bundle with\n  ${banner}\n`);
  });
});
