// Adds the Markdown pages to the site, and a page for each file that they link to.
import { readFileSync } from 'node:fs';
import { basename, extname, relative, resolve } from 'node:path';
import { Converter, MinimalSourceFile, normalizePath, StructureRouter } from 'typedoc';

const IMAGES = ['.svg', '.png'];
const LANGUAGES = { '.mts': 'ts', '.ts': 'ts', '.mjs': 'js', '.conf': 'xml', '.policy': 'xml' };

/** The README ends with the list of pages, so the last link to each gives the reading order. */
function pagesInReadingOrder() {
  const links = readFileSync('README.md', 'utf8').matchAll(/\]\(([\w/-]+\.md)\)/g);
  const lastFirst = new Set(Array.from(links, ([, path]) => path).reverse());
  return [...lastFirst].reverse();
}

/** A browser would download a source file instead of showing it, so it becomes a page. */
function readAsPage(path) {
  const text = readFileSync(path, 'utf8');
  if (extname(path) === '.md') {
    const [, title] = text.match(/^# (.*)/);
    return { title: title.replaceAll('`', ''), text };
  }
  const fence = '````';
  const language = LANGUAGES[extname(path)] ?? 'text';
  return { title: basename(path), text: `# ${path}\n\n${fence}${language}\n${text}${fence}\n` };
}

/** Names a page after its file, so that its address outlasts a change of its title. */
class Router extends StructureRouter {
  getIdealBaseName(reflection) {
    if (!reflection.isDocument()) return super.getIdealBaseName(reflection);
    const path = reflection.project.files.getReflectionPath(reflection);
    return relative('.', path).replace(/\.md$/, '');
  }
}

/** Returns the lists of pages and of files, which are filled while `app` converts. */
export function addManual(app) {
  app.renderer.defineRouter('by-file', Router);
  app.options.setValue('router', 'by-file');

  const manual = { pages: [], files: [] };
  app.converter.on(
    Converter.EVENT_RESOLVE_BEGIN,
    ({ project }) => {
      function add(path) {
        const { title, text } = readAsPage(path);
        const file = new MinimalSourceFile(text, normalizePath(resolve(path)));
        app.converter.addDocument(project, file, title);
        return project.documents.at(-1);
      }
      const nextLinkedFile = () =>
        project.files.getMediaPaths().find((path) => !IMAGES.includes(extname(path)));

      manual.pages = pagesInReadingOrder().map(add);
      for (let path = nextLinkedFile(); path; path = nextLinkedFile()) {
        manual.files.push(add(relative('.', path)));
      }
      manual.files.sort((a, b) => a.name.localeCompare(b.name));
    },
    // After TypeDoc has read the README, whose links count too.
    -1,
  );
  return manual;
}
