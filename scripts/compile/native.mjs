// Builds the addon into build/Release, compiling only what has changed.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { nodeHeaderOptions } from '../install/node-headers.js';

process.chdir(fileURLToPath(new URL('../..', import.meta.url)));

function nodeGyp(...args) {
  const program = createRequire(import.meta.url).resolve('node-gyp/bin/node-gyp.js');
  const command = [program, ...args, '--loglevel=warn', ...nodeHeaderOptions()];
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
nodeGyp('build');
