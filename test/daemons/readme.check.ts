// Follows the README as a new user does: saves each program under the name in its first line, types
// each command after a `$`, and expects the lines below it. test/packaging covers the install.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { FENCED, readPage } from '../harness/pages.js';
import { cleanUp, projectRoot, run, start, temporaryFolder } from '../harness/index.js';
import { startSystemd } from './rigs.js';

const blocks = Array.from(readPage('README.md').text.matchAll(FENCED), ([, , language, code]) => ({
  language,
  code,
}));

/** A project with the package, and the tools that the README installs beside it. */
function newProject(): string {
  const folder = temporaryFolder();
  mkdirSync(join(folder, 'node_modules/.bin'), { recursive: true });
  writeFileSync(join(folder, 'package.json'), '{}');
  const links = {
    libdbus: '.',
    '.bin/libdbus': 'dist/cli/main.js',
    '.bin/tsc': 'node_modules/.bin/tsc',
    '.bin/tsx': 'node_modules/.bin/tsx',
  };
  for (const [name, target] of Object.entries(links)) {
    symlinkSync(join(projectRoot, target), join(folder, 'node_modules', name));
  }
  mkdirSync(join(folder, 'node_modules/@types'));
  const types = 'node_modules/@types/node';
  symlinkSync(join(projectRoot, types), join(folder, types));
  return folder;
}

/** A line of `…` stands for any further lines, before the others or after them. */
function expectShown(stdout: string, shown: string, command: string) {
  const lines = shown.split('\n');
  if (!lines.includes('…')) return expect(stdout, command).toBe(shown);
  const named = lines.filter((line) => line !== '…');
  expect(stdout.split('\n'), command).toEqual(expect.arrayContaining(named));
}

test('each program and command of the README does what the README shows', async () => {
  // The user's manager stands in for the system's: it is the same program, with the same interface.
  const { bus } = await startSystemd('unused.service');
  const cwd = newProject();
  const options = {
    bus,
    cwd,
    env: { npm_config_offline: 'true', npm_config_update_notifier: 'false' },
  };
  const notRun = new Set<string>();

  async function type(command: string, shown: string) {
    notRun.delete(command.match(/^npx tsx (\S+)/)?.[1] ?? '');
    if (command.endsWith(' &')) {
      // In a process group of its own, because npx and tsx each put a process in between.
      const job = start('setsid', ['sh', '-c', command.slice(0, -2)], options);
      cleanUp(() => process.kill(-job.pid, 'SIGKILL'));
      await job.waitForOutput(shown);
    } else {
      const outcome = await run('sh', ['-c', command], options);
      expect(outcome, command).toMatchObject({ code: 0, stderr: '' });
      expectShown(outcome.stdout, shown, command);
    }
  }

  for (const { language, code } of blocks) {
    if (language === 'ts') {
      expect(code).toMatch(/^\/\/ \w+\.mts\n/);
      const file = code.slice('// '.length, code.indexOf('\n'));
      writeFileSync(join(cwd, file), code);
      notRun.add(file);
    } else if (language === 'console') {
      for (const [, command, shown] of code.matchAll(/^\$ (.*)\n((?:[^$].*\n)*)/gm)) {
        await type(command, shown);
      }
    }
  }
  expect([...notRun]).toEqual([]);

  // test/docs compiles the README's client against the copy in examples/.
  const generated = (folder: string) => readFileSync(join(folder, 'generated/greeter.mts'), 'utf8');
  expect(generated(join(projectRoot, 'examples'))).toBe(generated(cwd));
});
