import { type Markup, nextMarkup } from './markup.js';
import { lastAtMost, LIMITS, type Source } from './source.js';

/** A document with its entities expanded, and a map from its offsets to those of the original. */
export interface Expanded {
  text: string;
  sourceOffset: (offset: number) => number;
  /** Whether the DOCTYPE has a part that is not loaded, which may declare further entities. */
  hasUnreadDeclarations: boolean;
}

/** Replacement text by name; `null` for an external entity. */
type Entities = Map<string, string | null>;

const PREDEFINED = new Set(['amp', 'lt', 'gt', 'quot', 'apos']);
const DECLARATION = /^<!ENTITY\s+([^\s%]+)\s+(?:"([^"]*)"|'([^']*)'|SYSTEM|PUBLIC)/;
const REFERENCE = /&([^\s&;<>"'#]+);/g;

/**
 * Replaces references to the entities that the DOCTYPE declares. The parser skips declarations,
 * and its own hook can supply neither markup nor empty text.
 */
export function expandEntities(source: Source): Expanded {
  const doctype = findDoctype(source.text);
  const { entities, start, end } = readInternalSubset(source, doctype);
  const expander = new Expander(source, entities);
  // Blanked, because the parser would end the subset at a `]>` in a value or a comment.
  let text = source.text.slice(0, start) + ' '.repeat(end - start);
  const pieceStarts = [0];
  const pieces = [{ from: 0, isCopy: true }];
  let copied = end;
  for (const reference of references(source.text, end, entities)) {
    text += source.text.slice(copied, reference.start);
    pieceStarts.push(text.length);
    text += expander.expand(reference, reference.start);
    pieceStarts.push(text.length);
    copied = reference.end;
    pieces.push({ from: reference.start, isCopy: false }, { from: copied, isCopy: true });
  }
  return {
    text: text + source.text.slice(copied),
    hasUnreadDeclarations:
      doctype !== undefined &&
      (/\s(SYSTEM|PUBLIC)\s/.test(source.text.slice(doctype.start, doctype.end)) ||
        /%[^\s%;]+;/.test(source.text.slice(start, end))),
    sourceOffset(offset) {
      const index = lastAtMost(pieceStarts, offset);
      const { from, isCopy } = pieces[index]!;
      return isCopy ? from + offset - pieceStarts[index]! : from;
    },
  };
}

/** The first use of each entity that is left once the declared ones are expanded. */
export function undeclaredEntities(text: string): Map<string, number> {
  const offsets = new Map<string, number>();
  const isNew = (name: string) => !PREDEFINED.has(name) && !offsets.has(name);
  for (const { name, start } of references(text, 0, { has: isNew })) offsets.set(name, start);
  return offsets;
}

function findDoctype(text: string): Markup | undefined {
  let markup = nextMarkup(text, 0);
  while (markup?.kind === 'opaque') markup = nextMarkup(text, markup.end);
  return markup?.kind === 'declaration' ? markup : undefined;
}

function readInternalSubset(
  source: Source,
  doctype: Markup | undefined,
): { entities: Entities; start: number; end: number } {
  const { text } = source;
  const entities: Entities = new Map();
  if (!doctype || text[doctype.end - 1] !== '[') return { entities, start: 0, end: 0 };
  let position = doctype.end;
  for (;;) {
    const markup = nextMarkup(text, position);
    const bracket = text.slice(position, markup?.start).indexOf(']');
    if (bracket !== -1 && /^\][ \t\n]*>/.test(text.slice(position + bracket))) {
      return { entities, start: doctype.end, end: position + bracket };
    }
    if (bracket !== -1 || (markup?.kind !== 'declaration' && markup?.kind !== 'opaque')) {
      throw source.error('ERR_DBUS_XML_SYNTAX', doctype.end - 1, 'the DOCTYPE has no closing ]>');
    }
    const [, name, double, single] = DECLARATION.exec(text.slice(markup.start, markup.end)) ?? [];
    if (name !== undefined && !entities.has(name) && !PREDEFINED.has(name)) {
      const value = double ?? single;
      entities.set(name, value === undefined ? null : decodeCharacterReferences(value));
    }
    position = markup.end;
  }
}

/** Character references in a value count when it is declared, so `&#60;` there starts markup. */
function decodeCharacterReferences(value: string): string {
  return value.replace(/&#(x[\da-fA-F]+|\d+);/g, (reference, digits: string) => {
    const code = Number(`0${digits}`);
    return code >= 0x20 && code < 0x7f ? String.fromCharCode(code) : reference;
  });
}

interface Reference {
  name: string;
  start: number;
  end: number;
  inAttribute: boolean;
}

function* references(
  text: string,
  from: number,
  entities: Pick<Entities, 'has'>,
): Generator<Reference> {
  function* between(start: number, end: number, inAttribute: boolean): Generator<Reference> {
    const part = text.slice(start, end);
    if (!part.includes('&')) return;
    for (const { 0: whole, 1: name = '', index = 0 } of part.matchAll(REFERENCE)) {
      if (!entities.has(name)) continue;
      yield { name, start: start + index, end: start + index + whole.length, inAttribute };
    }
  }
  if (!text.includes('&', from)) return;
  let position = from;
  while (position < text.length) {
    const markup = nextMarkup(text, position);
    yield* between(position, markup?.start ?? text.length, false);
    if (!markup) return;
    if (markup.kind !== 'opaque') yield* between(markup.start, markup.end, true);
    position = markup.end;
  }
}

class Expander {
  #references = 0;
  #characters = 0;
  readonly #open: string[] = [];

  constructor(
    private readonly source: Source,
    private readonly entities: Entities,
  ) {}

  /** `origin` is the offset of the outermost reference, which errors point at. */
  expand({ name, inAttribute }: Reference, origin: number): string {
    const value = this.#replacement(name, origin);
    this.#open.push(name);
    let text = '';
    let copied = 0;
    for (const inner of references(value, 0, this.entities)) {
      text += value.slice(copied, inner.start) + this.expand(inner, origin);
      copied = inner.end;
    }
    text += value.slice(copied);
    this.#open.pop();
    return inAttribute ? text.replaceAll('"', '&quot;').replaceAll("'", '&apos;') : text;
  }

  #replacement(name: string, origin: number): string {
    const syntax = (reason: string) => this.source.error('ERR_DBUS_XML_SYNTAX', origin, reason);
    const limit = (reason: string) => this.source.error('ERR_DBUS_XML_LIMIT', origin, reason);
    const value = this.entities.get(name);
    if (typeof value !== 'string') throw syntax(`the external entity &${name}; is never loaded`);
    if (this.#open.includes(name)) throw syntax(`the entity &${name}; refers to itself`);
    if (this.#open.length === LIMITS.entityDepth) {
      throw limit(`entities are nested more than ${LIMITS.entityDepth} deep`);
    }
    this.#references++;
    if (this.#references > LIMITS.entityReferences) {
      throw limit(`entities are used more than ${LIMITS.entityReferences} times`);
    }
    this.#characters += value.length;
    if (this.#characters > LIMITS.entityExpansion) {
      throw limit(`entities expand to more than ${LIMITS.entityExpansion} characters`);
    }
    return value;
  }
}
