import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectRoot } from './index.js';

export interface Page {
  /** From the project's root. */
  path: string;
  text: string;
}

export const readPage = (path: string): Page => ({
  path,
  text: readFileSync(join(projectRoot, path), 'utf8'),
});

export const pages: Page[] = ['.', 'docs', 'examples'].flatMap((folder) =>
  readdirSync(join(projectRoot, folder))
    .filter((name) => name.endsWith('.md'))
    .map((name) => readPage(join(folder, name))),
);

/** A fenced block, which may be indented in a list. The groups are indent, language and code. */
export const FENCED = /^( *)```(\w*).*\n([^]*?)^\1```$/gm;
