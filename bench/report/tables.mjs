// The results as Markdown, which also reads well in a terminal.
import { OURS } from '../rows.mjs';
import { figure, nameOf, number, ratio } from './words.mjs';

export function table(header, rows) {
  const widths = header.map((_, i) => Math.max(...[header, ...rows].map((row) => row[i].length)));
  const line = (cells) => `| ${cells.map((cell, i) => cell.padEnd(widths[i])).join(' | ')} |`;
  const rule = widths.map((width) => '-'.repeat(width));
  return [header, rule, ...rows].map(line).join('\n');
}

/** `columns` maps each heading to what it shows of a row. */
function tableOf(rows, columns) {
  if (rows.length === 0) return [];
  const cells = (row) => Object.values(columns).map((show) => show(row) ?? '');
  return [table(Object.keys(columns), rows.map(cells))];
}

const title = (row) => row.title;
const titleWithUnit = (row) => `${row.title} (${row.unit})`;

const JUDGED = {
  Target: ({ target }) => target.text,
  Verdict: ({ verdict }) =>
    verdict && `${verdict.isMet ? 'met' : 'MISSED'}${verdict.isSure ? '' : ', within the noise'}`,
};

/** What the benchmark prints. */
export function formatVerdicts({ comparisons, growth, limits }, libraries) {
  const verdicts = [...comparisons, ...growth, ...limits].flatMap((row) => row.verdict ?? []);
  const byLibrary = (field) =>
    Object.fromEntries(libraries.map((name) => [nameOf(name), (row) => figure(row[field][name])]));
  return [
    ...tableOf(comparisons, { 'CPU time and memory': titleWithUnit, ...byLibrary('figures') }),
    ...tableOf(
      comparisons.filter((row) => row.wall),
      { 'Wall time': titleWithUnit, ...byLibrary('wall') },
    ),
    ...tableOf(
      comparisons.filter((row) => row.ratio),
      {
        Workload: title,
        'Ours ÷ theirs': (row) => ratio(row.ratio),
        Against: (row) => nameOf(row.ratio.rival),
        'At most': (row) => row.target.most?.toFixed(2),
        ...JUDGED,
      },
    ),
    ...tableOf(growth, {
      'CPU time per item (µs)': title,
      Small: (row) => figure(row.small),
      Large: (row) => figure(row.large),
      'Large ÷ small': (row) => ratio(row.ratio),
      ...JUDGED,
    }),
    ...tableOf(limits, { Limit: titleWithUnit, Measured: (row) => figure(row.figure), ...JUDGED }),
    `Targets met: ${verdicts.filter(({ isMet }) => isMet).length} of ${verdicts.length}. ` +
      'Each figure is a median, with its 95% confidence interval in brackets; for a limit, the range.',
  ].join('\n\n');
}

/** The tables of docs/performance.md. */
export function formatSections({ comparisons, growth, limits }) {
  const [results] = tableOf(comparisons, {
    Workload: title,
    'This package': (row) => `${number(row.figures[OURS].median)} ${row.unit}`,
    '÷ the best other library': (row) => ratio(row.toPeer),
    'Which is': (row) => nameOf(row.toPeer.rival),
    '÷ C on libdbus': (row) => ratio(row.toC),
  });
  const [scale] = tableOf([...growth, ...limits], {
    Measurement: title,
    Result: (row) => (row.ratio ? `${ratio(row.ratio)} ×` : `${figure(row.figure)} ${row.unit}`),
  });
  return { results, scale };
}
