import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { projectRoot } from '../harness/index.js';
import { FENCED, pages, readPage, type Page } from '../harness/pages.js';

/** The anchors that GitHub gives a page's headings. */
const anchorsOf = (text: string) =>
  Array.from(text.replace(FENCED, '').matchAll(/^#+ (.*)$/gm), ([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-'),
  );

function brokenLinks({ path, text }: Page): string[] {
  const prose = text.replace(FENCED, '').replace(/`[^`\n]*`/g, '');
  const resolves = (link: string) => {
    const [file, anchor] = link.split('#');
    const target = join(dirname(path), file);
    if (!existsSync(join(projectRoot, target))) return false;
    return !anchor || anchorsOf(file ? readPage(target).text : text).includes(anchor);
  };
  return Array.from(prose.matchAll(/\]\(([^)\s]+)|^\[.+\]: (\S+)/gm), ([, a, b]) => a ?? b)
    .filter((link) => !/^[a-z]+:/.test(link) && !resolves(link))
    .map((link) => `${path}: ${link}`);
}

test('every relative link leads to a file, and to a heading if it names one', () => {
  expect(pages.flatMap(brokenLinks)).toEqual([]);
});

test('a missing file or heading is found', () => {
  const text = '# A `b`, c\n[1](#a-b-c) [2](#d) [3](../LICENSE) [4](gone.md) [5](cli.md#gone)';
  expect(brokenLinks({ path: 'docs/wrong.md', text })).toEqual([
    'docs/wrong.md: #d',
    'docs/wrong.md: gone.md',
    'docs/wrong.md: cli.md#gone',
  ]);
});

test('the README links every page of docs/', () => {
  const { text } = readPage('README.md');
  const docs = pages.map(({ path }) => path).filter((path) => path.startsWith('docs/'));
  expect(docs.filter((path) => !text.includes(`](${path})`))).toEqual([]);
});
