// Builds the addon into build/Release, compiling only what has changed.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

// Most Node installations carry their headers. Without them node-gyp downloads a copy.
const prefix = join(process.execPath, '../..');
const hasHeaders = existsSync(join(prefix, 'include/node/common.gypi'));
const options = hasHeaders && !process.env.npm_config_nodedir ? [`--nodedir=${prefix}`] : [];

function nodeGyp(...args) {
  const program = createRequire(import.meta.url).resolve('node-gyp/bin/node-gyp.js');
  const command = [program, ...args, '--loglevel=warn', ...options];
  const { status } = spawnSync(process.execPath, command, { stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

// make notices changed sources and flags by itself, but not what decides the flags.
const stamp = 'build/configured-with.json';
const settings = JSON.stringify([
  process.cwd(),
  process.execPath,
  process.version,
  process.env.npm_config_nodedir,
  process.env.LIBDBUS_WERROR,
  readFileSync('binding.gyp', 'utf8'),
]);
if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== settings) {
  nodeGyp('configure');
  writeFileSync(stamp, settings);
}
nodeGyp('build', '--jobs=max');
