import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { loadBinary } from '../../addon/load-binary.js';
import { unsupportedPlatform } from '../../addon/load-errors.js';
import { defineCommand } from '../command.js';
import { printNote, print, printWarning } from '../output.js';
import { printable } from '../text.js';

export const build = defineCommand({
  summary: 'Compile the addon, where no prebuilt one fits',
  usage: ['build [--if-needed]'],
  details: `The binary goes into the installed package, and wins over a prebuilt one.
It needs a C++ compiler, pkg-config, and the headers of libdbus-1 and of Node.
It reads CXX, CPPFLAGS, CXXFLAGS, LDFLAGS, PKG_CONFIG and npm_config_nodedir.`,
  options: { 'if-needed': { help: 'Do nothing if compiling would not help' } },
  examples: ['build', 'build --if-needed'],
  usesBus: false,
  maxOperands: 0,

  async run(flags) {
    if (flags['if-needed'] && !isNeeded()) return;
    if (process.platform !== 'linux') throw unsupportedPlatform();
    // The install script of a checkout shares this file, and runs before anything is bundled.
    const script = join(__dirname, '../../scripts/install/compile.js');
    if (!existsSync(script)) throw new Error('this copy of the package has no sources to compile');
    if (__dirname.includes('/_npx/')) {
      printWarning(`this is a copy that npx has fetched, not that of a project.
To build a project's copy, run the command that its error names.`);
    }
    printNote('compiling, which takes a while');
    const { compile } = createRequire(__filename)(script) as { compile: () => string };
    await print(`Built ${printable(compile())}`);
  },
});

function isNeeded(): boolean {
  try {
    loadBinary();
    return false;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    // Not a failure: an image is often put together where it will not run.
    if (code === 'ERR_DBUS_LIBRARY_MISSING') printWarning(message);
    return code === 'ERR_DBUS_BINARY_MISSING' || code === 'ERR_DBUS_BINARY_UNUSABLE';
  }
}
