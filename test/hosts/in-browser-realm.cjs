// Runs the tour as jest's jsdom environment does with fake timers: the package is in a realm of its
// own, Node's modules and the addon are outside, no timer fires, and many of Node's globals are missing.
'use strict';
const { readFileSync } = require('node:fs');
const { createRequire } = require('node:module');
const vm = require('node:vm');

const never = () => 1;
const parsingContext = vm.createContext({
  process: Object.create(process, { nextTick: { value: never } }),
  Buffer,
  AbortController,
  AbortSignal,
  DOMException,
  setTimeout: never,
  clearTimeout: never,
  queueMicrotask: never,
});
vm.runInContext('Date.now = () => 0', parsingContext);

const modules = new Map();

function load(file) {
  if (!/\.c?js$/.test(file)) return require(file);
  if (modules.has(file)) return modules.get(file).exports;
  const module = { exports: {} };
  modules.set(file, module);
  const { resolve } = createRequire(file);
  const parameters = ['module', 'exports', 'require'];
  const run = vm.compileFunction(readFileSync(file, 'utf8'), parameters, {
    parsingContext,
    filename: file,
  });
  run(module, module.exports, (name) => load(resolve(name)));
  return module.exports;
}

(async () => {
  for (const [name, step] of load(require.resolve('./tour.cjs'))) {
    await step();
    console.log(`ok ${name}`);
  }
})();
