// An error's name does not tell a bus that is not there yet from one that refuses: a daemon may
// answer Hello with any name. So the code that knows marks the errors that waiting may cure.
const absences = new WeakSet<Error>();

export function markAsAbsence<E extends Error>(error: E): E {
  absences.add(error);
  return error;
}

export const isAbsence = (error: unknown): error is Error => absences.has(error as Error);
