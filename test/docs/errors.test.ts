import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { projectRoot } from '../harness/index.js';
import { readPage } from '../harness/pages.js';

const source = readdirSync(join(projectRoot, 'lib'), { recursive: true, encoding: 'utf8' })
  .filter((name) => name.endsWith('.ts'))
  .map((name) => readPage(join('lib', name)).text)
  .join('\n');
const page = readPage('docs/errors.md').text;

/** The first group of each match, sorted and without repeats. */
function namesIn(text: string, pattern: RegExp): string[] {
  const names = Array.from(text.matchAll(pattern), ([, name]) => name);
  return [...new Set(names)].sort();
}

/** What the page has under a heading, up to the next one. */
function section(heading: string): string {
  const sections = page.split(/^#+ /m);
  return sections.find((text) => text.startsWith(`${heading}\n`)) ?? '';
}

test.each([
  ['Error codes', /(?<!startsWith\()'(ERR_DBUS_\w+)'/g, /^- `(\w+)`/gm],
  ['Warnings', /code: '(DBUS_\w+)'/g, /^- `(\w+)`/gm],
  ['Diagnostics channels', /channel\('(libdbus:\w+)'\)/g, /`(libdbus:\w+)`/g],
])('"%s" lists exactly those in lib/', (heading, inSource, onPage) => {
  const names = namesIn(source, inSource);
  expect(names).not.toEqual([]);
  expect(namesIn(section(heading), onPage)).toEqual(names);
});

test('every standard error name that lib/ uses is listed', () => {
  const [union] = namesIn(source, /type StandardError =([^;]+);/g);
  const names = namesIn(union, /'(\w+)'/g);
  expect(names).toContain('NoReply');
  const listed = namesIn(section('D-Bus error names'), /`(\w+)`[:,]/g);
  expect(names.filter((name) => !listed.includes(name))).toEqual([]);
});

test('each emitter has a section with exactly its events', () => {
  const emitters = namesIn(source, /class (\w+)[^{]*?extends EventEmitter\b/g);
  expect(emitters).toContain('Bus');
  for (const emitter of emitters) {
    const declaration = new RegExp(`interface ${emitter}Events\\b([^]*?)^}`, 'gm');
    const [members] = namesIn(source, declaration);
    const listed = namesIn(section(`\`${emitter}\``), /^- `(\w+)\(/gm);
    expect(listed, emitter).toEqual(namesIn(members, /^ {2}(\w+): \[/gm));
  }
});
