// The package's functions that need no connection.
import { type, value } from './arguments.js';
import type { Operation } from './operation.js';
import { INTERFACE, Thing } from './thing.js';

export const VALUE_FUNCTIONS: Record<string, Operation> = {
  'defineGeneratedInterface()': { args: () => [INTERFACE, { methods: { Echo: { in: 's' } } }] },
  'partial()': { args: () => [Thing] },
  'escapePathElement()': { args: () => ['cron.service'] },
  'unescapePathElement()': { args: () => ['cron_2eservice'] },
  'toJson()': { args: (_, signature = type()) => [signature, value(signature)] },
  'fromJson()': { args: () => ['a{qv}', { 76: { signature: '(tay)', value: ['5', [1]] } }] },
  'libdbusVersion()': {},
  'machineId()': {},
  'isBusName()': { args: () => [':1.1'] },
  'isInterfaceName()': { args: () => [INTERFACE] },
  'isMemberName()': { args: () => ['Echo'] },
  'isObjectPath()': { args: () => ['/a'] },
  'isSignature()': { args: () => ['a{sv}'] },
};
