// Runs program/main.ts, which calls the whole public API at random, once for each seed.
// `npm run test:misuse` is the long run. `SEED=7 OPERATIONS=1` runs that seed alone. A seed fixes
// the choices but not the timing of the daemon, so a rare failure may take a few runs to show again.
import { readFileSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { connect } from 'libdbus';
import { describe, expect, test } from 'vitest';
import { privateBus, startTypeScript, temporaryFolder } from '../harness/index.js';
import { seeds } from '../harness/random.js';
import { STEADY, Thing } from './program/thing.js';

const OPERATIONS_PER_SEED = 20_000;
const RUNS = Math.ceil(Number(process.env.OPERATIONS ?? OPERATIONS_PER_SEED) / OPERATIONS_PER_SEED);
const STALL_TIMEOUT = 60_000;

async function misuse(seed: number) {
  const bus = await privateBus({ services: { [STEADY]: ['/bin/false'] } });
  await using owner = await connect(bus.address);
  await owner.requestName(STEADY);
  await using file = await open('/dev/null');
  owner.on('handlerError', () => {});
  owner.exportObjectManager('/');
  const service = owner.export('/a', Thing, {
    methods: { Echo: (value) => value, Pass: (fd) => fd, Poke: () => void service.emit('Poke') },
    properties: { Count: 0, File: file, Table: {} },
  });
  const folder = temporaryFolder();
  const trailFile = join(folder, 'trail');
  const trail = () => readFileSync(trailFile, 'utf8');
  writeFileSync(trailFile, '');
  const program = startTypeScript('test/misuse/program/main.ts', {
    bus,
    args: [String(seed), String(OPERATIONS_PER_SEED), bus.address, folder],
    env: { NODE_NO_WARNINGS: '1' },
  });

  let seen: string | undefined;
  const watchdog = setInterval(() => {
    if (trail() === seen) void program.stop('SIGKILL');
    seen = trail();
  }, STALL_TIMEOUT / 2);
  const { code, signal, stdout, stderr } = await program.exited;
  clearInterval(watchdog);

  if (code === 0) return JSON.parse(stdout);
  const ending = signal === 'SIGKILL' ? 'hung' : `ended with ${signal ?? `code ${code}`}`;
  const steps = trail().split('\n').sort().join('\n').replace(/ +$/gm, '');
  throw new Error(`Seed ${seed} ${ending}\n${stderr}\nIts last operations:${steps}`);
}

describe('random use and misuse of the whole API', { timeout: 600_000 }, () => {
  const totals: Record<string, number> = {};
  const members = new Set<string>();
  const succeeded = new Set<string>();

  test.each(seeds(RUNS))(
    'never aborts, hangs or departs from the model (seed %i)',
    async (seed) => {
      const report = await misuse(seed);
      expect(report.counts.operations).toBeGreaterThanOrEqual(OPERATIONS_PER_SEED);
      for (const name in report.counts) totals[name] = (totals[name] ?? 0) + report.counts[name];
      for (const member of report.members) members.add(member);
      for (const member of report.succeeded) succeeded.add(member);
    },
  );

  test('has made every public member succeed, and has met every kind of situation', () => {
    expect([...members].filter((member) => !succeeded.has(member))).toEqual([]);
    expect(Object.keys(totals).filter((name) => totals[name] === 0)).toEqual([]);
    expect(members.size).toBeGreaterThan(0);
    if (process.env.OPERATIONS) console.log({ members: members.size, ...totals });
  });
});
