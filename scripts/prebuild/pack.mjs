// Builds the prebuilds and packs release/libdbus-VERSION.tgz. scripts/release.sh calls this.
// It works in an unpacked copy of the package, so that the binaries come from exactly the sources
// beside them, and so that no old binary lies in the checkout for `npm pack` to find.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import prebuildify from 'prebuildify';
import { nodeDirectory } from '../install/node-headers.js';
import { removeInstallSteps } from '../release-manifest.mjs';
import { checkBinary } from './check-binary.mjs';
import { prebuildOf, TARGETS, toolchainOf } from './targets.mjs';

process.chdir(fileURLToPath(new URL('../..', import.meta.url)));
const here = resolve('scripts/prebuild');
const work = resolve('.cache/release');
const copy = join(work, 'package');
const release = resolve('release');

const run = (command, args, cwd = work) =>
  execFileSync(command, args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });

function pack(folder, destination) {
  const output = run('npm', ['pack', '--json', `--pack-destination=${destination}`], folder);
  const [{ filename, files }] = Object.values(JSON.parse(output));
  return { tarball: join(destination, filename), files: files.map(({ path }) => path) };
}

function unpackSources() {
  for (const folder of [work, release, 'dist']) rmSync(folder, { recursive: true, force: true });
  for (const folder of [work, release]) mkdirSync(folder, { recursive: true });
  run('tar', ['-xf', pack('.', work).tarball]);

  // The other scripts need a checkout, and npm would run `prepare` on packing the copy.
  const path = join(copy, 'package.json');
  const manifest = JSON.parse(readFileSync(path, 'utf8'));
  manifest.scripts = { install: manifest.scripts.install };
  delete manifest.devDependencies;
  writeFileSync(path, `${JSON.stringify(manifest, null, 2)}\n`);
}

/** Builds what lets the binary load on older systems than this one, and gives the linker's flags. */
function flagsForOldSystems({ triplet, firstGlibc }) {
  const [object, pthread, map] = ['o', 'so', 'map'].map((end) => join(work, `${triplet}.${end}`));
  run(`${triplet}-g++`, ['-c', '-O2', '-fPIC', '-o', object, join(here, 'old-libraries.cc')]);
  writeFileSync(map, `${firstGlibc} { pthread_*; };\n`);
  run(`${triplet}-gcc`, [
    ...['-shared', '-fPIC', '-Wl,-soname,libpthread.so.0', `-Wl,--version-script=${map}`],
    ...['-o', pthread, join(here, 'old-pthread.c')],
  ]);
  return `${object} -Wl,--push-state,--no-as-needed ${pthread} -Wl,--pop-state`;
}

async function prebuild(arch) {
  const target = TARGETS[arch];
  const before = process.env;
  process.env = {
    ...before,
    ...toolchainOf(arch),
    npm_config_nodedir: nodeDirectory() ?? '',
    npm_config_loglevel: 'warn',
    CXXFLAGS:
      '-O2 -ffunction-sections -fdata-sections -fstack-protector-strong -Wno-psabi' +
      ' -fvisibility-inlines-hidden',
    // With `-z now`, a libdbus that lacks a function fails the load, instead of a later call.
    LDFLAGS:
      `${flagsForOldSystems(target)} -Wl,--version-script=${here}/exports.map` +
      ' -Wl,--gc-sections,-z,relro,-z,now',
  };
  try {
    await promisify(prebuildify)({
      cwd: copy,
      name: 'libdbus',
      arch,
      napi: true,
      targets: [process.versions.node],
      libc: 'glibc',
      tagLibc: true,
      strip: true,
      stripBin: `${target.triplet}-strip`,
      nodeGyp: resolve('node_modules/.bin/node-gyp'),
      cache: work,
    });
  } finally {
    process.env = before;
  }
}

function check(arch) {
  const name = prebuildOf(arch);
  const { problems, versions } = checkBinary(join(copy, name), arch);
  if (problems.length > 0) throw new Error(`${name} will not do:\n  ${problems.join('\n  ')}`);
  const needs = Object.entries(versions).map((parts) => parts.join('_'));
  console.log(`${name}: ${statSync(join(copy, name)).size} bytes, needs ${needs.sort().join(' ')}`);
}

unpackSources();
const arches = Object.keys(TARGETS);
for (const arch of arches) await prebuild(arch);
arches.forEach(check);

removeInstallSteps(copy);
const { tarball, files } = pack(copy, release);
const missing = arches.map(prebuildOf).filter((file) => !files.includes(file));
if (missing.length > 0) {
  rmSync(tarball);
  throw new Error(`The tarball lacks ${missing.join(', ')}`);
}
console.log(`${tarball}: ${statSync(tarball).size} bytes`);
