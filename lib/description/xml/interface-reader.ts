import type { XmlElement } from '@rgrove/parse-xml';
import { isInterfaceName } from '../../values/names.js';
import { STANDARD_ANNOTATIONS, type StandardField } from '../annotations.js';
import { describeInterface } from '../define.js';
import type { EmitsChanged, InterfaceDescription } from '../description.js';
import { invalidArgument } from '../../support/options.js';
import { frozenTable } from '../fields.js';
import {
  argumentsOf,
  checkSingleType,
  describeMethod,
  describeProperty,
  describeSignal,
} from '../members.js';
import { isMisuse } from '../../support/misuse.js';
import type { Documenter } from './documentation.js';
import { childElements } from './parse.js';
import { shorten } from './source.js';

export type Warn = (element: XmlElement, text: string) => void;

const STANDARD_VALUES = new Map<string, EmitsChanged>([
  ['true', true],
  ['false', false],
  ['invalidates', 'invalidates'],
  ['const', 'const'],
]);

/** Turns `<interface>` elements into descriptions, leaving out what makes no sense. */
export class InterfaceReader {
  constructor(
    private readonly warnAt: Warn,
    private readonly documentation?: Documenter,
  ) {}

  read(element: XmlElement): InterfaceDescription | undefined {
    const name = attribute(element, 'name') ?? '';
    if (!isInterfaceName(name)) {
      this.warnAt(element, `skipped interface ${JSON.stringify(shorten(name))}: not a valid name`);
      return undefined;
    }
    this.#expectChildren(element, ['method', 'signal', 'property', 'annotation']);
    const { emitsChanged, ...own } = this.#annotations(element, ['deprecated', 'emitsChanged']);
    const kept: XmlElement[] = [];

    /** The members of a kind, by name. Those of one name differ in `formOf`. */
    const table = <Member>(
      kind: string,
      readSpec: (member: XmlElement, where: string) => object,
      describe: (name: string, spec: unknown, where: string) => Member,
      formOf: (member: Member) => string = () => '',
    ) => {
      const members = new Map<string, Map<string, Member>>();
      for (const child of childElements(element, kind)) {
        const memberName = attribute(child, 'name') ?? '';
        const where = `${kind} ${name}.${shorten(memberName)}`;
        try {
          const member = describe(memberName, readSpec(child, where), where);
          const forms = members.get(memberName) ?? new Map<string, Member>();
          if (forms.has(formOf(member))) {
            const same = kind === 'property' ? 'name' : 'name and arguments';
            throw invalidArgument(where, `an earlier one has the same ${same}`);
          }
          forms.set(formOf(member), member);
          members.set(memberName, forms);
          kept.push(child);
        } catch (error) {
          if (!isMisuse(error)) throw error;
          this.warnAt(child, `skipped ${error.message}`);
        }
      }
      return frozenTable(
        Array.from(members, ([memberName, forms]) => {
          const [first, ...overloads] = forms.values();
          return [memberName, overloads.length > 0 ? { ...first, overloads } : first];
        }),
      );
    };

    const description = describeInterface(name, {
      methods: table(
        'method',
        (member, where) => this.#method(member, where),
        describeMethod,
        argumentsOf,
      ),
      signals: table(
        'signal',
        (member, where) => this.#signal(member, where),
        describeSignal,
        argumentsOf,
      ),
      properties: table(
        'property',
        (member) => ({ emitsChanged, ...this.#property(member) }),
        describeProperty,
      ),
      ...own,
    });
    this.documentation?.add(description, element, kept);
    return description;
  }

  /**
   * Warns of a skipped element, which may be a typo, unless it is an extension such as `doc:doc`.
   */
  skip(element: XmlElement): void {
    if (element.name === 'xi:include') {
      this.warnAt(element, 'skipped <xi:include>: nothing is loaded');
    } else if (!element.name.includes(':'))
      this.warnAt(element, `skipped unknown <${element.name}>`);
  }

  #expectChildren(element: XmlElement, names: string[]): void {
    for (const child of childElements(element)) {
      if (!names.includes(child.name)) this.skip(child);
    }
  }

  #method(element: XmlElement, where: string): object {
    const args = this.#arguments(element, where);
    const stray = args.find(({ direction }) => direction !== 'in' && direction !== 'out');
    if (stray) {
      throw invalidArgument(where, `the direction "${stray.direction}" is neither in nor out`);
    }
    const inputs = args.filter(({ direction }) => direction === 'in');
    const outputs = args.filter(({ direction }) => direction === 'out');
    const annotated = this.#annotations(element, ['deprecated', 'noReply']);
    if (annotated.noReply && outputs.length > 0) {
      this.warnAt(element, `ignored the NoReply annotation of ${where}, which has results`);
      annotated.noReply = false;
    }
    return {
      in: inputs.map(({ type }) => type).join(''),
      out: outputs.map(({ type }) => type).join(''),
      inNames: inputs.map(({ name }) => name),
      outNames: outputs.map(({ name }) => name),
      ...annotated,
    };
  }

  #signal(element: XmlElement, where: string): object {
    const args = this.#arguments(element, where);
    return {
      args: args.map(({ type }) => type).join(''),
      argNames: args.map(({ name }) => name),
      ...this.#annotations(element, ['deprecated']),
    };
  }

  #property(element: XmlElement): object {
    this.#expectChildren(element, ['annotation']);
    return {
      type: attribute(element, 'type'),
      access: attribute(element, 'access')?.toLowerCase(),
      ...this.#annotations(element, ['deprecated', 'emitsChanged']),
    };
  }

  #arguments(element: XmlElement, where: string) {
    this.#expectChildren(element, ['arg', 'annotation']);
    return childElements(element, 'arg').map((arg, index) => ({
      name: arg.attributes.name ?? '',
      type: checkSingleType(attribute(arg, 'type'), `${where}, argument ${index + 1}`),
      direction: attribute(arg, 'direction')?.toLowerCase() ?? 'in',
    }));
  }

  /** Sorts annotations into the `standard` fields and a table of the rest. */
  #annotations(element: XmlElement, standard: StandardField[]) {
    const fields: Partial<Record<StandardField, EmitsChanged>> = {};
    const others = new Map<string, string>();
    for (const annotation of childElements(element, 'annotation')) {
      const { name = '', value = '' } = annotation.attributes;
      const field = standard.find((each) => STANDARD_ANNOTATIONS[each] === name.trim());
      if (field) {
        const known = STANDARD_VALUES.get(value.trim().toLowerCase());
        if (typeof known === 'boolean' || (known && field === 'emitsChanged')) {
          fields[field] = known;
        } else this.warnAt(annotation, `ignored ${name} with the value ${JSON.stringify(value)}`);
      } else if (name === '') {
        this.warnAt(annotation, 'skipped an annotation without a name');
      } else if (!this.documentation?.takesAnnotation(name)) {
        others.set(name, value);
      }
    }
    return { ...fields, annotations: frozenTable(others) };
  }
}

function attribute(element: XmlElement, name: string): string | undefined {
  return element.attributes[name]?.trim();
}
