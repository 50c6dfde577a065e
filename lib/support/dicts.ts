import { types } from 'node:util';

/** Whether the value is an object literal or has no prototype, in this or another realm. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype === Object.prototype || prototype === null) return true;
  // Another realm's Object.prototype, as under Jest.
  return Object.getPrototypeOf(prototype) === null && Object.hasOwn(prototype!, 'isPrototypeOf');
}

/** Whether the value is a `Map`, in this or another realm. */
export function isMap(value: unknown): value is Map<unknown, unknown> {
  return value instanceof Map || types.isMap(value);
}

/** Sets an own property, even one named `__proto__`. */
export function setEntry(object: Record<string, unknown>, key: string, value: unknown): void {
  if (key !== '__proto__') {
    object[key] = value;
    return;
  }
  Object.defineProperty(object, key, {
    value,
    writable: true,
    enumerable: true,
    configurable: true,
  });
}
