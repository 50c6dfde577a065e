import { readFile, writeFile } from 'node:fs/promises';
import { format, resolveConfig } from 'prettier';
import { inBench } from '../programs.mjs';
import { drawChart } from './chart.mjs';
import { formatSections } from './tables.mjs';

const PAGE = inBench('../docs/performance.md');
const CHART = inBench('../docs/performance.svg');

function replaceSection(page, name, content) {
  const [start, end] = [`<!-- ${name}:start -->`, `<!-- ${name}:end -->`];
  const [from, to] = [page.indexOf(start), page.indexOf(end)];
  if (from < 0 || to < from) throw new Error(`${PAGE} needs ${start} and ${end}`);
  return `${page.slice(0, from)}${start}\n\n${content}\n\n${page.slice(to)}`;
}

/** Rewrites the generated parts of docs/performance.md, and its chart. */
export async function writeDocument(results, machine) {
  let page = await readFile(PAGE, 'utf8');
  const sections = { ...formatSections(results), hardware: machine };
  for (const [name, text] of Object.entries(sections)) page = replaceSection(page, name, text);
  await writeFile(PAGE, await format(page, { ...(await resolveConfig(PAGE)), filepath: PAGE }));
  await writeFile(CHART, drawChart(results.comparisons));
}
