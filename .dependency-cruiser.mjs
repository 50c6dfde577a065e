// Which files of lib/ may import which. `npm run lint` checks it. Imports of types count too.

/** From the bottom up. Each may import those in earlier rows, and no other in its own. */
const LAYERS = [
  ['support'],
  ['addon'],
  ['values'],
  ['codec', 'description'],
  ['channel'],
  ['transport'],
  ['handles', 'client', 'service'],
  ['bus'],
  ['index.ts'],
  ['bundle.ts'],
  ['cli', 'testing', 'interfaces'],
];

/** The only circles allowed: `from` imports types from `to`, because the two types need each other. */
const MUTUAL_TYPES = [
  { from: 'lib/values/type-parser.ts', to: 'lib/values/variant.ts' },
  { from: 'lib/handles/message-cursor.ts', to: 'lib/handles/message.ts' },
  { from: 'lib/handles/message-writer.ts', to: 'lib/handles/message.ts' },
];

const inside = (layers) => `^lib/(${layers.join('|')})(/|$)`;
const forbid = (name, from, to) => ({ name, severity: 'error', from, to });

const mutual = MUTUAL_TYPES.map(({ from }) => from).join('|');

const layerRules = LAYERS.flatMap((row, index) =>
  row.map((layer) => {
    const allowed = inside([layer, ...LAYERS.slice(0, index).flat()]);
    return forbid(`layer-${layer}`, { path: inside([layer]) }, { pathNot: allowed });
  }),
);

export default {
  forbidden: [
    ...layerRules,
    forbid('in-no-layer', { pathNot: inside(LAYERS.flat()) }, {}),
    forbid('circle', { pathNot: mutual }, { circular: true, viaOnly: { pathNot: mutual } }),
    ...MUTUAL_TYPES.flatMap(({ from, to }) => [
      forbid('circle', { path: from }, { circular: true, pathNot: to }),
      forbid('types-only', { path: from }, { path: to, dependencyTypesNot: ['type-only'] }),
    ]),
  ],
  options: { includeOnly: '^lib/', tsPreCompilationDeps: true },
};
