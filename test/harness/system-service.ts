import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { FENCED, readPage } from './pages.js';
import { output, projectRoot, temporaryFolder } from './index.js';

const section = readPage('examples/README.md').text.split('## Installing the system service')[1];
const [compile, install, use] = Array.from(section.matchAll(FENCED), (block) => block[3]);

/** The commands that the README gives. */
export const instructions = { compile, install, use };

/** Compiles a copy of the example, and gives its `build` folder, in which the service can run. */
export async function compileService(): Promise<string> {
  const copy = temporaryFolder();
  cpSync(join(projectRoot, 'examples/system-service'), copy, { recursive: true });
  mkdirSync(join(copy, 'node_modules'));
  symlinkSync(projectRoot, join(copy, 'node_modules/libdbus'));
  const script = compile.replace('npx ', `"${projectRoot}"/node_modules/.bin/`);
  await output('sh', ['-ec', script], { cwd: copy });
  return join(copy, 'build');
}
