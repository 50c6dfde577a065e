import { parseXml, XmlElement, XmlError } from '@rgrove/parse-xml';
import { HeapGuard } from '../../support/heap-guard.js';
import { decode } from './decode.js';
import { expandEntities, undeclaredEntities } from './entities.js';
import { nextMarkup } from './markup.js';
import { LIMITS, shorten, Source, xmlError, type XmlErrorCode } from './source.js';

export interface Document {
  root: XmlElement;
  /** `name:line:column` of an element, in the text as its author sees it. */
  locate: (element: XmlElement) => string;
}

type Fail = (code: XmlErrorCode, offset: number, reason: string) => Error;

/**
 * Roughly the most heap, in bytes, that reading takes for each character and each piece of markup.
 */
const HEAP_COST = { character: 32, markup: 768 };

/** Parses XML from anyone, within `LIMITS`, and loads nothing that it refers to. */
export function parseDocument(
  input: string | Uint8Array,
  name: string,
  onWarning?: (text: string) => void,
): Document {
  if (input.length > LIMITS.size) {
    const mebibytes = LIMITS.size / 2 ** 20;
    throw xmlError('ERR_DBUS_XML_LIMIT', `${name}: the document is larger than ${mebibytes} MiB`);
  }
  const heap = new HeapGuard();
  const reserve = (characters: number, markup: number) => {
    if (heap.hasRoom(characters * HEAP_COST.character + markup * HEAP_COST.markup)) return;
    const reason = 'the document needs more than a third of the free JavaScript heap';
    throw xmlError('ERR_DBUS_XML_LIMIT', `${name}: ${reason}`);
  };
  reserve(input.length, 0);
  const source = new Source(name, typeof input === 'string' ? input : decode(input, name));
  if (source.text.trim() === '') {
    throw xmlError('ERR_DBUS_XML_SYNTAX', `${name}: the document is empty`);
  }
  const { text, sourceOffset, hasUnreadDeclarations } = expandEntities(source);
  const fail: Fail = (code, offset, reason) => source.error(code, sourceOffset(offset), reason);
  reserve(text.length, checkShape(text, fail));
  // XML 1.0, section 4.1: an entity need not be declared in the part of a DTD that is read.
  const root = parse(text, hasUnreadDeclarations, fail);
  const locate = (offset: number) => source.locate(sourceOffset(offset));
  if (hasUnreadDeclarations && onWarning) {
    for (const [entity, offset] of undeclaredEntities(text)) {
      onWarning(`${locate(offset)}: kept &${shorten(entity)}; as text, since it is not declared`);
    }
  }
  return { root, locate: (element) => locate(element.start) };
}

/** The parser recurses, so depth has to be measured before it runs. Counts the parser's nodes. */
function checkShape(text: string, fail: Fail): number {
  let nodes = 0;
  let depth = 0;
  let elements = 0;
  for (let markup = nextMarkup(text, 0); markup; markup = nextMarkup(text, markup.end)) {
    const { kind, start } = markup;
    if (kind === 'endTag') depth = Math.max(0, depth - 1);
    else nodes++;
    if (kind !== 'startTag' && kind !== 'emptyTag') continue;
    if (depth === LIMITS.depth) {
      throw fail('ERR_DBUS_XML_LIMIT', start, `elements are nested more than ${LIMITS.depth} deep`);
    }
    elements++;
    if (elements > LIMITS.elements) {
      throw fail('ERR_DBUS_XML_LIMIT', start, `there are more than ${LIMITS.elements} elements`);
    }
    if (kind === 'startTag') depth++;
  }
  return nodes;
}

function parse(text: string, ignoreUndefinedEntities: boolean, fail: Fail): XmlElement {
  // Services that keep their XML in a string literal often have a line break before the
  // declaration, and GDBus lets that pass. Swapping the two keeps all later offsets.
  const tidy = text.replace(/^([ \t\n]+)(<\?xml\s[^<>]*>)/, '$2$1');
  try {
    const options = { includeOffsets: true, preserveComments: true, ignoreUndefinedEntities };
    return parseXml(tidy, options).root!;
  } catch (error) {
    if (!(error instanceof XmlError)) throw error;
    const reason = error.message.slice(0, error.message.indexOf(` (line ${error.line}, `));
    throw fail('ERR_DBUS_XML_SYNTAX', offsetOfCodePoint(tidy, error.pos), reason);
  }
}

/** The parser's errors count code points, and their own line and column drift after an emoji. */
function offsetOfCodePoint(text: string, count: number): number {
  let offset = 0;
  for (let seen = 0; seen < count; seen++) {
    offset += (text.codePointAt(offset) ?? 0) > 0xffff ? 2 : 1;
  }
  return offset;
}

export function childElements(parent: XmlElement, name?: string): XmlElement[] {
  return parent.children.filter(
    (child): child is XmlElement =>
      child instanceof XmlElement && (name === undefined || child.name === name),
  );
}
