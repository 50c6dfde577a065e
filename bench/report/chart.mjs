// Draws the tables' ratios to the best peer, as bars that start at 1 on a logarithmic scale.
import { RUNTIME_NAMES } from '../rows.mjs';
import { byKind } from './tables.mjs';

const PANEL = { width: 480, top: 84, height: 372 };
const PLOT = { left: 215, width: 200 };
const MARGIN = 16;
const COLORS = { node: '#0b62d6', bun: '#e08a1e', deno: '#1a7f64' };
const MOST_TICKS = 7;

const text = (x, y, content, attributes = '') =>
  `<text x="${x}" y="${y}" ${attributes}>${content}</text>`;

/** Whole powers of two that span every ratio. Both panels share them. */
function scaleOf(rows) {
  const powers = rows.map((row) => Math.log2(row.toPeer.median));
  const least = Math.floor(Math.min(-1, ...powers));
  const most = Math.ceil(Math.max(1, ...powers));
  const all = Array.from({ length: most - least + 1 }, (_, i) => least + i);
  const step = Math.ceil(all.length / MOST_TICKS);
  return {
    ticks: all.filter((power) => power % step === 0).map((power) => 2 ** power),
    x: (ratio) =>
      Math.round(PLOT.left + (PLOT.width * (Math.log2(ratio) - least)) / (most - least)),
  };
}

function gridLine(tick, { x }) {
  const color = tick === 1 ? '#1f2328' : '#d8dee4';
  return [
    `<path d="M${x(tick)} 0V${PANEL.height}" stroke="${color}"/>`,
    text(x(tick), PANEL.height + 15, tick < 1 ? `1/${1 / tick}` : tick, 'text-anchor="middle"'),
  ];
}

function bar({ toPeer: { median }, runtime }, middle, { x }) {
  const [left, right] = [x(Math.min(median, 1)), x(Math.max(median, 1))];
  const width = Math.max(right - left, 1);
  return [
    `<rect x="${left}" y="${middle - 6}" width="${width}" height="12" fill="${COLORS[runtime]}"/>`,
    text(right + 5, middle + 4, median.toFixed(2)),
  ];
}

/** `groups` holds a label and its rows for each line. */
function panel(heading, groups, index, scale) {
  const lines = groups.flatMap(([label, rows], line) => {
    const middle = Math.round(((line + 0.5) * PANEL.height) / groups.length);
    return [
      text(PLOT.left - 8, middle + 4, label.replaceAll('`', ''), 'text-anchor="end"'),
      ...rows.flatMap((row, i) => bar(row, middle + (i - (rows.length - 1) / 2) * 14, scale)),
    ];
  });
  return [
    `<g transform="translate(${MARGIN + index * PANEL.width} ${PANEL.top})">`,
    text(0, -14, heading, 'font-size="13" font-weight="bold"'),
    ...scale.ticks.flatMap((tick) => gridLine(tick, scale)),
    ...lines,
    '</g>',
  ];
}

const legend = (left) =>
  Object.entries(RUNTIME_NAMES).flatMap(([runtime, name], i) => [
    `<rect x="${left + i * 64}" y="18" width="12" height="12" fill="${COLORS[runtime]}"/>`,
    text(left + i * 64 + 17, 28, name),
  ]);

export function drawChart(comparisons) {
  const { idle, busy } = byKind(comparisons);
  const timed = idle.filter((row) => row.field === 'cpu');
  const scale = scaleOf([...timed, ...busy]);
  const workloads = [...new Set(busy.map((row) => row.workTitle))];
  const busyGroups = workloads.map((name) => [name, busy.filter((row) => row.workTitle === name)]);
  const idleGroups = timed.map((row) => [row.title, [row]]);
  const width = MARGIN + 2 * PANEL.width;
  const height = PANEL.top + PANEL.height + 2 * MARGIN;
  const caption = 'This package ÷ the best peer, on a logarithmic scale. Left of 1, it takes less.';
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="11" fill="#1f2328">`,
    `<rect width="${width}" height="${height}" fill="#ffffff"/>`,
    text(MARGIN, 28, caption, 'font-size="13"'),
    ...legend(width - 220),
    ...panel('Wall time in a busy program', busyGroups, 0, scale),
    ...panel('CPU time in an idle program', idleGroups, 1, scale),
    '</svg>\n',
  ].join('\n');
}
