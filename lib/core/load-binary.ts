import { join } from 'node:path';

/** Finds and loads the compiled addon. */
export function loadBinary(): unknown {
  const root = join(__dirname, __dirname.endsWith('core') ? '../..' : '..');
  const module = { exports: {} };
  process.dlopen(module, join(root, 'build/Release/libdbus.node'));
  return module.exports;
}
