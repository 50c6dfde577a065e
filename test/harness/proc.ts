import { readdirSync, readFileSync } from 'node:fs';

/** How many descriptors a process has open. Only differences between two counts mean anything. */
export function countDescriptors(pid: number = process.pid): number {
  return readdirSync(`/proc/${pid}/fd`).length;
}

/** False also for a zombie, which a container's init may never reap. */
export function isRunning(pid: number): boolean {
  try {
    return !/\) [ZX] /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch (error) {
    if (error.code === 'ENOENT' || error.code === 'ESRCH') return false;
    throw error;
  }
}

/** For a process that may be ending, so that asking `isRunning` first would be a race. */
export function signalUnlessGone(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch (error) {
    if (error.code !== 'ESRCH') throw error;
  }
}
