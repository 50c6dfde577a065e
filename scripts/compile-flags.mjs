// Prints the flags with which the addon's sources compile, for tools that do not go through gyp.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { nodeDirectory } from './install/node-headers.js';

const root = new URL('..', import.meta.url);
const [, defines] = /"defines": \[(.*?)\]/s.exec(
  readFileSync(new URL('binding.gyp', root), 'utf8'),
);
const headers = process.env.npm_config_nodedir || nodeDirectory();
if (!headers) throw new Error('This Node has no headers beside it. Set npm_config_nodedir.');

const dbus = execFileSync('pkg-config', ['--cflags', 'dbus-1'], { encoding: 'utf8' });
console.log(
  '-std=gnu++17 -fno-rtti',
  ...Array.from(defines.matchAll(/"(.+?)"/g), ([, name]) => `-D${name}`),
  `-isystem ${headers}/include/node`,
  '-isystem node_modules/node-addon-api',
  dbus.trim().replace(/(^| )-I/g, '$1-isystem '),
);
