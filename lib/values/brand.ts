/**
 * Makes `instanceof` true also for the class of that name in another copy of the package. Each copy
 * marks its prototype with the same symbol, which plain data cannot have and spreading does not
 * copy. An object from another copy must also pass `isValid`. A subclass matches only its own
 * instances.
 */
export function shareWithCopies(
  shared: abstract new (...args: never[]) => object,
  name: string,
  isValid: (value: Record<string, unknown>) => boolean,
): void {
  const brand = Symbol.for(`libdbus.${name}`);
  Object.defineProperty(shared.prototype, brand, { value: true });
  Object.defineProperty(shared, Symbol.hasInstance, {
    writable: true,
    configurable: true,
    value(this: { prototype: object }, value: unknown): boolean {
      if (typeof value !== 'object' || value === null) return false;
      if (Object.prototype.isPrototypeOf.call(this.prototype, value)) return true;
      if (this !== shared) return false;
      const prototype = Object.getPrototypeOf(value) as Record<symbol, unknown> | null;
      return prototype?.[brand] === true && isValid(value as Record<string, unknown>);
    },
  });
}
