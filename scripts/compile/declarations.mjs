import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, rmdirSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { nameDictionaries } from './name-dictionaries.mjs';
import { labelDeclarations } from './label-declarations.mjs';

/** Writes the declarations that `entries` lead to into dist/. */
export function buildDeclarations(entries) {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const args = [tsc, '--project', 'tsconfig.build.json'];
  if (spawnSync(process.execPath, args, { stdio: 'inherit' }).status !== 0) process.exitCode = 1;

  entries.forEach(nameDictionaries);

  const reached = new Set(entries);
  for (const file of reached) {
    const imports = readFileSync(file, 'utf8').matchAll(
      /(?:from |import ?\(?)['"](\..+?)\.js['"]/g,
    );
    for (const [, name] of imports) reached.add(join(dirname(file), `${name}.d.ts`));
  }
  removeOthers('dist', reached);
  labelDeclarations([...reached].filter((file) => file.startsWith('dist/interfaces/')));
}

function removeOthers(folder, kept) {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) removeOthers(path, kept);
    else if (path.endsWith('.d.ts') && !kept.has(path)) rmSync(path);
  }
  if (readdirSync(folder).length === 0) rmdirSync(folder);
}
