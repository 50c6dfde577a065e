import { XmlComment, XmlElement } from '@rgrove/parse-xml';
import { childElements } from './parse.js';
import { prose, trimBlock } from './prose.js';

/** What a document says about an interface or a member, in Markdown. */
export interface Documentation {
  text: string;
  /** The arguments that have a text, in their order. */
  args: { name: string; direction: 'in' | 'out'; text: string }[];
}

export interface InterfaceDocumentation extends Documentation {
  /** By kind and name, such as `method Hello`. */
  members: Map<string, Documentation>;
}

/** The annotations in which GDBus keeps documentation. */
export const DOC_ANNOTATIONS = ['org.gtk.GDBus.DocString.Short', 'org.gtk.GDBus.DocString'];

/** Gathers `doc:` and `tp:docstring` elements, GDBus's annotations, and gtk-doc comments. */
export function documentInterface(
  element: XmlElement,
  members: XmlElement[],
): InterfaceDocumentation {
  const entries = members.map(
    (member) => [`${member.name} ${member.attributes.name?.trim()}`, document(member)] as const,
  );
  return { ...document(element), members: new Map(entries) };
}

function document(element: XmlElement): Documentation {
  const { body, tags } = readGtkDoc(element);
  const args = childElements(element, 'arg').map((arg) => {
    const { name = '', direction = '' } = arg.attributes;
    const isResult = element.name === 'method' && direction.trim().toLowerCase() === 'out';
    // Taken out, or many arguments of one name would each repeat a long text.
    const tagged = tags.get(name);
    tags.delete(name);
    const text = paragraphs([tagged, ...ownTexts(arg)]);
    return { name, direction: isResult ? ('out' as const) : ('in' as const), text };
  });
  return {
    text: paragraphs([tags.get('short_description'), body, ...ownTexts(element)]),
    args: args.filter(({ text }) => text !== ''),
  };
}

function ownTexts(element: XmlElement): string[] {
  return childElements(element).map((child) => {
    if (child.name === 'doc:doc' || child.name === 'tp:docstring') return prose(child);
    const { name = '', value = '' } = child.attributes;
    return child.name === 'annotation' && DOC_ANNOTATIONS.includes(name) ? value.trim() : '';
  });
}

function paragraphs(texts: (string | undefined)[]): string {
  return texts.filter(Boolean).join('\n\n');
}

/**
 * Reads a comment of this form. Other comments are as often rules, licences or dead markup.
 *
 *     <!-- Hello:
 *          @name: Whom to greet.
 *
 *          Greets someone. -->
 */
function readGtkDoc(element: XmlElement): { body: string; tags: Map<string, string> } {
  const tags = new Map<string, string>();
  const [heading, ...lines] = commentBefore(element)?.trim().split('\n') ?? [];
  if (heading?.trim() !== `${element.attributes.name}:`) return { body: '', tags };
  let tag: string | undefined;
  let count = 0;
  for (const line of lines.map((each) => each.trim())) {
    const [start, name] = /^@([\w-]+):/.exec(line) ?? [];
    if (start !== undefined && name !== undefined) {
      tag = name;
      tags.set(tag, line.slice(start.length).trim());
    } else if (tag !== undefined && line !== '') {
      const before = tags.get(tag);
      tags.set(tag, before ? `${before}\n${line}` : line);
    } else {
      break;
    }
    count++;
  }
  return { body: trimBlock(lines.slice(count).join('\n')), tags };
}

const commentsByParent = new WeakMap<object, Map<XmlElement, string>>();

/** Indexed per parent, because a search among the siblings of each member would be quadratic. */
function commentBefore(element: XmlElement): string | undefined {
  const parent = element.parent!;
  let comments = commentsByParent.get(parent);
  if (!comments) {
    commentsByParent.set(parent, (comments = new Map<XmlElement, string>()));
    let last: string | undefined;
    for (const sibling of parent.children) {
      if (sibling instanceof XmlComment) last = sibling.content;
      if (!(sibling instanceof XmlElement)) continue;
      if (last !== undefined) comments.set(sibling, last);
      last = undefined;
    }
  }
  return comments.get(element);
}
