import { XmlElement, XmlText } from '@rgrove/parse-xml';

const PARAGRAPHS = new Set([
  'doc:summary',
  'doc:description',
  'doc:para',
  'doc:list',
  'doc:errors',
  'doc:permission',
  'doc:seealso',
  'p',
  'ul',
  'ol',
  'dl',
]);
const ITEMS = new Set(['doc:item', 'doc:error', 'li', 'dt']);
const INLINE_CODE = new Set(['doc:tt', 'tt', 'code']);
const CODE_BLOCKS = new Set(['doc:code', 'pre']);

/** Renders a documentation element as Markdown, with each paragraph or list item on one line. */
export function prose(root: XmlElement): string {
  const blocks: string[] = [];
  let line = '';
  let item: XmlElement | undefined;
  let afterItem = false;

  function add(block: string, isItem: boolean): void {
    if (blocks.length > 0) blocks.push(isItem && afterItem ? '\n' : '\n\n');
    blocks.push(block);
    afterItem = isItem;
  }

  function endLine(): void {
    const text = line.replace(/\s+/g, ' ').trim();
    if (text !== '') add(item ? `- ${text.replace(/ ?\0 ?/g, ': ')}` : text, item !== undefined);
    line = '';
  }

  function visitChildren(element: XmlElement): void {
    for (const child of element.children) {
      if (child instanceof XmlText) line += child.text;
      else if (child instanceof XmlElement) visit(child);
    }
  }

  function visit(element: XmlElement): void {
    const { name, attributes } = element;
    if (CODE_BLOCKS.has(name)) {
      endLine();
      add(`\`\`\`\n${trimBlock(element.text)}\n\`\`\``, false);
    } else if (INLINE_CODE.has(name)) {
      line += `\`${element.text.trim()}\``;
    } else if (ITEMS.has(name)) {
      const outer = item;
      endLine();
      item = element;
      if (attributes.name) line += `\`${attributes.name}\`\0`;
      visitChildren(element);
      endLine();
      item = outer;
    } else if (PARAGRAPHS.has(name) && !item) {
      endLine();
      visitChildren(element);
      endLine();
    } else {
      // NUL cannot occur in XML. It marks the colon until the spaces around it are known.
      if (name === 'doc:definition' && item) line += '\0';
      if (PARAGRAPHS.has(name)) line += ' ';
      visitChildren(element);
      if (attributes.url) line += ` (${attributes.url})`;
    }
  }

  visitChildren(root);
  endLine();
  return blocks.join('');
}

/** Drops the blank lines around a block of text, and the indentation that its lines share. */
export function trimBlock(text: string): string {
  const lines = text.split('\n').map((line) => line.trimEnd());
  const margin = lines.reduce(
    (least, line) => (line === '' ? least : Math.min(least, line.length - line.trimStart().length)),
    Infinity,
  );
  return lines
    .slice(
      lines.findIndex((line) => line !== ''),
      lines.findLastIndex((line) => line !== '') + 1,
    )
    .map((line) => line.slice(margin))
    .join('\n');
}
