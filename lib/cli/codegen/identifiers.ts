/** Globals that a module cannot shadow, or that nobody who imports it would want shadowed. */
const RESERVED = new Set(
  'Array Boolean Buffer Date Error Map Number Object Promise Proxy Set String Symbol'.split(' '),
);

/**
 * Names a constant for each interface: `org.freedesktop.UPower.Device` gives `UPowerDevice`. The
 * domain stays where the name would otherwise be taken.
 */
export function identifiersFor(interfaceNames: string[]): string[] {
  const shortNames = interfaceNames.map((name) => {
    const parts = name.split('.');
    return pascalCase(parts.slice(Math.min(2, parts.length - 1)));
  });
  const counts = new Map<string, number>();
  for (const name of shortNames) counts.set(name, (counts.get(name) ?? 0) + 1);

  const uses = new Map<string, number>();
  return shortNames.map((short, index) => {
    const isFree = counts.get(short) === 1 && !RESERVED.has(short);
    const name = isFree ? short : pascalCase(interfaceNames[index]!.split('.'));
    const use = (uses.get(name) ?? Number(RESERVED.has(name))) + 1;
    uses.set(name, use);
    return use === 1 ? name : `${name}_${use}`;
  });
}

function pascalCase(parts: string[]): string {
  const words = parts.flatMap((part) => part.split('_'));
  const name = words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join('');
  return /^[A-Z]/.test(name) ? name : `Interface${name}`;
}
