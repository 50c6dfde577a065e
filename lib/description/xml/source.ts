/** The `code` of an error about an introspection document. */
export type XmlErrorCode =
  /** The bytes are not text in the encoding that the document marks or declares. */
  | 'ERR_DBUS_XML_ENCODING'
  /** The text is not well-formed XML, or is not introspection data. */
  | 'ERR_DBUS_XML_SYNTAX'
  /** The document is past one of `LIMITS`. */
  | 'ERR_DBUS_XML_LIMIT';

/** What a document may cost. The manual states these. */
export const LIMITS = {
  /** Bytes of a file, or characters of a string. */
  size: 4 * 1024 * 1024,
  elements: 100_000,
  depth: 128,
  /** Characters that all entity references together may stand for. */
  entityExpansion: 1024 * 1024,
  /** Uses of declared entities, those inside other entities included. */
  entityReferences: 10_000,
  entityDepth: 16,
} as const;

export function xmlError(code: XmlErrorCode, message: string): Error & { code: XmlErrorCode } {
  return Object.assign(new Error(message), { code });
}

/** Cuts a peer's text to a length that suits a message. */
export function shorten(text: string, length = 200): string {
  return text.length > length ? `${text.slice(0, length)}...` : text;
}

/** The index of the last of some ascending numbers that is at most `value`, or -1. */
export function lastAtMost(ascending: readonly number[], value: number): number {
  let low = 0;
  let high = ascending.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (ascending[middle]! <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** The text of a document, which turns offsets into positions that a person can find. */
export class Source {
  readonly text: string;
  readonly #name: string;
  #lineStarts: number[] | undefined;

  constructor(name: string, text: string) {
    this.#name = name;
    // XML asks for these line ends, and the parser takes quadratic time to make them itself.
    this.text = text.replace(/^\uFEFF+/, '').replace(/\r\n?/g, '\n');
  }

  /** `name:line:column` */
  locate(offset: number): string {
    this.#lineStarts ??= lineStarts(this.text);
    const starts = this.#lineStarts;
    const line = lastAtMost(starts, offset);
    return `${this.#name}:${line + 1}:${offset - starts[line]! + 1}`;
  }

  error(code: XmlErrorCode, offset: number, reason: string): Error {
    return xmlError(code, `${this.locate(offset)}: ${shorten(reason)}`);
  }
}

function lineStarts(text: string): number[] {
  const starts = [0];
  for (let end = text.indexOf('\n'); end !== -1; end = text.indexOf('\n', end + 1)) {
    starts.push(end + 1);
  }
  return starts;
}
