import type { XmlElement } from '@rgrove/parse-xml';
import { isObjectPath } from '../values/names.js';
import type { InterfaceDescription } from './description.js';
import { frozenTable } from './fields.js';
import type { Documenter } from './xml/documentation.js';
import { InterfaceReader, type Warn } from './xml/interface-reader.js';
import { childElements, parseDocument } from './xml/parse.js';
import { shorten, xmlError } from './xml/source.js';

export type { Documentation, InterfaceDocumentation } from './xml/documentation.js';

export interface ReadOptions {
  /** What messages call the document, such as its file name. */
  source?: string;
  /** Called for each part that is skipped, with its position and the reason. */
  onWarning?: (text: string) => void;
  /** Receives what the document says about each description. Without it, none is gathered. */
  documentation?: Documenter;
}

export interface IntrospectionNode {
  /** Descriptions by name, in a table without a prototype. */
  interfaces: Record<string, InterfaceDescription>;
  /** The paths of the children, relative to this node. */
  children: string[];
  /** The nested nodes that have content of their own. */
  nodes: IntrospectionNode[];
}

/**
 * Reads introspection XML, from a file or from an untrusted peer. A member that makes no sense is
 * left out with a warning. A document that cannot be read throws an error with an `XmlErrorCode`.
 */
export function readIntrospection(
  input: string | Uint8Array,
  { source = 'introspection data', onWarning, documentation }: ReadOptions = {},
): IntrospectionNode {
  const { root, locate } = parseDocument(input, source, onWarning);
  const warnAt: Warn = (element, text) => onWarning?.(`${locate(element)}: ${shorten(text, 1000)}`);
  const reader = new InterfaceReader(warnAt, documentation);

  function readNode(elements: XmlElement[]): IntrospectionNode {
    const interfaces = new Map<string, InterfaceDescription>();
    const children = new Set<string>();
    const nodes: IntrospectionNode[] = [];
    for (const element of elements) {
      if (element.name === 'interface') {
        const description = reader.read(element);
        if (!description) continue;
        if (!interfaces.has(description.name)) interfaces.set(description.name, description);
        else warnAt(element, `skipped a second interface ${description.name}`);
      } else if (element.name === 'node') {
        const name = element.attributes.name?.trim() ?? '';
        if (name !== '' && isObjectPath(`/${name}`)) children.add(name);
        else warnAt(element, `the child ${JSON.stringify(shorten(name))} is not a relative path`);
        const content = childElements(element);
        if (content.length > 0) nodes.push(readNode(content));
      } else {
        reader.skip(element);
      }
    }
    return { interfaces: frozenTable(interfaces), children: [...children], nodes };
  }

  if (root.name === 'node') return readNode(childElements(root));
  if (root.name === 'interface') return readNode([root]);
  if (root.name.startsWith('tp:')) return readNode(unwrapSections(root));
  throw xmlError(
    'ERR_DBUS_XML_SYNTAX',
    `${locate(root)}: expected <node> or <interface>, found <${shorten(root.name)}>`,
  );
}

/** A specification in Telepathy's format has its interfaces in sections, or none at all. */
function unwrapSections(element: XmlElement): XmlElement[] {
  return childElements(element).flatMap((child) =>
    ['tp:section', 'node'].includes(child.name) ? unwrapSections(child) : [child],
  );
}
