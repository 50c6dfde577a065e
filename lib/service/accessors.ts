import type { InterfaceDescription } from '../description/description.js';

/** A program may export thousands of objects of one class. */
const warned = new WeakSet<InterfaceDescription>();

function isAccessor(table: object | null, name: string): boolean {
  if (table === null) return false;
  const own = Object.getOwnPropertyDescriptor(table, name);
  return own ? !('value' in own) : isAccessor(Object.getPrototypeOf(table) as object | null, name);
}

/** `properties` holds first values, so an accessor there would seem to work and then go stale. */
export function warnOfAccessors(path: string, description: InterfaceDescription, table: unknown) {
  if (typeof table !== 'object' || warned.has(description)) return;
  const names = Object.keys(description.properties).filter((name) => isAccessor(table, name));
  if (names.length === 0) return;
  warned.add(description);
  process.emitWarning(
    `${description.name} at ${path}: an accessor under \`properties\` is read only once, and a ` +
      `client's write does not reach it. Put ${names.join(', ')} under \`getters\` and \`setters\``,
    { code: 'DBUS_ACCESSOR_READ_ONCE' },
  );
}
