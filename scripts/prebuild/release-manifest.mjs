import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** Takes out of an unpacked package whatever would make a package manager run something. */
export function removeInstallSteps(folder) {
  const path = join(folder, 'package.json');
  const manifest = JSON.parse(readFileSync(path, 'utf8'));
  delete manifest.scripts;
  manifest.gypfile = false;
  manifest.files = manifest.files.filter((file) => file !== 'binding.gyp');
  writeFileSync(path, `${JSON.stringify(manifest, null, 2)}\n`);
  // Yarn runs node-gyp for this file whatever `gypfile` says.
  for (const file of ['binding.gyp', 'scripts/install/index.js']) rmSync(join(folder, file));
}
