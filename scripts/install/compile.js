// Compiles the addon inside the package. It is one translation unit, so this calls the compiler
// itself: node-gyp would add make and Python, and not every package manager brings it along.
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { tmpdir } = require('node:os');
const { dirname, join } = require('node:path');
const { checkTools, compiler, pkgConfig } = require('./build-tools.js');
const { CODE_FLAGS, LANGUAGE_FLAGS, LINK_FLAGS } = require('./flags.js');
const { headerFolders } = require('./node-headers.js');

const PACKAGE = join(__dirname, '../..');
const BINARY = join(PACKAGE, 'build/Release/libdbus.node');
// The first is in a checkout, the second in the package.
const WRAPPER_FOLDERS = ['node_modules/node-addon-api', 'dist/vendor/node-addon-api'];

function checkWritable() {
  try {
    fs.mkdirSync(dirname(BINARY), { recursive: true });
    fs.accessSync(dirname(BINARY), fs.constants.W_OK);
  } catch ({ code }) {
    throw new Error(`The binary cannot be written into ${PACKAGE} (${code}).
Build as the user who owns that folder, and before it is made read-only.`);
  }
}

const askPkgConfig = (option) =>
  spawnSync(`${pkgConfig} ${option} dbus-1`, { shell: true, encoding: 'utf8' }).stdout.trim();

/** The shell reads `settings`, as it does under make. They come last, so that they win. */
function runCompiler(args, settings) {
  const script = `${compiler} "$@" ${settings.filter(Boolean).join(' ').replaceAll('\n', ' ')}`;
  const options = { cwd: PACKAGE, stdio: ['ignore', 'inherit', 'inherit'] };
  const { status, signal } = spawnSync('/bin/sh', ['-c', script, 'sh', ...args], options);
  if (status !== 0) throw new Error(`The compiler failed (${signal ?? status}). See its output.`);
}

/** Gives the binary's path. A failure leaves an earlier binary as it was. */
exports.compile = () => {
  checkWritable();
  checkTools();
  const { CPPFLAGS, CXXFLAGS, LDFLAGS } = process.env;
  const scratch = fs.mkdtempSync(join(tmpdir(), 'libdbus-build-'));
  const object = join(scratch, 'all.o');
  // A running program may have the old binary mapped, and pnpm may share it with other projects.
  const draft = `${BINARY}.${process.pid}`;
  try {
    const includes = [...WRAPPER_FOLDERS, ...headerFolders(scratch)].map((path) => `-I${path}`);
    runCompiler(
      ['-c', 'native/all.cc', '-o', object, ...LANGUAGE_FLAGS, ...CODE_FLAGS, ...includes],
      [askPkgConfig('--cflags'), CPPFLAGS, CXXFLAGS],
    );
    runCompiler([object, ...LINK_FLAGS, '-o', draft], [CXXFLAGS, LDFLAGS, askPkgConfig('--libs')]);
    fs.renameSync(draft, BINARY);
    return BINARY;
  } finally {
    for (const path of [scratch, draft]) fs.rmSync(path, { recursive: true, force: true });
  }
};
