// Marks the errors which mean that the bus is not running yet, so that `reconnect.initial` retries
// them. The error's name cannot tell that, since a daemon may refuse Hello with any name.
const unavailableErrors = new WeakSet<Error>();

export function markAsBusUnavailable<E extends Error>(error: E): E {
  unavailableErrors.add(error);
  return error;
}

export const isBusUnavailable = (error: unknown): error is Error =>
  unavailableErrors.has(error as Error);
