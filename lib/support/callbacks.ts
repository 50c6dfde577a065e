import { inspect } from 'node:util';

export type Report = (error: unknown) => void;

type Source = Readonly<Partial<Record<'path' | 'interface' | 'member', string | undefined>>>;

/** Emits a process warning for an error of the program's callback that nobody can catch. */
export function warnOfCallbackError(error: unknown, source: Source = {}): void {
  let detail: string;
  try {
    detail = inspect(error);
  } catch {
    detail = 'an error that cannot be shown';
  }
  const name = [source.interface, source.member].filter(Boolean).join('.');
  let text = 'A D-Bus callback failed';
  if (name) text += ` for ${name}`;
  if (source.path) text += ` at ${source.path}`;
  process.emitWarning(text, { code: 'DBUS_HANDLER_ERROR', detail });
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return (
    typeof value === 'object' &&
    value !== null &&
    typeof (value as { then?: unknown }).then === 'function'
  );
}

/** Runs a callback of the program. What it throws or rejects with goes to `report`. */
export function runCallback<Argument>(
  callback: (argument: Argument) => unknown,
  argument: Argument,
  report: Report,
): void {
  try {
    const result = callback(argument);
    if (isThenable(result)) result.then(undefined, report);
  } catch (error) {
    report(error);
  }
}

export const ignore = (): void => undefined;
