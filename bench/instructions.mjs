// Counts instructions with callgrind, which tells steps apart that timing cannot. It sees neither
// the kernel nor cache misses, so confirm a gain by timing it.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { measureStart, PROFILES, startWorker } from './programs.mjs';
import { table } from './report/tables.mjs';
import { nameOf } from './report/words.mjs';

const WARM_UP_RUNS = 8;
/** V8 still optimises a function now and then, and one of those would outweigh a small step. */
const WITHOUT_OPTIMISING = [
  '--toggle-collect=*Compiler::CompileOptimized(*',
  '--collect-atstart=yes',
];

/** A clock calls getrusage as it starts and stops, so every second part was on the clock. */
function countedIn(folder) {
  const parts = readdirSync(folder).filter((name) => /\.\d*[02468]$/.test(name));
  const totalOf = (name) => /^totals: (\d+)/m.exec(readFileSync(`${folder}/${name}`, 'utf8'))[1];
  return parts.reduce((sum, name) => sum + Number(totalOf(name)), 0);
}

async function count(row, library, settings) {
  const job = row.jobOf(library);
  const isStart = job[0] === 'start';
  const folder = `${PROFILES}/${library}-${row.id}.callgrind`;
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder);
  const wrapper = [
    ...['valgrind', '--quiet', '--tool=callgrind', '--dump-before=getrusage'],
    ...WITHOUT_OPTIMISING,
    `--instr-atstart=${isStart ? 'yes' : 'no'}`,
    `--callgrind-out-file=${folder}/part`,
  ];
  const program = { library, tool: { wrapper, flags: ['--predictable'] } };
  if (isStart) {
    await measureStart(program, settings);
    return countedIn(folder);
  }
  const worker = await startWorker(program, settings);
  for (let run = 0; run < WARM_UP_RUNS; run++) await worker.run(job);
  execFileSync('vgdb', [`--pid=${worker.pid}`, 'instrumentation', 'on'], { stdio: 'pipe' });
  await worker.run(job);
  await worker.stop();
  return countedIn(folder) / job[1];
}

/** A table of the instructions for each operation. */
export async function countInstructions(settings) {
  const { comparisons, libraries } = settings;
  const lines = [];
  for (const row of comparisons) {
    console.error(`Counting ${row.id}`);
    const cells = [row.title];
    for (const library of libraries) {
      const counted = row.jobOf(library) && (await count(row, library, settings));
      cells.push(counted ? Math.round(counted).toLocaleString('en-US') : '');
    }
    lines.push(cells);
  }
  return table(['Instructions per operation', ...libraries.map(nameOf)], lines);
}
