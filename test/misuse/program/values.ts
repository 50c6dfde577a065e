// The package's functions that need no connection.
import type { Operation } from './operation.js';
import { INTERFACE } from './thing.js';

export const VALUE_FUNCTIONS: Record<string, Operation> = {
  'defineGeneratedInterface()': { args: () => [INTERFACE, { methods: { Echo: { in: 's' } } }] },
};
