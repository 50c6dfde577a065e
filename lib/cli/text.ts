// Controls, line separators, lone surrogates, and the marks that reorder text on screen.
const UNPRINTABLE = /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

/** Spells out whatever a terminal or an editor would act on, as `\uXXXX`. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (char) => `\\u${hex(char.charCodeAt(0))}`);
}

/** Like `printable`, but leaves line feeds and tabs. */
export function printableLines(text: string): string {
  return text.replace(/[^\n\t]+/g, printable);
}

/** A JSON string that is safe to show. */
export function quote(text: string): string {
  return printable(JSON.stringify(text));
}

/** Orders by code unit, which gives the same result in every locale. */
export function compare(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

export function sortedEntries<Value>(table: Readonly<Record<string, Value>>): [string, Value][] {
  return Object.entries(table).sort(([a], [b]) => compare(a, b));
}

function hex(code: number): string {
  return code.toString(16).padStart(4, '0');
}
