import { XmlComment, XmlElement } from '@rgrove/parse-xml';
import type { InterfaceDescription } from '../description.js';
import { fromDocBook } from './docbook.js';
import { childElements } from './parse.js';
import { prose, trimBlock } from './prose.js';

/** What a document says about an interface or a member, in Markdown. */
export interface Documentation {
  text: string;
  /** The arguments that have a text, in their order. */
  args: { name: string; direction: 'in' | 'out'; text: string }[];
  /** The version that added it. */
  since?: string;
  /** Present if the text calls it deprecated: since when and what replaces it, which may be empty. */
  deprecated?: string;
}

export interface InterfaceDocumentation extends Documentation {
  /** By kind and name, such as `method Hello`. */
  members: Map<string, Documentation>;
}

/** The annotations in which GDBus keeps documentation. */
const DOC_ANNOTATIONS = ['org.gtk.GDBus.DocString.Short', 'org.gtk.GDBus.DocString'];

/**
 * Gathers what a document says about each description. The reader is handed one and imports only
 * the type, which keeps this code out of the library's bundle.
 *
 * - Text comes from `doc:doc`, `tp:docstring` and `dox:d` elements, `org.gtk.GDBus.DocString`
 *   annotations, and gtk-doc comments, whose first line is the member's name and a colon.
 * - `since` comes from `tp:added`, `doc:since`, `org.gtk.GDBus.Since`, and gtk-doc's `Since:`.
 * - `deprecated` comes from `tp:deprecated`, `doc:deprecated`, and gtk-doc's `Deprecated:`.
 */
export class Documenter extends Map<InterfaceDescription, InterfaceDocumentation> {
  add(description: InterfaceDescription, element: XmlElement, members: XmlElement[]): void {
    this.set(description, documentInterface(element, members));
  }

  takesAnnotation(name: string): boolean {
    return DOC_ANNOTATIONS.includes(name);
  }
}

export function hasContent({ text, args, since, deprecated }: Documentation): boolean {
  return text !== '' || args.length > 0 || since !== undefined || deprecated !== undefined;
}

/** Gathers `doc:`, `tp:` and `dox:` elements, GDBus's annotations, and gtk-doc comments. */
function documentInterface(element: XmlElement, members: XmlElement[]): InterfaceDocumentation {
  const documented = new Map<string, Documentation>();
  for (const member of members) {
    const key = `${member.name} ${member.attributes.name?.trim()}`;
    // For an overloaded member, the first form with documentation documents them all.
    const earlier = documented.get(key);
    if (!earlier || !hasContent(earlier)) documented.set(key, document(member));
  }
  return { ...document(element), members: documented };
}

function document(element: XmlElement): Documentation {
  const { body, tags } = readGtkDoc(element);
  // Each tag is used once. Otherwise many arguments with one name would each repeat a long text.
  const take = (name: string) => {
    const text = tags.get(name);
    tags.delete(name);
    return text;
  };
  const args = childElements(element, 'arg').map((arg) => {
    const { name = '', direction = '' } = arg.attributes;
    const isResult = element.name === 'method' && direction.trim().toLowerCase() === 'out';
    const text = paragraphs([take(name), ...ownTexts(arg)]);
    return { name, direction: isResult ? ('out' as const) : ('in' as const), text };
  });
  take('title');
  const summary = take('short_description');
  const history = historyOf(element);
  const texts = [...body.split('\n\n'), ...Array.from(tags, ([name, text]) => `@${name}: ${text}`)]
    .filter((paragraph) => {
      const [, field, text] = /^@?(since(?=:)|deprecated)[:.;]\s*([^]*)/i.exec(paragraph) ?? [];
      const key = field?.toLowerCase() as keyof History | undefined;
      if (!key || history[key]) return true;
      history[key] = text!;
      return false;
    })
    .map((paragraph) => paragraph.replace(/^@([\w-]+):/, '`$1`:'));
  return {
    text: paragraphs([summary, ...texts, ...ownTexts(element)]),
    args: args.filter(({ text }) => text !== ''),
    ...history,
  };
}

