// The results as Markdown, which also reads well in a terminal.
import { OURS, RUNTIME_NAMES } from '../rows.mjs';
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

function wordFor({ isMet, isTolerable }) {
  if (isMet) return 'met';
  return isTolerable ? 'tolerable' : 'MISSED';
}

const JUDGED = {
  Target: ({ target }) => target.text,
  Verdict: ({ verdict }) =>
    verdict && `${wordFor(verdict)}${verdict.isSure ? '' : ', within the noise'}`,
};

export const byKind = (comparisons) => ({
  idle: comparisons.filter((row) => !row.isBusy),
  busy: comparisons.filter((row) => row.isBusy),
});

/** What the benchmark prints. */
export function formatVerdicts({ comparisons, growth, limits }, libraries) {
  const verdicts = [...comparisons, ...growth, ...limits].flatMap((row) => row.verdict ?? []);
  const { idle, busy } = byKind(comparisons);
  const byLibrary = (field) =>
    Object.fromEntries(libraries.map((name) => [nameOf(name), (row) => figure(row[field][name])]));
  return [
    ...tableOf(idle, { 'CPU time and memory': titleWithUnit, ...byLibrary('figures') }),
    ...tableOf(
      comparisons.filter((row) => row.wall),
      { 'Wall time': titleWithUnit, ...byLibrary('wall') },
    ),
    ...tableOf(busy, { 'Wall time under other work': titleWithUnit, ...byLibrary('figures') }),
    ...tableOf(busy, { 'Turns of the loop': title, ...byLibrary('turns') }),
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
      'Per item': titleWithUnit,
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

/** A line for each workload, and a column for each runtime. */
function busyTable(rows) {
  const columns = Object.entries(RUNTIME_NAMES).map(([runtime, name]) => [
    name,
    ({ family }) =>
      ratio(rows.find((row) => row.family === family && row.runtime === runtime).toPeer),
  ]);
  const lines = rows.filter((row) => row.runtime === 'node');
  return tableOf(lines, { Workload: (row) => row.workTitle, ...Object.fromEntries(columns) })[0];
}

/** The tables of docs/performance.md. */
export function formatSections({ comparisons, growth, limits }) {
  const { idle, busy } = byKind(comparisons);
  const [results] = tableOf(idle, {
    Workload: title,
    'This package': (row) => `${number(row.figures[OURS].median)} ${row.unit}`,
    '÷ best peer': (row) => ratio(row.toPeer),
    'Best peer': (row) => nameOf(row.toPeer.rival),
    '÷ C': (row) => ratio(row.toC),
  });
  const [scale] = tableOf([...growth, ...limits], {
    Measurement: title,
    Result: (row) => (row.ratio ? ratio(row.ratio) : `${figure(row.figure)} ${row.unit}`),
  });
  return { busy: busyTable(busy), results, scale };
}

const IN_README = [
  'start',
  'proxy',
  'serve-100',
  'signal-receive',
  'tree-send',
  'tree-receive',
  'bytes-send',
  'bytes-receive',
];

/** The table of README.md. */
export function formatSummary({ comparisons }) {
  const { idle, busy } = byKind(comparisons);
  const ratioOf = (row) => row.toPeer.median;
  const idleLines = IN_README.map((id) => idle.find((row) => row.id === id)).map((row) => [
    row.title,
    ratioOf(row).toFixed(2),
  ]);
  const busyLines = Object.entries(RUNTIME_NAMES).map(([runtime, name]) => {
    const ratios = busy.filter((row) => row.runtime === runtime).map(ratioOf);
    return [
      `Wall time of calls and signals in a busy program, on ${name}`,
      `${Math.min(...ratios).toFixed(2)} to ${Math.max(...ratios).toFixed(2)}`,
    ];
  });
  return table(['Workload', 'Ratio'], [...idleLines, ...busyLines]);
}
