/** Whether the value is an object literal or has no prototype, in this or another realm. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype === Object.prototype || prototype === null) return true;
  // Another realm's Object.prototype, as under Jest.
  return Object.getPrototypeOf(prototype) === null && Object.hasOwn(prototype!, 'isPrototypeOf');
}

/** Sets an own property, even one named `__proto__` or one that a frozen prototype has. */
export function defineEntry(object: object, key: string, value: unknown): void {
  Object.defineProperty(object, key, {
    value,
    writable: true,
    enumerable: true,
    configurable: true,
  });
}
