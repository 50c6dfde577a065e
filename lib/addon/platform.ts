import { readFileSync } from 'node:fs';
import type * as os from 'node:os';

/** The processor and C library of this Linux process, such as `armv7 glibc`. */
export function currentPlatform(): string {
  return `${processor()} ${cLibrary()}`;
}

function processor(): string {
  if (process.arch !== 'arm') return process.arch;
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- only 32-bit ARM pays for it
  const machine = (require('node:os') as typeof os).machine();
  // Later processors run ARMv7 code.
  return /^armv[1-6](?!\d)/.exec(machine)?.[0] ?? 'armv7';
}

// This asks the process, not the disk, where both may be installed.
function cLibrary(): 'glibc' | 'musl' {
  // Deno needs every permission to read /proc, and its report always names glibc.
  const { Deno } = globalThis as { Deno?: { build?: { env?: string } } };
  if (Deno?.build?.env) return Deno.build.env === 'musl' ? 'musl' : 'glibc';

  const files = mappedFiles();
  // Alpine's name for the file, and everyone else's. glibc has no binary of that name.
  if (/\/(ld-musl-\w+\.so\.1|libc\.so)( |$)/m.test(files)) return 'musl';
  if (/\/libc(\.so\.6|-2\.\d+\.so)( |$)/m.test(files)) return 'glibc';
  return reportsGlibc() ? 'glibc' : 'musl';
}

function mappedFiles(): string {
  try {
    return readFileSync('/proc/self/maps', 'latin1');
  } catch {
    return '';
  }
}

// Much slower, but needs neither /proc nor the permission to read it.
function reportsGlibc(): boolean {
  const report = process.report as typeof process.report & { excludeNetwork?: boolean };
  const { excludeNetwork } = report;
  // Otherwise Node would wait for the DNS name of every open socket.
  if (excludeNetwork === false) report.excludeNetwork = true;
  try {
    const { header } = report.getReport() as { header: { glibcVersionRuntime?: string } };
    return header.glibcVersionRuntime !== undefined;
  } finally {
    if (excludeNetwork === false) report.excludeNetwork = false;
  }
}
