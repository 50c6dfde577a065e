const RESERVED = new Set(
  `arguments await break case catch class const continue debugger default delete do else enum eval
  export extends false finally for function if implements import in instanceof interface let new null
  package private protected public return static super switch this throw true try typeof var void
  while with yield`.split(/\s+/),
);

/** Makes distinct parameter names of D-Bus names, which may be any text: `app-id` gives `app_id`. */
export function labelsFor(names: readonly string[]): string[] {
  const labels = new Set<string>();
  for (const [index, name] of names.entries()) {
    const word = name.replace(/\W/g, '_').replace(/^\d/, '_$&') || `arg${index}`;
    const label = RESERVED.has(word) ? `${word}_` : word;
    let distinct = label;
    for (let use = 2; labels.has(distinct); use++) distinct = `${label}_${use}`;
    labels.add(distinct);
  }
  return [...labels];
}
