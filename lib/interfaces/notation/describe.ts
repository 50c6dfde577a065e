import { defineInterface, type InterfaceSpec } from '../../index.js';
import type { Described, Notation } from './types.js';

const FLAGS: Readonly<Record<string, object>> = {
  readwrite: { access: 'readwrite' },
  const: { emitsChanged: 'const' },
  invalidates: { emitsChanged: 'invalidates' },
  silent: { emitsChanged: false },
  noReply: { noReply: true },
  optional: { optional: true },
};

/** A description with the members of `own`, and those that it shares with other interfaces. */
export function describe<const Members extends Notation>(
  name: string,
  own: Members,
  ...shared: Notation[]
): Described<Members> {
  function table(kind: keyof Notation, read: (text: string) => object) {
    const lines = [own, ...shared].flatMap((part) => Object.entries(part[kind] ?? {}));
    return Object.fromEntries(lines.map(([member, line]) => [member, readLine(line, read)]));
  }
  const spec = {
    methods: table('methods', readMethod),
    signals: table('signals', (text) => readArguments(text, 'args', 'argNames')),
    properties: table('properties', (type) => ({ type })),
  };
  return defineInterface(name, spec as InterfaceSpec) as Described<Members>;
}

function readLine(line: string, read: (text: string) => object): object {
  // Only the declarations use the names of fields.
  const withoutFields = line.replace(/ \{[\w {}]+\}/g, '');
  const [text = '', flags] = withoutFields.split(/ ?[[\]]/);
  // An unknown flag becomes a key, which `defineInterface` refuses.
  const fields = flags?.split(', ').map((flag) => FLAGS[flag] ?? { [flag]: true }) ?? [];
  return Object.assign(read(text), ...fields) as object;
}

function readMethod(text: string): object {
  const [input = '', output = ''] = text.split(/ ?-> /);
  return { ...readArguments(input, 'in', 'inNames'), ...readArguments(output, 'out', 'outNames') };
}

function readArguments(list: string, signatureKey: string, namesKey: string): object {
  const pairs = list === '' ? [] : list.split(', ').map((pair) => pair.split(': '));
  return {
    [signatureKey]: pairs.map(([, type]) => type).join(''),
    [namesKey]: pairs.map(([name]) => name),
  };
}
