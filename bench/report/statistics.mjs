/**
 * How many values can be dropped from each end of `count` sorted ones, while the rest still span
 * the true median with 95% confidence. It assumes nothing about their distribution. With under
 * six values even their whole range is less sure than that.
 */
function spare(count) {
  let chance = 0.5 ** count;
  let tail = chance;
  for (let dropped = 0; ; dropped++) {
    chance *= (count - dropped) / (dropped + 1);
    tail += chance;
    if (tail > 0.025) return dropped;
  }
}

/** The median, and the ends of its confidence interval. */
export function estimate(values) {
  if (values.length === 0) return undefined;
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  const dropped = spare(sorted.length);
  return {
    median: (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2,
    low: sorted[dropped],
    high: sorted.at(-1 - dropped),
  };
}

/** Of the ratios of values that were measured side by side, so that the machine's moods cancel. */
export const estimateRatio = (ours, theirs) =>
  theirs.length === 0 ? undefined : estimate(ours.map((value, round) => value / theirs[round]));
