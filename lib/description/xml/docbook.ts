import { XmlElement, XmlText } from '@rgrove/parse-xml';
import { prose, ROLES, trimBlock } from './prose.js';
import { LIMITS } from './source.js';

// Code in backticks is Markdown or reStructuredText, and holds no markup.
const TOKEN = /`[^`\n]+`|<(\/?)([a-z][a-z\d]*)(\s[^<>]*|\/)?>/g;
const ATTRIBUTE = /\s(url|href|linkend)\s*=\s*(?:"([^"]*)"|'([^']*)')/g;
const CHARACTERS: Record<string, string> = { lt: '<', gt: '>', amp: '&', quot: '"', apos: "'" };
const BLOCKS = ['paragraph', 'item', 'codeBlock', 'table'];

/**
 * Renders the text of a comment or an annotation as Markdown. Its DocBook has passed no parser, so
 * whatever is not a known tag stays text, and what lies outside the tags keeps its lines.
 */
export function fromDocBook(text: string): string {
  const blocks: string[] = [];
  let run = '';
  for (const node of readLoosely(text)) {
    if (!(node instanceof XmlElement)) run += (node as XmlText).text;
    else if (!BLOCKS.includes(ROLES.get(node.name)!)) run += prose([node]);
    else {
      blocks.push(trimBlock(run.replace(/^ +/, '')), prose([node]));
      run = '';
    }
  }
  return [...blocks, trimBlock(run.replace(/^ +/, ''))].filter(Boolean).join('\n\n');
}

function readLoosely(text: string): XmlElement['children'] {
  const open = [new XmlElement('')];
  const closed = new Set(text.match(/(?<=<\/)\w+/g));
  let copied = 0;
  const addText = (end: number) =>
    open.at(-1)!.children.push(new XmlText(decodeReferences(text.slice(copied, end))));
  for (const { 0: tag, 1: slash, 2: name = '', 3: rest = '', index } of text.matchAll(TOKEN)) {
    const isEmpty = rest.endsWith('/');
    // A placeholder, such as the <type> in a pattern, has no end tag.
    if (!ROLES.has(name) || !(isEmpty || closed.has(name))) continue;
    const opened = open.findLastIndex((element) => element.name === name);
    if (slash ? opened === -1 : open.length > LIMITS.depth) continue;
    addText(index);
    copied = index + tag.length;
    if (slash) {
      open.length = opened;
      continue;
    }
    const attributes = Array.from(rest.matchAll(ATTRIBUTE), ([, key, double, single]) => [
      key!,
      decodeReferences(double ?? single!),
    ]);
    const element = new XmlElement(name, Object.fromEntries(attributes) as Record<string, string>);
    open.at(-1)!.children.push(element);
    if (!isEmpty) open.push(element);
  }
  addText(text.length);
  return open[0]!.children;
}

function decodeReferences(text: string): string {
  return text.replace(
    /&(?:(lt|gt|amp|quot|apos)|#(x[\da-fA-F]{1,5}|\d{1,6}));/g,
    (reference, name?: string, digits?: string) => {
      if (name) return CHARACTERS[name]!;
      const code = Number(`0${digits}`);
      return code < 0x20 ? reference : String.fromCodePoint(code);
    },
  );
}
