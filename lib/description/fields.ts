import { badArgument, checkChoice, checkPlainObject, invalidArgument } from '../support/options.js';
import { STANDARD_ANNOTATIONS, type StandardField } from './annotations.js';
import type { AnnotatedSpec, Annotations } from './description.js';

// Whatever a description holds has to fit in introspection XML.
const NOT_XML = /[^\t\n\r\x20-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/u;

export function isXmlText(value: unknown): value is string {
  return typeof value === 'string' && !NOT_XML.test(value);
}

/** A frozen table without a prototype, in which `__proto__` and `constructor` are ordinary. */
export function frozenTable<Value>(
  entries: Iterable<readonly [string, Value]>,
): Readonly<Record<string, Value>> {
  const table = Object.create(null) as Record<string, Value>;
  for (const [name, value] of entries) table[name] = value;
  return Object.freeze(table);
}

/** The fields that an interface and each member have. `own` is a further annotation that it has a field for. */
export function checkAnnotated(
  spec: { deprecated?: unknown; annotations?: unknown },
  where: string,
  own?: StandardField,
): Required<AnnotatedSpec> {
  const standard: StandardField[] = own ? ['deprecated', own] : ['deprecated'];
  return {
    deprecated: checkChoice(spec.deprecated, [false, true], `${where}, deprecated`),
    annotations: checkAnnotations(spec.annotations, standard, `${where}, annotations`),
  };
}

/** `standard` lists the fields that stand for an annotation here, and so rule it out. */
function checkAnnotations(
  value: unknown = {},
  standard: readonly StandardField[],
  where: string,
): Annotations {
  const entries = Object.entries(checkPlainObject(value, where)).map(([name, text]) => {
    if (name === '' || !isXmlText(name))
      throw badArgument(where, 'the name of an annotation', name);
    const field = standard.find((each) => STANDARD_ANNOTATIONS[each] === name);
    if (field) {
      const owner = field === 'emitsChanged' ? ' of each property' : '';
      throw invalidArgument(where, `write ${name} as the field ${field}${owner}`);
    }
    if (!isXmlText(text)) {
      throw badArgument(`${where}[${JSON.stringify(name)}]`, 'a string that XML can hold', text);
    }
    return [name, text] as const;
  });
  return frozenTable(entries);
}
