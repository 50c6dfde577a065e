import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import os from 'node:os';
import { inBench, RUNTIMES } from '../programs.mjs';

const versionOf = (program, ...args) =>
  execFileSync(program, args, { encoding: 'utf8' }).match(/\d+\.\d+\.\d+/)[0];

/** The hardware, the versions and the number of rounds, as a sentence or two. */
export function describeMachine({ rounds, sets, scaleRounds }) {
  const { dependencies } = JSON.parse(readFileSync(inBench('package.json'), 'utf8'));
  const software = [
    `Linux ${os.release().match(/^\d+\.\d+/)[0]}`,
    `Node ${versionOf(RUNTIMES.node, '--version')}`,
    `Bun ${versionOf(RUNTIMES.bun, '--version')}`,
    `Deno ${versionOf(RUNTIMES.deno, '--version')}`,
    `dbus-daemon ${versionOf('dbus-daemon', '--version')}`,
    `libdbus-1 ${versionOf('pkg-config', '--modversion', 'dbus-1')}`,
    ...Object.entries(dependencies).map((entry) => entry.join(' ')),
  ];
  return (
    `Measured on ${os.availableParallelism()} cores of ${os.cpus()[0].model.trim()} (${os.arch()}) ` +
    `with ${Math.round(os.totalmem() / 2 ** 30)} GiB of memory: ${software.join(', ')}. ` +
    `Rounds: ${sets * rounds} idle, ${rounds} busy, ${scaleRounds} at scale.`
  );
}
