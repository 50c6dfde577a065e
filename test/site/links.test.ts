import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { brokenLinks } from '../../scripts/docs/links.mjs';
import { temporaryFolder } from '../harness/index.js';

test("the site's build finds a missing page, anchor or image", () => {
  const site = temporaryFolder();
  mkdirSync(join(site, 'docs'));
  writeFileSync(join(site, 'index.html'), '<h1 id="top"></h1>');
  const good = ['../index.html', '../index.html#top', '#own', 'https://example.com/'];
  const bad = ['gone.html', '../index.html#gone', '#top'];
  const links = [...good, ...bad].map((link) => `<a id="own" href="${link}"></a>`);
  writeFileSync(join(site, 'docs/a.html'), `${links.join('')}<img src="gone.svg">`);
  expect(brokenLinks(site)).toEqual([...bad, 'gone.svg'].map((link) => `docs/a.html: ${link}`));
});
