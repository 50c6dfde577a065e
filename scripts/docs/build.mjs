// Builds site/ from the Markdown pages and from the declarations in dist/, which are what users
// compile against. Any warning or broken link fails the build.
import { fileURLToPath } from 'node:url';
import { Application, PageEvent, ReflectionCategory } from 'typedoc';
import { readApi } from '../api/public-api.mjs';
import { addHelperTypes, HELPER_TYPES } from './helper-types.mjs';
import { brokenLinks, searchTargets } from './links.mjs';
import { addManual } from './manual.mjs';
import { addReadyMade } from './ready-made.mjs';
import { arrangeReference, entryPointsOf } from './reference.mjs';

process.chdir(fileURLToPath(new URL('../..', import.meta.url)));

const app = await Application.bootstrap(
  {
    name: 'libdbus',
    readme: 'README.md',
    customCss: 'scripts/docs/style.css',
    customJs: 'scripts/docs/open-sections.js',
    disableSources: true,
    excludeExternals: true,
    excludeProtected: true,
    includeHierarchySummary: false,
    sort: ['source-order'],
    groupOrder: ['Constructors', 'Functions', 'Methods', 'Properties', 'Accessors', '*'],
    useFirstParagraphOfCommentAsSummary: true,
    headings: { readme: false },
    navigation: { includeCategories: true, includeFolders: false },
    navigationLeaves: [HELPER_TYPES],
    visibilityFilters: {},
    searchInComments: true,
    searchInDocuments: true,
    // Without this, a mistake in a doc comment would pass in silence.
    suppressCommentWarningsInDeclarationFiles: false,
    highlightLanguages: 'ts js json sh console c cpp ini xml cmake docker yaml'.split(' '),
    ignoredHighlightLanguages: ['bitbake'],
  },
  [],
);

// TypeScript's own library comments some globals twice, such as `Promise`. That is not ours to mend.
const log = app.logger.log.bind(app.logger);
app.logger.log = (message, level) => {
  const name = message.match(/(\w+) has multiple declarations|The comments for (\w+) are/);
  if (!name || !((name[1] ?? name[2]) in globalThis)) log(message, level);
};

const api = readApi();
addHelperTypes(app, api);
const manual = addManual(app);
const project = app.converter.convert(entryPointsOf(api));
const { main, testing, helperTypes } = arrangeReference(project, api);

project.categories = Object.entries({
  Manual: manual.pages,
  'API reference': [main, testing, helperTypes],
  'Ready-made descriptions': addReadyMade(project, api),
  'Examples and files': manual.files,
}).map(([title, children]) => Object.assign(new ReflectionCategory(title), { children }));

// TypeDoc links the front page as a folder, which only a web server turns into index.html.
app.renderer.on(PageEvent.END, (page) => {
  page.contents = page.contents.replace(/href="((?:\.\.?\/)+)(?=[#"])/g, 'href="$1index.html');
});

app.validate(project);
await app.generateDocs(project, 'site');
for (const link of brokenLinks('site', searchTargets('site')))
  app.logger.error(`Broken link in ${link}`);
if (app.logger.hasErrors() || app.logger.hasWarnings()) process.exitCode = 1;
