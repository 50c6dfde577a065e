// Most of the time to start is V8 reading code. This moves what a plain call does not need out of the
// library's bundle, into parts that are read when one of their names is first used. The sources keep
// their ordinary imports, but a file in a part must not rely on being run before that.
import { createHash } from 'node:crypto';
import { transform } from 'esbuild';

/**
 * The files of each part, by how their paths in lib start. The first match wins; the rest is the
 * core. Opening a file costs as much as reading 10 KB of code, so parts are few.
 */
const PARTS = Object.entries({
  handles: ['handles/', 'transport/shared-channels'],
  service: ['service/', 'description/write-xml'],
  descriptions: [
    'description/',
    'client/proxy',
    'client/remote-object',
    'client/introspect',
    'client/overloads',
    'client/property-values',
  ],
  signals: ['client/signals/', 'client/views/'],
  connections: [
    'bus/listen',
    'bus/monitor',
    'bus/reconnector',
    'transport/acceptor',
    'transport/listen-address',
  ],
});
const CORE = 'core';

/** esbuild starts the code of each file with its path. */
function textsOfParts(bundle) {
  const stale = PARTS.flatMap(([, starts]) => starts).find(
    (s) => !bundle.includes(`\n// lib/${s}`),
  );
  if (stale)
    throw new Error(`scripts/split-bundle.mjs names lib/${stale}, which is not in the bundle`);
  const texts = new Map();
  for (const section of bundle.split(/^(?=\/\/ lib\/)/m)) {
    const file = /^\/\/ lib\/(.*)/.exec(section)?.[1] ?? '';
    const part =
      PARTS.find(([, starts]) => starts.some((start) => file.startsWith(start)))?.[0] ?? CORE;
    texts.set(part, (texts.get(part) ?? '') + section);
  }
  return texts;
}

/** In a bundle these are unique, and only they are declared without indentation. */
function namesDeclaredIn(text) {
  const declarations = text.matchAll(/^(?:var|class|(?:async )?function\*?) ([\w$]+|\{[^}]*\})/gm);
  return [...declarations].flatMap(([, names]) => names.match(/[\w$]+(?![\w$:])/g));
}

/** Replaces each use of a variable with a property of the object that `homes` gives for it. */
async function qualify(text, homes) {
  const define = Object.fromEntries(homes.map(([name, home]) => [name, `${home}.${name}`]));
  return (await transform(text, { define })).code;
}

const namesAfter = (prefix, text) =>
  [
    ...new Set(
      text
        .split(prefix)
        .slice(1)
        .map((rest) => /^[\w$]+/.exec(rest)[0]),
    ),
  ].join(', ');

// Literal paths, for bundlers. A part is handed the core, and does not require it: after
// jest.resetModules() that would be a second copy.
const loader = (build, parts, coreNames) => `
var __parts = {
${parts.map((part) => `  get ${part}() { return __load("${part}", require("./parts/${part}.js")); },`).join('\n')}
};
function __load(name, { build, create }) {
  if (build !== "${build}") {
    throw new Error("libdbus was replaced on disk while this program was running. Restart the program.");
  }
  const value = create(__parts, { ${coreNames} });
  Object.defineProperty(__parts, name, { value });
  return value;
}
`;

// The parentheses have V8 compile the function as it first reads it, instead of reading it twice.
const partFile = (build, text, imports, exports) => `"use strict";
exports.build = "${build}";
exports.create = (function (__parts, { ${imports} }) {
${text.replaceAll(`__parts.${CORE}.`, '').replace(/(?<=\brequire\(")(\.\/|(?=\.\.\/))/g, '../')}
return { ${exports} };
});
`;

/** The files that take the place of `bundle`, by their paths beside it. */
export async function splitBundle(bundle) {
  const [code, exportHints] = bundle.split(/^(?=\/\/ Annotate the CommonJS export names)/m);
  const texts = textsOfParts(code);
  const declared = [...texts].flatMap(([part, text]) =>
    namesDeclaredIn(text).map((n) => [n, part]),
  );
  for (const [part, text] of texts) {
    const foreign = declared.filter(([, home]) => home !== part);
    const homes = foreign.map(([name, home]) => [name, `__parts.${home}`]);
    texts.set(part, await qualify(text, homes));
  }

  const all = [...texts.values()].join('');
  const sharedBy = (part, users = all) => namesAfter(`__parts.${part}.`, users);
  const hash = createHash('sha256').update(bundle).digest('hex').slice(0, 16);
  // Deno 2.9 runs the cached code of a file that has changed, unless its length has changed too.
  const build = hash + '-'.repeat(parseInt(hash.slice(0, 3), 16) % 512);
  const parts = [...texts.keys()].filter((part) => part !== CORE);
  const files = parts.map((part) => {
    const text = texts.get(part);
    return [`parts/${part}.js`, partFile(build, text, sharedBy(CORE, text), sharedBy(part))];
  });
  const head = loader(build, parts, sharedBy(CORE));
  const core = texts.get(CORE).replace(/^"use strict";\n/, (directive) => directive + head);
  // The hints are for Node's scan for names, and never run.
  return [...files, ['index.js', core + exportHints.replace(/^ {2}\w+/gm, '$&: null')]];
}
