// Turns samples into medians, ratios and verdicts.
import { MAX_GROWTH, OURS } from '../rows.mjs';

function quantile(sorted, fraction) {
  const position = (sorted.length - 1) * fraction;
  const [below, above] = [sorted[Math.floor(position)], sorted[Math.ceil(position)]];
  return below + (above - below) * (position % 1);
}

function summarize(results, field, items = 1) {
  const values = results.map((result) => result[field] / items).sort((a, b) => a - b);
  if (values.length === 0 || values.some(Number.isNaN)) return undefined;
  return { median: quantile(values, 0.5), min: values[0], max: values.at(-1) };
}

function judgeComparison(row, samples, libraries) {
  const byLibrary = (field) =>
    Object.fromEntries(
      libraries.map((name) => [name, summarize(samples.get(name, row.jobOf(name)), field)]),
    );
  const figures = byLibrary(row.field);
  const result = { ...row, figures, wall: row.field === 'cpu' ? byLibrary('wall') : undefined };
  const [rival] = row.target.against
    .filter((name) => figures[name])
    .sort((a, b) => figures[a].median - figures[b].median);
  if (!rival || !figures[OURS]) return result;
  const ratio = figures[OURS].median / figures[rival].median;
  return { ...result, rival, ratio, met: row.target.isMet(ratio) };
}

function judgeGrowth(row, samples) {
  const [small, large] = [row.small, row.large].map(({ job, items }) =>
    summarize(samples.get(row.id, job), 'cpu', items),
  );
  const ratio = large.median / small.median;
  return { title: row.title, small, large, ratio, met: ratio <= MAX_GROWTH };
}

function judgeLimit(row, samples) {
  const figure = summarize(samples.get(row.id, row.job), row.field);
  return { ...row, figure, met: row.limit && figure.median < row.limit };
}

export function judge(samples, { comparisons, growth, limits, libraries }) {
  const hasOurs = libraries.includes(OURS);
  return {
    comparisons: comparisons.map((row) => judgeComparison(row, samples, libraries)),
    growth: hasOurs ? growth.map((row) => judgeGrowth(row, samples)) : [],
    limits: hasOurs ? limits.map((row) => judgeLimit(row, samples)) : [],
  };
}
