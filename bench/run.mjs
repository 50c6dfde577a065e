// The benchmark. `--help` lists its options, and docs/performance.md has the method.
import { compare, measureScale, Samples } from './measure.mjs';
import { readOptions } from './options.mjs';
import { prepare, startService } from './programs.mjs';
import { writeDocument } from './report/document.mjs';
import { judge } from './report/judge.mjs';
import { describeMachine } from './report/machine.mjs';
import { formatTables } from './report/tables.mjs';
import { startBus } from '../dist/testing/index.mjs';

const options = readOptions();
prepare();

const samples = new Samples();
const daemon = await startBus({ limits: { max_replies_per_connection: 100_000 } });
try {
  const service = await startService(daemon.address);
  let finished = false;
  service.closed.then(() => {
    if (!finished) throw new Error('The service ended early');
  });
  const settings = { ...options, address: daemon.address };
  await compare(samples, settings)
    .then(() => measureScale(samples, settings))
    .finally(() => (finished = true));
} finally {
  await daemon.stop();
}

const results = judge(samples, options);
const tables = formatTables(results, options.libraries);
const machine = describeMachine(options);
console.log(`\n${tables}\n\n${machine}`);
if (options.profile) console.log('The profiles are in bench/build/profiles.');
if (options.write) await writeDocument({ results, tables, machine });
