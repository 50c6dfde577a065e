import { STANDARD_ANNOTATIONS } from './annotations.js';
import { splitSignature } from './members.js';
import type {
  AnnotatedSpec,
  InterfaceDescription,
  MethodDescription,
  PropertyDescription,
  SignalDescription,
} from './description.js';

const DOCTYPE = [
  '<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"',
  ' "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">',
];

/** The introspection XML of an object with these interfaces and these child names. */
export function writeIntrospection(
  interfaces: readonly InterfaceDescription[],
  children: readonly string[],
): string {
  const head = [...DOCTYPE, '<node>', ...indent(interfaces.flatMap(interfaceLines))].join('\n');
  if (children.length === 0) return `${head}\n</node>\n`;
  // One join, since a subtree may have a million.
  const nodes = children.map(escapeAttribute).join('"/>\n  <node name="');
  return `${head}\n  <node name="${nodes}"/>\n</node>\n`;
}

function interfaceLines(description: InterfaceDescription): string[] {
  return element('interface', { name: description.name }, [
    ...annotationLines(description),
    ...Object.entries(description.methods).flatMap(methodLines),
    ...Object.entries(description.signals).flatMap(signalLines),
    ...Object.entries(description.properties).flatMap(propertyLines),
  ]);
}

function methodLines([name, method]: [string, MethodDescription]): string[] {
  return element('method', { name }, [
    ...argumentLines(method.in, method.inNames, 'in'),
    ...argumentLines(method.out, method.outNames, 'out'),
    ...(method.noReply ? annotation(STANDARD_ANNOTATIONS.noReply, 'true') : []),
    ...annotationLines(method),
  ]);
}

function signalLines([name, signal]: [string, SignalDescription]): string[] {
  return element('signal', { name }, [
    ...argumentLines(signal.args, signal.argNames),
    ...annotationLines(signal),
  ]);
}

function propertyLines([name, property]: [string, PropertyDescription]): string[] {
  const { type, access, emitsChanged } = property;
  return element('property', { name, type, access }, [
    ...(emitsChanged === true
      ? []
      : annotation(STANDARD_ANNOTATIONS.emitsChanged, String(emitsChanged))),
    ...annotationLines(property),
  ]);
}

function argumentLines(signature: string, names: readonly string[], direction?: string): string[] {
  return splitSignature(signature).flatMap((type, index) =>
    element('arg', { name: names[index] || undefined, type, direction }),
  );
}

function annotationLines({ deprecated, annotations }: Required<AnnotatedSpec>): string[] {
  return [
    ...(deprecated ? annotation(STANDARD_ANNOTATIONS.deprecated, 'true') : []),
    ...Object.entries(annotations).flatMap(([name, value]) => annotation(name, value)),
  ];
}

function annotation(name: string, value: string): string[] {
  return element('annotation', { name, value });
}

function element(
  tag: string,
  attributes: Record<string, string | undefined>,
  content: string[] = [],
): string[] {
  let start = `<${tag}`;
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined) start += ` ${name}="${escapeAttribute(value)}"`;
  }
  return content.length === 0 ? [`${start}/>`] : [`${start}>`, ...indent(content), `</${tag}>`];
}

function indent(lines: string[]): string[] {
  return lines.map((line) => `  ${line}`);
}

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

// A parser would turn a literal tab or line break into a space.
function escapeAttribute(text: string): string {
  return text.replace(/[&<>"\t\n\r]/g, (char) => ENTITIES[char] ?? `&#${char.charCodeAt(0)};`);
}
