import type { InterfaceDescription } from '../../description/description.js';
import { argumentsOf, formsOf } from '../../description/members.js';
import { sortedEntries } from '../text.js';
import { labelsFor } from './labels.js';
import { propertyKey } from './literal.js';

type Form = Parameters<typeof argumentsOf>[0];

/** The lines of the `GeneratedLabels` of a description, or none if it names nothing. */
export function labelLines({ methods, signals }: InterfaceDescription): string[] {
  return [
    ...table('in', methods, ({ inNames }) => inNames),
    // A single result is in no tuple, so there is no place for its label.
    ...table('out', methods, ({ outNames }) => (outNames.length > 1 ? outNames : [])),
    ...table('args', signals, ({ argNames }) => argNames),
  ];
}

function table<Member extends Form & { overloads?: readonly Member[] }>(
  field: string,
  members: Readonly<Record<string, Member>>,
  namesOf: (form: Member) => readonly string[],
): string[] {
  const lines = sortedEntries(members).flatMap(([name, member]) =>
    formsOf(member).flatMap((form) =>
      row(form === member ? name : `${name}(${argumentsOf(form)})`, namesOf(form)),
    ),
  );
  return lines.length === 0 ? [] : [`  ${field}: {`, ...lines, '  },'];
}

function row(key: string, names: readonly string[]): string[] {
  if (!names.some(Boolean)) return [];
  return [`    ${propertyKey(key)}: (${labelsFor(names).join(', ')}) => {},`];
}
