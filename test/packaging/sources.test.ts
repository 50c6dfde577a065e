import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { projectRoot } from '../harness/index.js';

const read = (file: string) => readFileSync(join(projectRoot, file), 'utf8');

test('native/all.cc includes every source file', () => {
  const included = Array.from(read('native/all.cc').matchAll(/^#include "(.+)"/gm), ([, f]) => f);
  const sources = readdirSync(join(projectRoot, 'native')).filter((file) => file.endsWith('.cc'));
  expect([...included, 'all.cc'].sort()).toEqual(sources.sort());
});

test('both builds configure Node-API alike', () => {
  const defines = (file: string) => read(file).match(/\b(NAPI|NODE_ADDON_API|NODE_API)_[\w=]+/g);
  expect(defines('binding.gyp')).toContain('NAPI_VERSION=8');
  expect(defines('CMakeLists.txt')).toEqual(defines('binding.gyp'));
});
