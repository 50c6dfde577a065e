// Has Stryker make the mutants of a sample of lines, in a copy of the project.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { Instrumenter } from '@stryker-mutator/instrumenter';

const ADDON = 'build/Release/libdbus.node';
const SWITCHES = 'test/mutants/switches.mjs';
/** Stryker's own switches, which allow one mutant at a time and record nothing of a child process. */
const STRYKER_HEADER = /function stryNS_9fa48\(\)[^]*?return isActive\(id\);\s*\}/;

const silent = { debug() {}, info() {}, warn: console.warn, isDebugEnabled: () => false };
const instrument = (files) =>
  new Instrumenter(silent).instrument(files, {
    plugins: null,
    excludedMutations: [],
    ignorers: [],
  });

const sourceOf = (name, mutate) => ({ name, mutate, content: readFileSync(name, 'utf8') });
const lineOf = ({ fileName, location }) => `${fileName}:${location.start.line + 1}`;

function projectFiles(...paths) {
  const options = ['ls-files', '-z', '--cached', '--others', '--exclude-standard', '--', ...paths];
  return execFileSync('git', options, { encoding: 'utf8' }).split('\0').filter(existsSync);
}

/** The mutants of a folder, a file, `FILE:LINE` or `FILE:FIRST-LAST`. */
async function mutantsIn(place) {
  const [path, range] = place.split(':');
  const [first, last = first] = range?.split('-').map(Number) ?? [1, Infinity];
  const names = projectFiles(path).filter((name) => name.endsWith('.ts'));
  const { mutants } = await instrument(names.map((name) => sourceOf(name, true)));
  const within = mutants.filter(
    ({ location: { start } }) => start.line + 1 >= first && start.line < last,
  );
  if (within.length === 0) throw new Error(`There is nothing to mutate in ${place}`);
  return within;
}

/** The mutants that start on `count` lines, chosen among the lines that have any. */
export async function sample(places, count, seed) {
  const mutants = (await Promise.all(places.map(mutantsIn))).flat();
  const lot = (line) => createHash('sha256').update(`${seed} ${line}`).digest('hex');
  const lots = [...new Set(mutants.map(lineOf))].map(lot).sort();
  const drawn = new Set(lots.slice(0, count));
  return mutants.filter((mutant) => drawn.has(lot(lineOf(mutant))));
}

function textAt({ fileName, location: { start, end } }) {
  const lines = readFileSync(fileName, 'utf8')
    .split('\n')
    .slice(start.line, end.line + 1);
  lines.push(lines.pop().slice(0, end.column));
  return lines.join('\n').slice(start.column);
}

/** Copies the project to `folder`, and builds it there with each mutant behind a switch. */
export async function buildCopy(folder, chosen) {
  for (const file of [...projectFiles(), ADDON]) cpSync(file, join(folder, file));
  symlinkSync(resolve('node_modules'), join(folder, 'node_modules'));

  const names = [...new Set(chosen.map(({ fileName }) => fileName))];
  const rangesIn = (name) =>
    chosen.filter((each) => each.fileName === name).map((each) => each.location);
  const { files, mutants } = await instrument(names.map((name) => sourceOf(name, rangesIn(name))));
  for (const { name, content } of files) {
    if (!STRYKER_HEADER.test(content))
      throw new Error(`Stryker wrote an unknown header in ${name}`);
    const switches = relative(dirname(name), SWITCHES);
    const header = `import { isActive as stryMutAct_9fa48, cover as stryCov_9fa48 } from '${switches}';`;
    writeFileSync(join(folder, name), content.replace(STRYKER_HEADER, header));
  }
  execFileSync(process.execPath, ['scripts/compile/javascript.mjs', '--no-types'], {
    cwd: folder,
    stdio: 'inherit',
  });

  // A range that spans lines also brings the mutants of the later ones.
  const lines = new Set(chosen.map(lineOf));
  return mutants
    .filter((mutant) => lines.has(lineOf(mutant)))
    .map((mutant) => ({ ...mutant, line: lineOf(mutant), original: textAt(mutant) }));
}
