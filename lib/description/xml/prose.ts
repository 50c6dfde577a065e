import { XmlElement, XmlText } from '@rgrove/parse-xml';

/** The elements of freedesktop's `doc:`, Telepathy's XHTML and DocBook, by what they become. */
const NAMES = {
  paragraph: `doc:summary doc:description doc:para doc:list doc:errors doc:permission doc:seealso
    doc:example doc:title tp:rationale tp:docstring p div blockquote ul ol dl h1 h2 h3 h4 h5 h6 br
    para simpara formalpara title variablelist itemizedlist orderedlist simplelist note warning tip
    important caution example informalexample section refsect1 refsect2 refsect3`,
  item: 'doc:item doc:error tp:error li varlistentry listitem member',
  definition: 'doc:definition dd',
  code: `doc:tt tp:member-ref tp:dbus-ref tp:type tp:value-ref tp:error-ref tp:token-ref tt code var
    literal constant filename function classname structname structfield type varname parameter
    option command envar symbol property methodname interfacename errorname userinput`,
  codeBlock: 'doc:code pre programlisting screen literallayout synopsis',
  emphasis: 'em i emphasis strong b replaceable',
  quote: 'q quote',
  volume: 'manvolnum',
  table: 'table informaltable',
  row: 'tr row',
  text: `a dt link ulink xref term citerefentry refentrytitle acronym application firstterm glossterm
    tgroup colspec thead tbody td th entry`,
};

/** Lists are indented no further, or the margins could far outgrow the document. */
const DEEPEST_LIST = 6;

type Role = keyof typeof NAMES;

export const ROLES = new Map(
  Object.entries(NAMES).flatMap(([role, names]) =>
    names.split(/\s+/).map((name) => [name, role as Role] as const),
  ),
);

/** Renders documentation elements as Markdown, with each paragraph or list item on one line. */
export function prose(nodes: XmlElement['children']): string {
  const blocks: string[] = [];
  let line = '';
  let depth = 0;
  let needsBullet = false;
  let afterItem = false;

  function add(block: string, isItem = false): void {
    if (block === '') return;
    if (blocks.length > 0) blocks.push(isItem && afterItem ? '\n' : '\n\n');
    blocks.push(block);
    afterItem = isItem;
  }

  function endLine(): void {
    // NUL cannot occur in XML. It marks a colon until the text around it is known.
    const text = line.replace(/\s+/g, ' ').split('\0').map(trim).filter(Boolean).join(': ');
    line = '';
    if (text === '') return;
    const margin = '  '.repeat(Math.min(depth, DEEPEST_LIST));
    add(needsBullet ? `${margin.slice(2)}- ${text}` : margin + text, needsBullet);
    needsBullet = false;
  }

  function visitAll(children: XmlElement['children'], parent?: string): void {
    for (const child of parent === 'dl' ? withEntries(children) : children) {
      if (child instanceof XmlText) line += child.text;
      else if (child instanceof XmlElement) visit(child, parent);
    }
  }

  function visit(element: XmlElement, parent?: string): void {
    const { name, attributes, children } = element;
    const isDefinition = name === 'listitem' && parent === 'varlistentry';
    const role = isDefinition ? 'definition' : ROLES.get(name);
    if (role === 'codeBlock' || role === 'table') {
      endLine();
      add(role === 'table' ? table(element) : `\`\`\`\n${trimBlock(element.text)}\n\`\`\``);
    } else if (role === 'item') {
      endLine();
      depth++;
      needsBullet = true;
      if (attributes.name) line += `\`${attributes.name}\`\0`;
      visitAll(children, name);
      endLine();
      depth--;
      needsBullet = false;
    } else if (role === 'paragraph' && depth === 0) {
      endLine();
      visitAll(children, name);
      endLine();
    } else if (role === 'paragraph' || role === 'definition') {
      line += role === 'definition' ? '\0' : ' ';
      visitAll(children, name);
      line += ' ';
    } else if (role === 'code' || role === 'emphasis' || role === 'quote' || role === 'volume') {
      const [before, after] = { code: '``', emphasis: '**', quote: '""', volume: '()' }[role];
      const text = element.text.trim();
      if (text !== '') line += before + text + after!;
    } else {
      visitAll(children, name);
      if (children.length === 0) line += attributes.linkend ?? attributes.to ?? '';
      const url = attributes.url ?? attributes.href;
      if (url && url !== element.text.trim()) line += ` (${url})`;
    }
  }

  visitAll(nodes);
  endLine();
  return blocks.join('');
}

const trim = (text: string) => text.trim();

/** XHTML has no element around a term and its definitions. */
function withEntries(children: XmlElement['children']): XmlElement[] {
  const entries: XmlElement[] = [];
  for (const child of children) {
    if (!(child instanceof XmlElement)) continue;
    if (child.name !== 'dd' || entries.length === 0) entries.push(new XmlElement('li'));
    entries.at(-1)!.children.push(child);
  }
  return entries;
}

function table(element: XmlElement): string {
  const elementsIn = ({ children }: XmlElement) =>
    children.filter((child) => child instanceof XmlElement);
  const rowsIn = (parent: XmlElement): XmlElement[] =>
    ROLES.get(parent.name) === 'row' ? [parent] : elementsIn(parent).flatMap(rowsIn);
  const [head, ...body] = rowsIn(element).map((row) =>
    elementsIn(row).map((cell) => prose(cell.children).replace(/[\s|]+/g, ' ')),
  );
  if (!head) return '';
  return [head, head.map(() => '-'), ...body].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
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
