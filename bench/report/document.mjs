import { readFile, writeFile } from 'node:fs/promises';
import { format, resolveConfig } from 'prettier';
import { inBench } from '../programs.mjs';
import { drawChart } from './chart.mjs';
import { formatSections, formatSummary } from './tables.mjs';

const PAGE = inBench('../docs/performance.md');
const README = inBench('../README.md');
const CHART = inBench('../docs/performance.svg');

/** Replaces what stands between each section's two markers. */
async function writeSections(path, sections) {
  let page = await readFile(path, 'utf8');
  for (const [name, content] of Object.entries(sections)) {
    const [start, end] = [`<!-- ${name}:start -->`, `<!-- ${name}:end -->`];
    const [from, to] = [page.indexOf(start), page.indexOf(end)];
    if (from < 0 || to < from) throw new Error(`${path} needs ${start} and ${end}`);
    page = `${page.slice(0, from)}${start}\n\n${content}\n\n${page.slice(to)}`;
  }
  await writeFile(path, await format(page, { ...(await resolveConfig(path)), filepath: path }));
}

/** Rewrites the generated parts of docs/performance.md and README.md, and the chart. */
export async function writeDocument(results, machine) {
  await writeSections(PAGE, { ...formatSections(results), hardware: machine });
  await writeSections(README, { speed: formatSummary(results) });
  await writeFile(CHART, drawChart(results.comparisons));
}
