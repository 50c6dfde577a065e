// The package's install script: compiles the addon, unless a prebuild serves.
// In a checkout it runs before dist/ exists.
const { spawnSync } = require('node:child_process');
const { existsSync, readFileSync, rmSync, mkdirSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { describeMissingTools } = require('./build-tools.js');
const { nodeHeaderOptions } = require('./node-headers.js');

const { env } = process;
const BINARY = 'build/Release/libdbus.node';

/** Gives undefined if there is no need to compile. */
function reasonToCompile() {
  const isRequested =
    env.LIBDBUS_BUILD_FROM_SOURCE === '1' ||
    ['true', 'libdbus'].includes(env.npm_config_build_from_source);
  if (isRequested) return 'a source build was asked for';
  if (!existsSync('prebuilds')) return 'this copy of the package has no prebuilds';

  // Whether a binary loads here says nothing about another machine.
  const arch = env.npm_config_arch || env.npm_config_cpu || process.arch;
  if (arch !== process.arch) {
    const folder = `prebuilds/linux-${arch === 'armv7l' ? 'arm' : arch}`;
    return existsSync(folder) ? undefined : `there is no prebuild for ${arch}`;
  }

  try {
    require('../../dist/load-binary.js').loadBinary();
    return undefined;
  } catch (error) {
    if (error.code === 'ERR_DBUS_BINARY_MISSING') return 'there is no prebuild for this machine';
    if (error.code === 'ERR_DBUS_BINARY_UNUSABLE') return `of this error: ${error.cause.message}`;
    if (error.code !== 'ERR_DBUS_LIBRARY_MISSING') throw error;
    // Not a failure: an image is often put together where it will not run.
    console.warn(error.message);
    return undefined;
  }
}

function stop(message) {
  console.error(message);
  process.exit(1);
}

function compile() {
  const args = ['rebuild', '--loglevel=warn', ...nodeHeaderOptions()];
  // Package managers put their own node-gyp on the PATH of a script.
  const { status, error } = spawnSync('node-gyp', args, { stdio: 'inherit' });
  if (error) stop(`node-gyp cannot be run (${error.code}). Install it: npm install -g node-gyp`);
  if (status !== 0) stop('libdbus could not be compiled. The reason is above.');

  // Only the binary stays. The rest is larger than the package, and names this machine's folders.
  const binary = readFileSync(BINARY);
  rmSync('build', { recursive: true });
  mkdirSync('build/Release', { recursive: true });
  writeFileSync(BINARY, binary, { mode: 0o755 });
}

process.chdir(join(__dirname, '../..'));
// Elsewhere the package installs without a binary, so that cross-platform apps can depend on it.
const reason = process.platform === 'linux' && reasonToCompile();
if (reason) {
  console.error(`libdbus is compiled from source, because ${reason}.`);
  const missing = describeMissingTools();
  if (missing) stop(missing);
  compile();
}
