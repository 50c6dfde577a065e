import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { BUSY, COMPARISONS, GROWTH, IDLE, LIBRARIES, LIMITS } from './rows.mjs';
import { NO_SLOWER, OTHER, OURS, RUNTIME_NAMES } from './rows.mjs';

const ids = (rows) => rows.map((row) => row.id);
const ROWS = ids([...COMPARISONS, ...GROWTH, ...LIMITS]);
const FAMILIES = [...new Set(BUSY.map((row) => row.family))];
const busyGroup = (name, field, value) => [name, ids(BUSY.filter((row) => row[field] === value))];
const GROUPS = {
  compare: ids(IDLE),
  growth: ids(GROWTH),
  limits: ids(LIMITS),
  busy: ids(BUSY),
  ...Object.fromEntries([
    ...Object.keys(RUNTIME_NAMES).map((name) => busyGroup(`busy-${name}`, 'runtime', name)),
    ...FAMILIES.map((name) => busyGroup(name, 'family', name)),
  ]),
};

const USAGE = `Usage: node bench/run.mjs [options]
  --only ROW,...      ${ids([...IDLE, ...GROWTH, ...LIMITS]).join(' ')}
                      or, with -node, -bun or -deno at the end: ${FAMILIES.join(' ')}
                      or the groups: ${Object.keys(GROUPS).join(' ')}
  --libs NAME,...     ${LIBRARIES.join(' ')}
  --against FOLDER    compare with another build of this package instead of other libraries
  --sets N            how often the libraries get new processes: 2 by default. Busy rows have one set
  --rounds N          measured rounds in a set: 7 by default. Growth has one set of 6, and limits 3
  --warm-up N         unmeasured rounds at the start of a set: 6 by default, and 2 for busy rows
  --instructions      count user-space instructions with callgrind instead of timing
  --profile cpu|perf  run each worker under --cpu-prof or perf, writing to bench/build/profiles
  --write             put the results of a full run into docs/performance.md, its chart and README.md`;

function refuse(problem) {
  console.error(`${problem}\n${USAGE}`);
  process.exit(2);
}

function choose(text, known, groups = {}) {
  if (text === undefined) return known;
  const chosen = text.split(',').flatMap((name) => groups[name] ?? name);
  for (const name of chosen) if (!known.includes(name)) refuse(`Unknown name "${name}"`);
  return known.filter((name) => chosen.includes(name));
}

function parse() {
  const options = Object.fromEntries([
    ...['only', 'libs', 'against', 'sets', 'rounds', 'warm-up', 'profile'].map((n) => [
      n,
      { type: 'string' },
    ]),
    ...['instructions', 'write', 'help'].map((name) => [name, { type: 'boolean' }]),
  ]);
  try {
    return parseArgs({ options }).values;
  } catch (error) {
    return refuse(error.message);
  }
}

function count(text, name, usual, least = 1) {
  if (text === undefined) return usual;
  if (!/^\d+$/.test(text) || Number(text) < least) refuse(`${name} takes a count`);
  return Number(text);
}

/** The large size of a growth row, as a row that compares two builds. */
const atLargeSize = ({ id, title, field, unit, large }) => ({
  ...IDLE[0],
  id,
  field,
  unit,
  title: `${title}: the larger`,
  per: large.per,
  jobOf: () => large.job,
});

function selectRows(only, against, instructions) {
  const chosen = choose(only ?? (against || instructions ? 'compare' : undefined), ROWS, GROUPS);
  const select = (rows) => rows.filter((row) => chosen.includes(row.id));
  let [comparisons, growth, limits] = [COMPARISONS, GROWTH, LIMITS].map(select);
  if (!against && !instructions) return { comparisons, growth, limits };
  if (limits.length > 0) refuse('The limits compare nothing, and count no instructions');
  comparisons = [...comparisons, ...growth.map(atLargeSize)];
  if (against) comparisons = comparisons.map((row) => ({ ...row, target: NO_SLOWER }));
  if (instructions) comparisons = comparisons.filter((row) => row.field === 'cpu');
  return { comparisons, growth: [], limits: [] };
}

export function readOptions() {
  const given = parse();
  const { only, libs, against, sets, rounds, instructions, profile, write, help } = given;
  if (help) {
    console.log(USAGE);
    process.exit();
  }
  if (![undefined, 'cpu', 'perf'].includes(profile)) refuse('--profile takes cpu or perf');
  if (against && !existsSync(`${against}/dist/index.js`)) refuse(`${against} has no built package`);
  if (against && libs) refuse('--against takes the place of --libs');
  if (instructions && (sets || rounds || profile)) refuse('--instructions makes one plain run');
  if (write && (only || libs || against || instructions || profile)) {
    refuse('--write needs a full, plain run');
  }
  return {
    ...selectRows(only, against, instructions),
    libraries: against ? [OURS, OTHER] : choose(libs ?? (instructions && OURS), LIBRARIES),
    against: against && resolve(against),
    sets: count(sets, '--sets', profile ? 1 : 2),
    rounds: count(rounds, '--rounds', 7),
    scaleRounds: count(rounds, '--rounds', 6),
    // V8 needs six runs of the workloads before its code and its heap size settle.
    warmUp: count(given['warm-up'], '--warm-up', 6, 0),
    // The other work outweighs what V8 has yet to optimise.
    busyWarmUp: count(given['warm-up'], '--warm-up', 2, 0),
    instructions,
    profile,
    write,
  };
}