function ownTexts(element: XmlElement): string[] {
  return childElements(element).map((child) => {
    const { name = '', value = '', version = '' } = child.attributes;
    switch (child.name) {
      case 'doc:doc':
        return prose(child.children.filter((each) => !historyField(each)));
      case 'tp:docstring':
        return prose(child.children);
      case 'tp:possible-errors':
        return `Errors:\n\n${prose(child.children)}`;
      case 'tp:changed':
        return `Changed in ${version}: ${prose(child.children)}`;
      case 'dox:d':
        return fromDocBook(trimBlock(child.text));
      case 'annotation':
        return DOC_ANNOTATIONS.includes(name) ? fromDocBook(value.trim()) : '';
      default:
        return '';
    }
  });
}

type History = Pick<Documentation, 'since' | 'deprecated'>;

function historyField(node: object): keyof History | undefined {
  if (!(node instanceof XmlElement)) return undefined;
  const name = node.name === 'annotation' ? node.attributes.name : node.name;
  if (name === 'tp:added' || name === 'doc:since' || name === 'org.gtk.GDBus.Since') return 'since';
  return name === 'tp:deprecated' || name === 'doc:deprecated' ? 'deprecated' : undefined;
}

function historyOf(element: XmlElement): History {
  const history: History = {};
  for (const child of [element, ...childElements(element, 'doc:doc')].flatMap((parent) =>
    childElements(parent),
  )) {
    const field = historyField(child);
    if (!field) continue;
    const { version, value, instead } = child.attributes;
    const when = field === 'since' ? (version ?? value) : version && `Since ${version}.`;
    const parts = [when, prose(child.children), instead && `Use \`${instead}\`.`];
    history[field] = parts.filter(Boolean).join(' ');
  }
  return history;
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
  const [heading = '', ...lines] = commentBefore(element)?.trim().split('\n') ?? [];
  // The name may follow that of its interface.
  if (!`.${heading.trim().replace(/::?(?=\w)/g, '.')}`.endsWith(`.${element.attributes.name}:`)) {
    return { body: '', tags };
  }
  let tag: string | undefined;
  let count = 0;
  for (const line of lines.map((each) => each.trim())) {
    const [start, name] = /^@([\w-]+):/.exec(line) ?? [];
    if (start !== undefined && name !== undefined) {
      tag = name;
      tags.set(tag, line.slice(start.length).trim());
    } else if (line === '') {
      tag = undefined;
    } else if (tag !== undefined) {
      const before = tags.get(tag);
      tags.set(tag, before ? `${before}\n${line}` : line);
    } else {
      break;
    }
    count++;
  }
  const names = new Set(childElements(element, 'arg').map((arg) => arg.attributes.name));
  const render = (text: string) => withReferences(fromDocBook(text), names);
  return {
    body: render(trimBlock(lines.slice(count).join('\n'))),
    tags: new Map(Array.from(tags, ([name, text]) => [name, render(text)])),
  };
}

const REFERENCE = /```[^]*?```|`[^`\n]+`|(?<![\w/])(?:@\w+|%[A-Z][A-Z\d_]{2,}|#\w+(?:[.:]+\w+)+)/g;

/** gtk-doc writes `@argument`, `%CONSTANT` and `#com.example.Interface::Signal`. */
function withReferences(text: string, argumentNames: Set<string | undefined>): string {
  return text.replace(REFERENCE, (found) => {
    const name = found.slice(1);
    const stays = found.startsWith('`') || (found.startsWith('@') && !argumentNames.has(name));
    return stays ? found : `\`${name}\``;
  });
}

const commentsByParent = new WeakMap<object, Map<XmlElement, string>>();

/** Indexed per parent, because a search among the siblings of each member would be quadratic. */
function commentBefore(element: XmlElement): string | undefined {
  const parent = element.parent!;
  let comments = commentsByParent.get(parent);
  if (!comments) {
    comments = new Map<XmlElement, string>();
    commentsByParent.set(parent, comments);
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
