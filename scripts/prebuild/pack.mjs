// Builds the prebuilds and packs release/libdbus-VERSION.tgz. scripts/release.sh calls this.
// It works in an unpacked copy of the package, so that the binaries come from exactly the sources
// beside them, and so that no old binary lies in the checkout for `npm pack` to find.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { nodeDirectory } from '../install/node-headers.js';
import { removeInstallSteps } from './release-manifest.mjs';
import { checkBinary } from './check-binary.mjs';
import { prebuildOf, PREBUILDS, TARGETS, toolchainOf } from './targets.mjs';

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

const COMPILER_FLAGS =
  '-O2 -ffunction-sections -fdata-sections -fstack-protector-strong -Wno-psabi' +
  ' -fvisibility-inlines-hidden';
// With `-z lazy`, the binary loads in runtimes that lack libuv's functions, and never calls them.
const LINKER_FLAGS = `-Wl,--version-script=${here}/exports.map -Wl,--gc-sections,-z,relro,-z,lazy`;

function glibcToolchain(arch) {
  return { ...toolchainOf(arch), LDFLAGS: `${flagsForOldSystems(TARGETS[arch])} ${LINKER_FLAGS}` };
}

// Debian has no C++ compiler for musl. Zig brings a C++ library along, and links it in. Debian's
// libdbus will do to link against, because only its name and those of its functions are recorded.
function muslToolchain(arch) {
  const { triplet, musl } = TARGETS[arch];
  const zig = run(join(here, '../conda-program.sh'), ['zig=0.15.2', 'zig']).trim();
  const toolchain = toolchainOf(arch);
  const libraries = join(work, musl);
  mkdirSync(libraries);
  const libdbus = `${toolchain.PKG_CONFIG_SYSROOT_DIR ?? ''}/usr/lib/${triplet}/libdbus-1.so`;
  cpSync(libdbus, join(libraries, 'libdbus-1.so'), { dereference: true });
  return {
    ...toolchain,
    CC: `${zig} cc -target ${musl}`,
    CXX: `${zig} c++ -target ${musl}`,
    LDFLAGS: `-L${libraries} -s ${LINKER_FLAGS}`,
  };
}

/** Each build has a copy of the sources to itself, so that they can run side by side. */
async function prebuild(arch, libc) {
  const sources = join(work, `${arch}-${libc}`);
  cpSync(copy, sources, { recursive: true });
  const env = {
    ...process.env,
    ...(libc === 'musl' ? muslToolchain(arch) : glibcToolchain(arch)),
    CXXFLAGS: COMPILER_FLAGS,
    npm_config_nodedir: nodeDirectory() ?? '',
    npm_config_loglevel: 'warn',
  };
  const args = [
    ...['--name=libdbus', '--napi', `--target=${process.versions.node}`, `--arch=${arch}`],
    ...[`--libc=${libc}`, '--tag-libc', '--strip', `--strip-bin=${TARGETS[arch].triplet}-strip`],
    ...[`--node-gyp=${resolve('node_modules/.bin/node-gyp')}`, `--cache=${work}`, `--out=${copy}`],
  ];
  const prebuildify = resolve('node_modules/.bin/prebuildify');
  // A build that fails says why, and the check then finds its binary missing.
  await once(spawn(prebuildify, args, { cwd: sources, env, stdio: 'inherit' }), 'close');
}

function check(arch, libc) {
  const name = prebuildOf(arch, libc);
  const { problems, versions } = checkBinary(join(copy, name), arch, libc);
  if (problems.length > 0) throw new Error(`${name} will not do:\n  ${problems.join('\n  ')}`);
  const needs = Object.entries(versions).map((parts) => parts.join('_'));
  console.log(`${name}: ${statSync(join(copy, name)).size} bytes, needs ${needs.sort().join(' ')}`);
}

unpackSources();
await Promise.all(PREBUILDS.map((target) => prebuild(...target)));
for (const target of PREBUILDS) check(...target);

removeInstallSteps(copy);
const { tarball, files } = pack(copy, release);
const missing = PREBUILDS.map((target) => prebuildOf(...target)).filter((f) => !files.includes(f));
if (missing.length > 0) {
  rmSync(tarball);
  throw new Error(`The tarball lacks ${missing.join(', ')}`);
}
console.log(`${tarball}: ${statSync(tarball).size} bytes`);
