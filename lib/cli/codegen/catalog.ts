import { isDeepStrictEqual } from 'node:util';
import type { InterfaceDescription } from '../../description/description.js';
import { frozenTable } from '../../description/fields.js';
import type { InterfaceDocumentation, IntrospectionNode } from '../../description/read-xml.js';
import { hasContent } from '../../description/xml/documentation.js';
import { printWarning } from '../output.js';
import { compare, sortedEntries } from '../text.js';
import { UBIQUITOUS_INTERFACES } from '../../values/standard-names.js';

export interface Entry {
  description: InterfaceDescription;
  documentation: InterfaceDocumentation;
}

type Documented = Map<InterfaceDescription, InterfaceDocumentation>;

const TABLES = ['methods', 'signals', 'properties'] as const;

/** The interfaces of many files or objects, each once. */
export class Catalog {
  readonly #entries = new Map<string, Entry>();
  readonly #conflicts = new Set<string>();

  /** Without `wanted`, it takes all but the interfaces that a `Bus` handles by itself. */
  constructor(private readonly wanted: string[] | undefined) {}

  add(node: IntrospectionNode, documented: Documented, source: string): void {
    for (const [name, description] of Object.entries(node.interfaces)) {
      if (this.wanted?.includes(name) ?? !UBIQUITOUS_INTERFACES.includes(name)) {
        this.#merge({ description, documentation: documented.get(description)! }, source);
      }
    }
    for (const nested of node.nodes) this.add(nested, documented, source);
  }

  /** Sorted by name, members too, since the order that a service gives can change between runs. */
  entries(): Entry[] {
    const missing = this.wanted?.filter((name) => !this.#entries.has(name)) ?? [];
    if (missing.length > 0) throw new Error(`found no interface ${missing.join(', ')}`);
    return [...this.#entries]
      .sort(([a], [b]) => compare(a, b))
      .map(([, { description, documentation }]) => ({
        documentation,
        description: {
          ...description,
          methods: frozenTable(sortedEntries(description.methods)),
          signals: frozenTable(sortedEntries(description.signals)),
          properties: frozenTable(sortedEntries(description.properties)),
        },
      }));
  }

  /** Objects may each show a part of an interface, such as only the properties that they have. */
  #merge({ description, documentation }: Entry, source: string): void {
    const whole = this.#entries.get(description.name) ?? this.#start(description);
    for (const table of TABLES) {
      const members: Record<string, object> = whole.description[table];
      for (const [name, member] of Object.entries<object>(description[table])) {
        members[name] ??= member;
        const first = members[name];
        const fullName = `${description.name}.${name}`;
        if (isDeepStrictEqual(shape(first), shape(member))) continue;
        if (this.#conflicts.has(fullName)) continue;
        this.#conflicts.add(fullName);
        printWarning(`${source}: ${fullName} differs from an earlier definition, which is kept`);
      }
    }
    if (!hasContent(whole.documentation)) {
      whole.documentation = { ...documentation, members: whole.documentation.members };
    }
    for (const [key, member] of documentation.members) {
      const { members } = whole.documentation;
      if (hasContent(member) && !members.has(key)) members.set(key, member);
    }
  }

  #start(description: InterfaceDescription): Entry {
    const table = () => Object.create(null) as Record<string, never>;
    const entry: Entry = {
      description: { ...description, methods: table(), signals: table(), properties: table() },
      documentation: { text: '', args: [], members: new Map() },
    };
    this.#entries.set(description.name, entry);
    return entry;
  }
}

/** The fields of a member that its types follow from. */
function shape(member: object): unknown[] {
  const fields = member as Record<string, unknown>;
  const overloads = (fields.overloads as object[] | undefined)?.map(shape);
  return [fields.in, fields.out, fields.args, fields.type, fields.access, overloads];
}
