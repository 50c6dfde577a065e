// Prints the flags with which the addon's sources compile, for tools that do not go through gyp.
import { execFileSync } from 'node:child_process';
import { LANGUAGE_FLAGS } from '../install/flags.js';
import { nodeDirectory } from '../install/node-headers.js';

const headers = process.env.npm_config_nodedir || nodeDirectory();
if (!headers) throw new Error('This Node has no headers beside it. Set npm_config_nodedir.');

const dbus = execFileSync('pkg-config', ['--cflags', 'dbus-1'], { encoding: 'utf8' });
console.log(
  ...LANGUAGE_FLAGS,
  `-isystem ${headers}/include/node`,
  '-isystem node_modules/node-addon-api',
  dbus.trim().replace(/(^| )-I/g, '$1-isystem '),
);
