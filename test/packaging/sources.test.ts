import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { projectRoot } from '../harness/index.js';

const read = (file: string) => readFileSync(join(projectRoot, file), 'utf8');

test('native/all.cc includes every source file', () => {
  const included = Array.from(read('native/all.cc').matchAll(/^#include "(.+)"/gm), ([, f]) => f);
  const sources = readdirSync(join(projectRoot, 'native'), {
    recursive: true,
    encoding: 'utf8',
  }).filter((file) => file.endsWith('.cc'));
  expect([...included, 'all.cc'].sort()).toEqual(sources.sort());
});

test.each(['CMakeLists.txt', 'scripts/install/flags.js'])(
  '%s configures Node-API and the linker as binding.gyp does',
  (other) => {
    const settings = (file: string) =>
      read(file).match(/(NAPI|NODE_ADDON_API|NODE_API)_[\w=]+|-Wl,[\w,=-]+/g);
    expect(settings('binding.gyp')).toContain('NAPI_VERSION=8');
    expect(settings(other)).toEqual(settings('binding.gyp'));
  },
);
