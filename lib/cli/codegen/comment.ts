import type { Documentation } from '../../description/read-xml.js';
import { printable } from '../text.js';
import { WIDTH } from './literal.js';

/** The lines of a doc comment, or none if there is nothing to say. */
export function docComment(
  documentation: Documentation | undefined,
  deprecated: boolean,
  indent: string,
): string[] {
  const { text = '', args = [], since, deprecated: advice } = documentation ?? {};
  const results = args.filter(({ direction }) => direction === 'out');
  const tags = [
    ...args
      .filter(({ direction }) => direction === 'in')
      .map(
        (arg) =>
          `@param ${arg.name.replace(/\W/g, '_') || 'unnamed'} ${escapeForComment(arg.text)}`,
      ),
    ...(results.length > 0 ? [`@returns ${escapeForComment(describeResults(results))}`] : []),
    ...(since ? [`@since ${escapeForComment(since)}`] : []),
    ...(deprecated || advice !== undefined
      ? [`@deprecated ${escapeForComment(advice ?? '')}`.trim()]
      : []),
  ];
  const body = [escapeForComment(text), tags.join('\n')].filter(Boolean).join('\n\n');
  if (body === '') return [];
  const lines = wrap(body, WIDTH - indent.length - 3);
  const single = `${indent}/** ${lines[0]} */`;
  if (lines.length === 1 && single.length <= WIDTH) return [single];
  return ['/**', ...lines.map((line) => ` * ${line}`.trimEnd()), ' */'].map(
    (line) => indent + line,
  );
}

function describeResults(results: Documentation['args']): string {
  if (results.length === 1) return results[0]!.text;
  const items = results.map(({ name, text }) => (name ? `- \`${name}\`: ${text}` : `- ${text}`));
  return ['These, in a tuple:', ...items].join('\n');
}

/** Keeps a service's text from ending the comment, or from acting as a tag or a directive. */
function escapeForComment(text: string): string {
  return (
    text
      .replaceAll('\t', '  ')
      .replace(/[^\n]+/g, printable)
      .replaceAll('*/', '*\\/')
      // The compiler's stripInternal looks for this word anywhere, escaped or not.
      .replaceAll('@internal', '&#64;internal')
      .replace(/(?<!\w)@/g, '\\@')
  );
}

/** Breaks long lines at spaces, except in code blocks and tables. */
function wrap(text: string, width: number): string[] {
  let inCode = false;
  return text.split('\n').flatMap((line) => {
    if (line.startsWith('```')) inCode = !inCode;
    if (inCode || line.startsWith('|') || line.length <= width) return [line];
    const content = line.trimStart();
    const margin = line.slice(0, line.length - content.length);
    const hanging = margin.slice(0, width / 2) + (/^[-@]/.test(content) ? '  ' : '');
    const [first = '', ...words] = content.split(' ');
    const lines = [margin + first];
    for (const word of words) {
      const last = lines.length - 1;
      if (lines[last]!.length + 1 + word.length <= width) lines[last] += ` ${word}`;
      else lines.push(hanging + word);
    }
    return lines;
  });
}
