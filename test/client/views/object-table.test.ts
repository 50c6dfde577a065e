// The real limit is too large for a quick test.
import { Variant } from 'libdbus';
import { expect, test } from 'vitest';
import { ObjectTable } from '../../../lib/client/views/object-table.js';

const ONE = new Variant('u', 1);

test('a full table says so once, still takes changes, and has room again after a removal', () => {
  const reports = [];
  const table = new ObjectTable((limit) => reports.push(limit), 3);
  expect(table.add('/a', { 'a.b': { A: ONE, B: ONE } })).toEqual({ 'a.b': { A: 1, B: 1 } });
  expect(reports).toEqual([]);
  expect(table.add('/b', { 'a.b': {} })).toBeUndefined();
  expect(table.change('/a', 'a.b', { A: new Variant('u', 2), C: ONE })).toEqual({ A: 2 });
  expect(reports).toEqual([3]);

  const changed = table.change('/a', 'a.b', { B: undefined, None: undefined, C: ONE, D: ONE });
  expect(changed).toStrictEqual({ B: undefined, C: 1 });
  expect(table.objects).toStrictEqual({ '/a': { 'a.b': { A: 2, C: 1 } } });
  expect(reports).toEqual([3, 3]);

  expect(table.remove('/a', ['a.b', 'a.c'])).toEqual(['a.b']);
  table.add('/b', { 'a.b': { A: ONE, B: ONE, C: ONE } });
  expect(table.objects).toStrictEqual({ '/b': { 'a.b': { A: 1, B: 1 } } });
});
