/** A piece of markup, from `start` up to but not including `end`. */
export interface Markup {
  /** `opaque` is a comment, a CDATA section or a processing instruction. */
  kind: 'opaque' | 'declaration' | 'startTag' | 'emptyTag' | 'endTag';
  start: number;
  end: number;
}

const OPAQUE = [
  ['<!--', '-->'],
  ['<![CDATA[', ']]>'],
  ['<?', '?>'],
] as const;

/**
 * Finds the extent of the next markup, in time linear in what it passes. It checks nothing: that
 * is the parser's job. A DOCTYPE ends at its `[`, so the declarations inside come one by one.
 */
export function nextMarkup(text: string, from: number): Markup | undefined {
  const start = text.indexOf('<', from);
  if (start === -1) return undefined;
  for (const [opening, closing] of OPAQUE) {
    if (text.startsWith(opening, start)) {
      return { kind: 'opaque', start, end: after(text, closing, start + opening.length) };
    }
  }
  const isDeclaration = text[start + 1] === '!';
  let end = start + 1;
  while (end < text.length) {
    const char = text[end];
    end++;
    if (char === '"' || char === "'") end = after(text, char, end);
    else if (char === '>' || (char === '[' && isDeclaration)) break;
  }
  if (isDeclaration) return { kind: 'declaration', start, end };
  if (text[start + 1] === '/') return { kind: 'endTag', start, end };
  return { kind: text[end - 2] === '/' ? 'emptyTag' : 'startTag', start, end };
}

function after(text: string, closing: string, from: number): number {
  const index = text.indexOf(closing, from);
  return index === -1 ? text.length : index + closing.length;
}
