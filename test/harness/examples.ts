import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { output, projectRoot, type Addressed } from './index.js';

export const busctl = (bus: Addressed, ...args: string[]) =>
  output('busctl', [`--address=${bus.address}`, '--json=short', '--', ...args]);

/** What `busctl call` or `busctl get-property` reports. */
export const askBusctl = async (bus: Addressed, ...args: string[]) =>
  JSON.parse(await busctl(bus, ...args)).data;

export const lines = (text: string) => text.trimEnd().split('\n');

const isDebian12 = /^PRETTY_NAME="Debian GNU\/Linux 12\b/m.test(
  readFileSync('/etc/os-release', 'utf8'),
);

/**
 * Holds a generated module against its service. Other systems than the one that it was generated on
 * have other versions of the service, so there only the members in `used` have to agree.
 */
export async function expectGenerated(
  bus: Addressed,
  file: string,
  destination: string,
  used: { methods?: string[]; properties?: string[] },
) {
  const [committed] = Object.values<any>(await import(join(projectRoot, file)));
  const source = ['--dest', destination, '--recursive', '--interface', committed.name];
  const types = (...args: string[]) =>
    output(process.execPath, ['dist/cli/main.js', 'types', ...source, ...args], { bus });

  if (isDebian12) await types('--check', '--out', file);
  const [live] = JSON.parse(await types('--json'));
  const shape = (member) => [member.in, member.out, member.type];
  for (const [kind, names] of Object.entries(used)) {
    for (const name of names) expect(shape(committed[kind][name])).toEqual(shape(live[kind][name]));
  }
}
