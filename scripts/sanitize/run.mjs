// Runs vitest in the tree that test-sanitizers.sh has prepared, and fails on any report. Reports go
// to files, because a test may expect its child to fail, or never look at how it ended.
import { spawnSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { readReports, symbolize } from './reports.mjs';

const [work, ...vitestArguments] = process.argv.slice(2);

function vitest(name, args) {
  const folder = join(work, name);
  mkdirSync(folder);
  const log = `log_path=${join(folder, 'report')}:symbolize=0:quarantine_size_mb=64`;
  const env = {
    ...process.env,
    SANITIZED_NODE: join(work, 'bin/node'),
    ASAN_OPTIONS: `${log}:detect_leaks=1:detect_stack_use_after_return=1:handle_abort=1:abort_on_error=1`,
    // V8's apparent leaks must not change how a child exits.
    LSAN_OPTIONS: 'exitcode=0',
    // GCC's UBSan ignores log_path next to ASan. When it aborts, ASan writes the report.
    UBSAN_OPTIONS: 'abort_on_error=1:symbolize=0',
  };
  const config = ['--config', 'scripts/sanitize/vitest.config.mjs', '--root', '.', '--no-cache'];
  const { status } = spawnSync('node_modules/.bin/vitest', ['run', ...config, ...args], {
    env,
    stdio: 'inherit',
  });
  return { passed: status === 0, reports: readReports(folder) };
}

function fail(reports, reason) {
  for (const report of reports.slice(0, 5)) console.error(`${symbolize(report)}\n`);
  console.error(reason);
  process.exit(1);
}

const canary = vitest('canary', ['--mode', 'canary']);
if (!canary.passed || canary.reports.filter((text) => /leak-check/.test(text)).length !== 2) {
  fail(canary.reports, 'LeakSanitizer does not work here: it missed a deliberate leak');
}

const { passed, reports } = vitest('reports', vitestArguments);
if (reports.length > 0) fail(reports, `The sanitizers found faults in ${reports.length} processes`);
if (!passed) fail([], 'Tests failed under the sanitizers');
console.log('The sanitizers found nothing');
