// Runs in the browser. TypeDoc folds the whole sidebar, which would hide the manual from a newcomer.
for (const section of ['Manual', 'API reference']) {
  const key = `tsd-accordion-${section}`;
  localStorage.setItem(key, localStorage.getItem(key) ?? 'true');
}
