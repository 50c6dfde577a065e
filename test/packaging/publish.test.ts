import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, test } from 'vitest';
import { output, projectRoot, temporaryFolder } from '../harness/index.js';

/** Runs a copy of the script with an npm and a gh that only print their arguments. */
async function publish(version: string): Promise<string[]> {
  const cwd = temporaryFolder();
  cpSync(join(projectRoot, 'scripts/publish.sh'), join(cwd, 'scripts/publish.sh'));
  mkdirSync(join(cwd, 'release'));
  writeFileSync(join(cwd, `release/libdbus-${version}.tgz`), '');
  for (const name of ['npm', 'gh']) {
    writeFileSync(join(cwd, name), `#!/bin/sh\necho ${name} "$@"\n`, { mode: 0o755 });
  }
  const env = { PATH: cwd + delimiter + process.env.PATH, NPM_TOKEN: 'none' };
  return (await output('sh', ['scripts/publish.sh', `v${version}`], { cwd, env })).split('\n');
}

test.each([
  ['1.2.3', 'latest'],
  ['1.2.3+build-7', 'latest'],
  ['1.2.3-rc.1', 'next'],
])('%s is published as %s', async (version, tag) => {
  const [npm, gh] = await publish(version);
  expect(npm).toBe(`npm publish ./release/libdbus-${version}.tgz --tag ${tag}`);
  expect(gh).toContain(`gh release create v${version} `);
  expect(gh!.includes('--prerelease')).toBe(tag === 'next');
});
