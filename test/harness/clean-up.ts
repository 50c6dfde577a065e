import { mkdtempSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

const fileTasks: (() => unknown)[] = [];

/** Runs `task` after the current test, or after the file if no test is running. Last in, first out. */
export function cleanUp(task: () => unknown): void {
  try {
    onTestFinished(async () => void (await task()));
  } catch {
    // Throwing is how vitest says that no test is running.
    fileTasks.push(task);
  }
}

export async function cleanUpFile(): Promise<void> {
  for (const task of fileTasks.splice(0).reverse()) await task();
}

export function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'libdbus-test-'));
  cleanUp(() => rm(folder, { recursive: true, force: true }));
  return folder;
}
