// Turns samples into medians, ratios and verdicts.
import { C, LINEAR, OURS, PEERS } from '../rows.mjs';
import { estimate, estimateRatio } from './statistics.mjs';

/** The median decides. The verdict is sure if the whole interval is on one side of the target. */
function verdictOn(figure, { most, atWorst = most }) {
  if (!figure || most === undefined) return undefined;
  return {
    isMet: figure.median <= most,
    isTolerable: figure.median <= atWorst,
    isSure: figure.high <= most || figure.low > most,
  };
}

function judgeComparison(row, samples, libraries) {
  const valuesOf = (library, field = row.field) =>
    samples.get([library, row.runtime, row.jobOf(library)]).map((each) => each[field] / row.per);
  const byLibrary = (field) =>
    Object.fromEntries(libraries.map((name) => [name, estimate(valuesOf(name, field))]));
  // The best rival is the one that we do worst against.
  const against = (rivals) =>
    rivals
      .map((rival) => ({ rival, ...estimateRatio(valuesOf(OURS), valuesOf(rival)) }))
      .filter(({ median }) => median)
      .sort((a, b) => b.median - a.median)[0];
  const ratio = against(row.target.against);
  return {
    ...row,
    figures: byLibrary(row.field),
    wall: row.field === 'cpu' ? byLibrary('wall') : undefined,
    turns: row.isBusy ? byLibrary('turns') : undefined,
    toPeer: against(PEERS),
    toC: against([C]),
    ratio,
    verdict: verdictOn(ratio, row.target),
  };
}

function judgeGrowth(row, samples) {
  const [small, large] = [row.small, row.large].map(({ job, per }) =>
    samples.get([row.id, job]).map((each) => each[row.field] / per),
  );
  const ratio = estimateRatio(large, small);
  const figures = { small: estimate(small), large: estimate(large) };
  return {
    title: row.title,
    unit: row.unit,
    ...figures,
    ratio,
    target: LINEAR,
    verdict: verdictOn(ratio, LINEAR),
  };
}

function judgeLimit(row, samples) {
  const figure = estimate(samples.get([row.id, row.job]).map((each) => each[row.field]));
  return { ...row, figure, verdict: verdictOn(figure, row.target) };
}

export function judge(samples, { comparisons, growth, limits, libraries }) {
  const hasOurs = libraries.includes(OURS);
  return {
    comparisons: comparisons.map((row) => judgeComparison(row, samples, libraries)),
    growth: hasOurs ? growth.map((row) => judgeGrowth(row, samples)) : [],
    limits: hasOurs ? limits.map((row) => judgeLimit(row, samples)) : [],
  };
}
