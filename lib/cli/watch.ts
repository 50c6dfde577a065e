import { InterfaceProxy } from '../client/proxy.js';
import { StreamSource } from '../client/signals/stream.js';
import { PROPERTY_NAME } from '../client/views/view.js';
import { defineInterface, type InterfaceDescription, Variant } from '../index.js';
import { discard } from '../values/descriptors/discard.js';
import type { Variants } from '../values/variant.js';
import { explain } from './errors.js';
import { follow } from './follow.js';
import { printNote, print, printWarning } from './output.js';
import type { Target } from './target.js';

/** Without a limit, a service could keep announcing new properties. */
const MAX_NEW_PROPERTIES = 10_000;

/**
 * Prints the properties in `samples`, and then their changes, until interrupted. With `all`, it
 * also watches those that have no value yet, whether or not the object lists them.
 */
export async function watch(
  object: Target,
  interfaceName: string,
  samples: Variants,
  all: boolean,
  format: (values: Variants) => string,
): Promise<void> {
  const types = await typesToWatch(object, interfaceName, samples, all);
  discard(samples);
  const specs = [...types].map(([name, type]) => [name, { type, access: 'read' }] as const);
  const description = defineInterface(interfaceName, { properties: Object.fromEntries(specs) });
  const texts = new StreamSource<string>({});

  function enqueue(values: Record<string, unknown>): void {
    const present: [string, Variant][] = [];
    for (const [name, value] of Object.entries(values)) {
      const type = types.get(name);
      if (value === undefined) printNote(`${name} has no value now`);
      else present.push([name, type ? new Variant(type, value) : (value as Variant)]);
    }
    if (present.length === 0) return;
    const text = format(Object.fromEntries(present));
    texts.push(text, text.length);
  }

  object.bus.on('handlerError', (error) => printWarning(explain(error)));
  object.bus.once('close', () => texts.finish());
  let hasBegun = false;
  const proxy = object.proxy(description as InterfaceDescription);
  const takesNew = all ? newPropertyFilter() : () => false;
  const view = await InterfaceProxy.watchBeyond(proxy, takesNew, (changed) => {
    if (hasBegun) enqueue(changed);
  });
  hasBegun = true;
  enqueue(all ? view.values : Object.fromEntries(specs.map(([name]) => [name, view.values[name]])));
  await follow(texts.stream, print);
}

/** Accepts each legal name, up to the limit. */
function newPropertyFilter(): (name: string) => boolean {
  const names = new Set<string>();
  return (name) => {
    if (names.has(name)) return true;
    if (names.size === MAX_NEW_PROPERTIES || !PROPERTY_NAME.test(name)) return false;
    names.add(name);
    if (names.size === MAX_NEW_PROPERTIES) printWarning('no further new properties are shown');
    return true;
  };
}

/** Warns of each property whose changes the service says it will not signal. */
async function typesToWatch(
  object: Target,
  interfaceName: string,
  samples: Variants,
  all: boolean,
) {
  // A service that cannot be introspected can still be watched.
  const node = await object.introspect().catch(() => undefined);
  const listed = Object.entries(node?.interfaces[interfaceName]?.properties ?? {});
  const types = new Map(Object.entries(samples).map(([name, { signature }]) => [name, signature]));
  for (const [name, { type, access, emitsChanged }] of listed) {
    if (all && access !== 'write' && !types.has(name)) types.set(name, type);
    if (types.has(name) && emitsChanged === false) {
      printWarning(`the service does not signal changes of ${name}, so they are not shown`);
    }
  }
  return types;
}
