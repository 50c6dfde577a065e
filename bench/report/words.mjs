// How the tables and the chart write figures.
import { C, OTHER, OURS } from '../rows.mjs';

export const nameOf = (library) =>
  ({ [C]: 'C', [OURS]: 'this package', [OTHER]: 'the other build' })[library] ?? library;

export const number = (value) =>
  value.toLocaleString('en-US', { minimumSignificantDigits: 3, maximumSignificantDigits: 3 });

const withInterval = (write) => (estimate) => {
  if (!estimate) return '';
  const { median, low, high } = estimate;
  return low === high ? write(median) : `${write(median)} (${write(low)}–${write(high)})`;
};

export const figure = withInterval(number);
export const ratio = withInterval((value) => value.toFixed(2));
