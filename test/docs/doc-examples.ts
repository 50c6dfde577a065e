import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { projectRoot } from '../harness/index.js';
import { readPage, type Page } from '../harness/pages.js';

export const sources: Page[] = readdirSync(join(projectRoot, 'lib'), { recursive: true })
  .map((name) => join('lib', String(name)))
  .filter((path) => path.endsWith('.ts'))
  .map(readPage);

/** From the tag to the next one, or to the end of the comment. */
const EXAMPLE = /@example([^]*?)(?=^ *\* @|\*\/)/gm;

/** The one name that an example may use without defining it. */
const BUS = "declare const bus: import('libdbus').Bus; export {};";

/** Each `@example` as a module, with the line numbers of its source file. */
export function examplesOf({ path, text }: Page) {
  return Array.from(text.matchAll(EXAMPLE), ({ index, 1: comment }) => {
    const line = text.slice(0, index).split('\n').length;
    const code = comment.replace(/^ *\* ?/gm, '');
    const prelude = /\bbus = /.test(code) ? '' : BUS;
    const file = join(projectRoot, 'examples', `${path.replaceAll('/', '-')}-${line}.mts`);
    return { path, file, source: prelude + '\n'.repeat(line - 1) + code };
  });
}
