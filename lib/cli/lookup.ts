import { DBusError, isStandardError } from '../values/errors.js';
import type { InterfaceDescription } from '../description/description.js';
import { isInterfaceName } from '../values/names.js';
import { explain, isNameWithoutOwner, UsageError } from './errors.js';
import type { Target } from './target.js';

export interface MemberName {
  interfaceName: string | undefined;
  member: string;
}

/** Splits `INTERFACE.MEMBER`, or takes a bare `MEMBER`. */
export function parseMemberName(text: string): MemberName {
  if (text === '' || text.endsWith('.')) {
    throw new UsageError(`expected the name of a member, got "${text}"`);
  }
  const dot = text.lastIndexOf('.');
  if (dot === -1) return { interfaceName: undefined, member: text };
  const interfaceName = text.slice(0, dot);
  if (isInterfaceName(interfaceName)) return { interfaceName, member: text.slice(dot + 1) };
  throw new UsageError(`expected MEMBER, or INTERFACE.MEMBER as one word, got "${text}"`);
}

const KINDS = { methods: 'method', properties: 'property' } as const;

/** Finds a member by introspection. `bypass` is the advice on how to skip introspection. */
export async function lookUp<Table extends keyof typeof KINDS>(
  object: Target,
  table: Table,
  { interfaceName, member }: MemberName,
  bypass: string,
) {
  const { path } = object.address;
  const { interfaces, children } = await object.introspect().catch((error: unknown) => {
    if (isUnreachable(error)) throw error;
    throw new Error(`cannot introspect ${path}: ${explain(error)}\n${bypass}`);
  });
  const searched = Object.values(interfaces).filter(
    ({ name }) => interfaceName === undefined || name === interfaceName,
  );
  const [found, ...others] = searched.filter((description) => member in description[table]);
  if (found && others.length > 0) {
    const names = [found, ...others].map(({ name }) => `${name}.${member}`);
    throw new UsageError(`${member} is ambiguous; write one of ${names.join(', ')}`);
  }
  if (found) {
    const description = found[table][member] as InterfaceDescription[Table][string];
    return { interfaceName: found.name, description };
  }
  const fullName = interfaceName === undefined ? member : `${interfaceName}.${member}`;
  if (fullName in interfaces) {
    const kind = KINDS[table].toUpperCase();
    throw new UsageError(`${fullName} is an interface; write ${fullName}.${kind} as one word`);
  }
  const members = searched.flatMap((description) => Object.keys(description[table]));
  const hints = [
    searched.length > 0
      ? listSome(table, members)
      : listSome('interfaces', Object.keys(interfaces)),
    ...(children.length > 0 ? [listSome('children', children)] : []),
  ];
  throw new Error([`${path} has no ${KINDS[table]} ${fullName}`, ...hints, bypass].join('\n'));
}

/** Whether any other call would fail in the same way. */
function isUnreachable(error: unknown): boolean {
  const failedToStart = error instanceof DBusError && /\.Spawn\.|\.TimedOut$/.test(error.errorName);
  return failedToStart || isNameWithoutOwner(error) || isStandardError(error, 'Disconnected');
}

function listSome(kind: string, names: string[]): string {
  if (names.length === 0) return `It lists no ${kind}.`;
  const rest = names.length > 30 ? ` and ${names.length - 30} more` : '';
  return `Its ${kind} are ${names.slice(0, 30).join(', ')}${rest}.`;
}
