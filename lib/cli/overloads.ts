import { checkValue } from '../codec/encode-message.js';
import type { MethodDescription } from '../description/description.js';
import { argumentList } from '../description/members.js';
import { isTextType, parseSignature } from '../values/signature.js';
import { explain, UsageError } from './errors.js';
import { readArgument } from './from-json.js';
import { readWord } from './words.js';

type Form = Pick<MethodDescription, 'in' | 'inNames' | 'noReply'>;

/** The one form of a method that the words of the command line are meant for. */
export function chooseForm(member: string, forms: Form[], words: string[]): Form {
  const label = (form: Form) => member + argumentList(form.in, form.inNames);
  const sameCount = forms.filter((form) => parseSignature(form.in).length === words.length);
  if (sameCount.length === 1) return sameCount[0]!;
  if (sameCount.length === 0) {
    const lines = forms.map((form) => {
      const { length } = parseSignature(form.in);
      return `${label(form)} takes ${length} ${length === 1 ? 'argument' : 'arguments'}`;
    });
    throw new UsageError(`${lines.join(',\n')}, got ${words.length}`);
  }

  // A word such as 0x01ff is a string wherever a form takes one, and only otherwise bytes.
  const fittingAsJson = sameCount.filter((form) => !mismatchOf(form, words, readArgument));
  const mismatches = sameCount.map((form) => mismatchOf(form, words, readWord));
  const fitting =
    fittingAsJson.length > 0 ? fittingAsJson : sameCount.filter((_, index) => !mismatches[index]);
  if (fitting.length === 0) {
    const lines = sameCount.map((form, index) => `${label(form)}: ${mismatches[index]}`);
    throw new UsageError([`the arguments fit no form of ${member}`, ...lines].join('\n'));
  }
  // Any word fits a string, so prefer the forms that read a word such as 5 or ["a"] as JSON.
  const literal = fitting.filter((form) => !takesJsonAsText(form, words));
  const best = literal.length > 0 ? literal : fitting;
  if (best.length === 1) return best[0]!;
  const choices = best.map((form) => `--signature '${form.in}' for ${label(form)}`);
  throw new UsageError(
    [`the arguments fit several forms of ${member}; add`, ...choices].join('\n'),
  );
}

function mismatchOf(form: Form, words: string[], read: typeof readWord): string | undefined {
  try {
    parseSignature(form.in).forEach((type, index) => {
      const where = `argument ${index + 1}`;
      checkValue(type.signature, read(type, words[index]!, where), where);
    });
    return undefined;
  } catch (error) {
    return explain(error);
  }
}

function takesJsonAsText(form: Form, words: string[]): boolean {
  return parseSignature(form.in).some(
    (type, index) =>
      isTextType(type) && /^([[{]|-?\d[\d.eE+-]*$|(true|false)$)/.test(words[index]!),
  );
}
