// The benchmark. `--help` lists its options, and docs/performance.md has the method.
import { countInstructions } from './instructions.mjs';
import { compare, compareBusy, measureScale, Samples } from './measure.mjs';
import { readOptions } from './options.mjs';
import { prepare, startService } from './programs.mjs';
import { writeDocument } from './report/document.mjs';
import { judge } from './report/judge.mjs';
import { describeMachine } from './report/machine.mjs';
import { formatVerdicts } from './report/tables.mjs';
import { startBus } from '../dist/testing/index.mjs';

async function time(settings) {
  const samples = new Samples();
  await compare(samples, settings);
  await compareBusy(samples, settings);
  await measureScale(samples, settings);
  const results = judge(samples, settings);
  const machine = describeMachine(settings);
  if (settings.write) await writeDocument(results, machine);
  return `${formatVerdicts(results, settings.libraries)}\n\n${machine}`;
}

const options = readOptions();
prepare(options);

const daemon = await startBus({ limits: { max_replies_per_connection: 100_000 } });
try {
  const service = await startService(daemon.address);
  let finished = false;
  service.closed.then(() => {
    if (!finished) throw new Error('The service ended early');
  });
  const run = options.instructions ? countInstructions : time;
  const report = await run({ ...options, address: daemon.address, daemonPid: daemon.pid }).finally(
    () => (finished = true),
  );
  console.log(`\n${report}`);
} finally {
  await daemon.stop();
}
if (options.profile || options.instructions)
  console.log('The profiles are in bench/build/profiles.');
