// How the tables and the chart write figures.
import { C, OURS } from '../rows.mjs';

export const nameOf = (library) => ({ [C]: 'C', [OURS]: 'this package' })[library] ?? library;

export const number = (value) =>
  value.toLocaleString('en-US', { minimumSignificantDigits: 3, maximumSignificantDigits: 3 });

export const comparison = ({ ratio, rival }) =>
  ratio <= 1
    ? `${(1 / ratio).toFixed(2)}× less than ${nameOf(rival)}`
    : `${ratio.toFixed(2)}× as much as ${nameOf(rival)}`;
