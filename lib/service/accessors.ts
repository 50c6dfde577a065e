import type { InterfaceDescription } from '../description/description.js';

/** Each description is warned about once, since a program may export thousands of objects. */
const warned = new WeakSet<InterfaceDescription>();

/** Finds an own or inherited field or accessor, but none of `Object.prototype`. */
export function fieldOf(table: object | null, name: string): PropertyDescriptor | undefined {
  if (table === null) return undefined;
  const own = Object.getOwnPropertyDescriptor(table, name);
  if (own || name in Object.prototype) return own;
  return fieldOf(Object.getPrototypeOf(table) as object | null, name);
}

export function isAccessor(table: object | null, name: string): boolean {
  const field = fieldOf(table, name);
  return field !== undefined && !('value' in field);
}

/** `properties` is read only once, so an accessor there would seem to work and then go stale. */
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
