import { printable } from './text.js';

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 } as const;
const ERASE_LINE = '\r\x1b[K';

let progressIsShown = false;

function isTerminal(stream: NodeJS.WriteStream): boolean {
  return stream.isTTY && process.env.TERM !== 'dumb';
}

export function style(
  name: keyof typeof STYLES,
  text: string,
  stream: NodeJS.WriteStream = process.stdout,
): string {
  return isTerminal(stream) && !process.env.NO_COLOR ? `\x1b[${STYLES[name]}m${text}\x1b[0m` : text;
}

/** Writes a line to standard output, at the reader's pace. The caller makes it `printable`. */
export function print(text: string): Promise<void> {
  eraseProgress();
  return new Promise((resolve) => {
    // A failure is left to the stream's error listener, which ends the process.
    process.stdout.write(`${text}\n`, (error) => {
      if (!error) resolve();
    });
  });
}

/** Writes a line to standard error. It escapes the text, which may come from a peer. */
export function printNote(text: string, label = ''): void {
  eraseProgress();
  const lines = text.split('\n').map(printable);
  process.stderr.write(`libdbus: ${label}${lines.join('\n  ')}\n`);
}

export function printWarning(text: string): void {
  printNote(text, `${style('yellow', 'warning:', process.stderr)} `);
}

export function printError(text: string): void {
  printNote(text, `${style('red', 'error:', process.stderr)} `);
}

/** Shows `status()` on standard error for as long as work is slow. Returns a function that stops. */
export function showProgress(status: () => string): () => void {
  const inPlace = isTerminal(process.stderr);
  const timer = setInterval(
    () => {
      if (!inPlace) {
        printNote(status());
        return;
      }
      const width = (process.stderr.columns || 80) - 1;
      process.stderr.write(ERASE_LINE + printable(status()).slice(0, width));
      progressIsShown = true;
    },
    inPlace ? 500 : 2000,
  ).unref();
  return () => {
    clearInterval(timer);
    eraseProgress();
  };
}

function eraseProgress(): void {
  if (progressIsShown) process.stderr.write(ERASE_LINE);
  progressIsShown = false;
}
