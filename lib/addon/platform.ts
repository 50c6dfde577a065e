import { readFileSync } from 'node:fs';
import type * as os from 'node:os';

/** The processor and C library of this Linux process, such as `armv7 glibc`. */
export function currentPlatform(): string {
  return `${processor()} ${usesGlibc() ? 'glibc' : 'without glibc'}`;
}

function processor(): string {
  if (process.arch !== 'arm') return process.arch;
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- only 32-bit ARM pays for it
  const machine = (require('node:os') as typeof os).machine();
  // Later processors run ARMv7 code.
  return /^armv[1-6](?!\d)/.exec(machine)?.[0] ?? 'armv7';
}

// This looks for glibc, not for musl, whose file has another name on each distribution. And it asks
// the process, not the disk, where both may be installed.
function usesGlibc(): boolean {
  try {
    return /\/libc(\.so\.6|-2\.\d+\.so)( |$)/m.test(readFileSync('/proc/self/maps', 'latin1'));
  } catch {
    // Much slower, but needs no /proc.
    const report = process.report.getReport() as { header: { glibcVersionRuntime?: string } };
    return report.header.glibcVersionRuntime !== undefined;
  }
}
