// The results as Markdown, which also reads well in a terminal.
import { MAX_GROWTH } from '../rows.mjs';
import { comparison, nameOf, number } from './words.mjs';

const figure = (summary) =>
  summary ? `${number(summary.median)} (${number(summary.min)}–${number(summary.max)})` : '';

const verdict = (met) => (met === undefined ? '' : met ? 'met' : '**missed**');

function section(title, header, rows) {
  if (rows.length === 0) return [];
  const widths = header.map((_, i) => Math.max(...[header, ...rows].map((row) => row[i].length)));
  const line = (cells) => `| ${cells.map((cell, i) => cell.padEnd(widths[i])).join(' | ')} |`;
  const rule = widths.map((width) => '-'.repeat(width));
  return [`### ${title}`, [header, rule, ...rows].map(line).join('\n')];
}

export function formatTables({ comparisons, growth, limits }, libraries) {
  const names = libraries.map(nameOf);
  const cells = (figures) => libraries.map((library) => figure(figures[library]));
  const verdicts = [...comparisons, ...growth, ...limits].filter((row) => row.met !== undefined);
  return [
    `Targets met: ${verdicts.filter((row) => row.met).length} of ${verdicts.length}. ` +
      'Each figure is the median of the rounds, with their lowest and highest in brackets.',
    ...section(
      'Against the targets',
      ['Workload', 'This package', 'Target', 'Verdict'],
      comparisons
        .filter((row) => row.rival)
        .map((row) => [row.title, comparison(row), row.target.text, verdict(row.met)]),
    ),
    ...section(
      'CPU time per operation, start-up time and memory',
      ['Workload', ...names],
      comparisons.map((row) => [`${row.title} (${row.unit})`, ...cells(row.figures)]),
    ),
    ...section(
      'Wall time per operation',
      ['Workload', ...names],
      comparisons.filter((row) => row.wall).map((row) => [`${row.title} (µs)`, ...cells(row.wall)]),
    ),
    ...section(
      'Growth',
      ['CPU time per item (µs)', 'Small', 'Ten times that', 'Ratio', 'Target', 'Verdict'],
      growth.map((row) => [
        row.title,
        figure(row.small),
        figure(row.large),
        `${row.ratio.toFixed(2)}×`,
        `at most ${MAX_GROWTH}×`,
        verdict(row.met),
      ]),
    ),
    ...section(
      'Under load',
      ['Measurement', 'Time (ms)', 'Target', 'Verdict'],
      limits.map((row) => [
        row.title,
        figure(row.figure),
        row.limit ? `under ${row.limit}` : '',
        verdict(row.met),
      ]),
    ),
  ].join('\n\n');
}
