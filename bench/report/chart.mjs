// Draws one panel of bars for each compared row. Every panel has its own scale, from zero.
import { C, OURS, PEERS } from '../rows.mjs';
import { nameOf, number } from './words.mjs';

const COLUMNS = 3;
// A bar this many times longer than ours is cut, so that it does not flatten the others.
const OFF_SCALE = 20;
const PANEL = { width: 320, height: 130 };
const BAR = { left: 82, top: 20, length: 170, height: 12, step: 17 };
const [MARGIN, HEADING] = [16, 52];
const COLORS = {
  [OURS]: '#0b62d6',
  [C]: '#d3d7dc',
  peer: '#8c959f',
};

const text = (x, y, content, attributes = '') =>
  `<text x="${x}" y="${y}" ${attributes}>${content}</text>`;

function bar(library, { median, low, high }, index, scale) {
  const y = BAR.top + index * BAR.step;
  const x = (value) => Math.round(BAR.left + Math.min(value * scale, BAR.length));
  const isCut = Math.round(median * scale) > BAR.length;
  const fill = COLORS[library] ?? COLORS.peer;
  return [
    text(BAR.left - 6, y + 10, nameOf(library), 'text-anchor="end"'),
    `<rect x="${BAR.left}" y="${y}" width="${x(median) - BAR.left}" height="${BAR.height}" fill="${fill}"/>`,
    isCut
      ? `<path d="M${x(high) - 20} ${y + BAR.height + 2}l6 -16" stroke="#ffffff" stroke-width="4"/>`
      : `<path d="M${x(low)} ${y + BAR.height / 2}H${x(high)}" stroke="#1f2328"/>`,
    text(x(high) + 5, y + 10, number(median)),
  ];
}

function panel(row, index) {
  const libraries = [OURS, ...PEERS, C].filter((library) => row.figures[library]);
  const onScale = libraries
    .map((library) => row.figures[library])
    .filter(({ median }) => median < OFF_SCALE * row.figures[OURS].median);
  const scale = BAR.length / Math.max(...onScale.map(({ high }) => high));
  const x = MARGIN + (index % COLUMNS) * PANEL.width;
  const y = HEADING + Math.floor(index / COLUMNS) * PANEL.height;
  return [
    `<g transform="translate(${x} ${y})">`,
    text(0, 10, `${row.title} (${row.unit})`, 'font-size="12" font-weight="bold"'),
    ...libraries.flatMap((library, i) => bar(library, row.figures[library], i, scale)),
    '</g>',
  ];
}

export function drawChart(rows) {
  const width = MARGIN + COLUMNS * PANEL.width;
  const height = HEADING + Math.ceil(rows.length / COLUMNS) * PANEL.height;
  const caption =
    'CPU time per operation, and memory. Shorter is better. ' +
    'Bars are medians; lines are their 95% intervals; broken bars are off the scale.';
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="11" fill="#1f2328">`,
    `<rect width="${width}" height="${height}" fill="#ffffff"/>`,
    text(MARGIN, 28, caption, 'font-size="12"'),
    ...rows.flatMap(panel),
    '</svg>\n',
  ].join('\n');
}
