// What a view makes of a snapshot that differs from what it holds, or from what was announced.
import { Variant } from 'libdbus';
import { expect, test } from 'vitest';
import { EarlySignals } from '../../../lib/client/views/early-signals.js';
import { NAME, PATH, record, Thing } from '../../harness/thing.js';
import { all, level, setUp } from './scripted-service.js';

const text = (name, value) => [name, { signature: 's', value }];

test('a reload tells only of what differs, and again of a type that is still wrong', async () => {
  const { bus, add, answer, change } = await setUp();
  const errors = record(bus, 'handlerError');
  const changes = [];
  const watching = bus.proxy(Thing, NAME, PATH).watch((changed) => changes.push(changed));
  await answer('GetAll', all(1));
  const live = await watching;
  const reload = async (properties, label) => {
    add('/', PATH);
    await answer('GetAll', { signature: 'a{sv}', body: [[...properties, text('Label', label)]] });
    await live.until(({ Label }) => Label === label);
  };

  await reload(level(1), 'a');
  change([text('Level', 'high')]);
  await reload([text('Level', 'high')], 'b');
  expect(changes).toStrictEqual([{ Label: 'a' }, { Level: undefined }, { Label: 'b' }]);
  expect(errors).toHaveLength(2);
});

const [one, two] = [new Variant('u', 1), new Variant('u', 2)];

test.each([
  ['a change that it shows', [['changed', { A: one }]], []],
  ['a change that it lacks', [['changed', { A: two }]], ['A']],
  ['an invalidation', [['changed', { C: undefined }]], ['C']],
  ['an addition with fewer properties', [['added', { A: one }]], ['B']],
  [
    'an addition and a change',
    [
      ['added', { A: two }],
      ['changed', { B: one }],
    ],
    ['A'],
  ],
  [
    'a change and an addition',
    [
      ['changed', { C: two }],
      ['added', { A: one, B: one }],
    ],
    [],
  ],
])('what is disputed in a snapshot after %s', (_, signals, disputed) => {
  const early = new EarlySignals();
  for (const [kind, changes] of signals) early.note(kind, PATH, NAME, changes);
  const places = early.reconcile({ [PATH]: { [NAME]: { A: one, B: one } } });
  expect(places).toEqual(disputed.map((property) => [PATH, NAME, property]));
});

test('early signals are remembered up to 100,000 entries, of which a repeat takes none', () => {
  const early = new EarlySignals();
  for (let index = 0; index < 99_997; index++) early.note('removed', `/${index}`, NAME);
  for (const A of [one, two, one]) early.note('changed', PATH, NAME, { A });
  expect(early.isComplete).toBe(true);
  early.note('changed', PATH, NAME, { B: one });
  expect(early.isComplete).toBe(false);
  early.note('removed', PATH, NAME);
  expect(early.isComplete).toBe(false);
});
