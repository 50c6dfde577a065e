import { parseArgs } from 'node:util';
import { COMPARISONS, GROWTH, LIBRARIES, LIMITS } from './rows.mjs';

const ids = (rows) => [...new Set(rows.map((row) => row.id))];
const ROWS = ids([...COMPARISONS, ...GROWTH, ...LIMITS]);
const GROUPS = { compare: ids(COMPARISONS), growth: ids(GROWTH), limits: ids(LIMITS) };

const USAGE = `Usage: node bench/run.mjs [options]
  --only ROW,...      ${ROWS.join(' ')}
                      or the groups: ${Object.keys(GROUPS).join(' ')}
  --libs NAME,...     ${LIBRARIES.join(' ')}
  --rounds N          measured rounds: 9 by default, and 5 for growth and limits
  --profile cpu|perf  run each worker under --cpu-prof or perf, writing to bench/build/profiles
  --write             put the results of a full run into docs/performance.md and its chart`;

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
  const [text, flag] = [{ type: 'string' }, { type: 'boolean' }];
  const options = { only: text, libs: text, rounds: text, profile: text, write: flag, help: flag };
  try {
    return parseArgs({ options }).values;
  } catch (error) {
    return refuse(error.message);
  }
}

export function readOptions() {
  const { only, libs, rounds, profile, write, help } = parse();
  if (help) {
    console.log(USAGE);
    process.exit();
  }
  if (rounds !== undefined && !/^[1-9]\d*$/.test(rounds)) refuse('--rounds takes a count');
  if (![undefined, 'cpu', 'perf'].includes(profile)) refuse('--profile takes cpu or perf');
  if (write && (only || libs || profile)) refuse('--write needs a full run without a profiler');
  const chosen = choose(only, ROWS, GROUPS);
  const select = (rows) => rows.filter((row) => chosen.includes(row.id));
  return {
    comparisons: select(COMPARISONS),
    growth: select(GROWTH),
    limits: select(LIMITS),
    libraries: choose(libs, LIBRARIES),
    rounds: Number(rounds ?? 9),
    scaleRounds: Number(rounds ?? 5),
    profile,
    write,
  };
}
