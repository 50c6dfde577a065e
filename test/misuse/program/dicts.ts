// Dictionaries with known keys.
import { defineDict, Variant } from 'libdbus';
import type { Operation } from './operation.js';

const Part = defineDict({ size: 'u' });
const plain = () => ({ name: 'a', part: { size: 1 }, parts: [{}], newer: new Variant('y', 1) });

export const DEFINE_DICT: Record<string, Operation> = {
  'defineDict()': { args: () => [{ name: 's', part: Part, parts: [Part] }] },
};

export const DICT_OPERATIONS: Record<string, Record<string, Operation>> = {
  Dict: {
    'pack()': { args: () => [plain()] },
    'unpack()': {
      args: () => [{ name: new Variant('s', 'a'), parts: new Variant('aa{sv}', [Part.pack({})]) }],
    },
  },
};
