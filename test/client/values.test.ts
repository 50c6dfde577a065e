import { DBusError, Variant } from 'libdbus';
import { beforeAll, describe, expect, test } from 'vitest';
import { describeBody, MIRROR, privateBus, startMirror } from '../harness/index.js';
import { failureOf, open, rawService, THING, TICK } from '../harness/thing.js';

let daemon, bus;
beforeAll(async () => {
  daemon = await privateBus();
  await startMirror(daemon);
  bus = await open(daemon);
});

const echo = (signature, ...body) => bus.call({ ...MIRROR, member: 'Echo', signature, body });
const seenAs = (signature, ...body) => bus.call({ ...MIRROR, member: 'Describe', signature, body });

describe('that one send fails with its location, and the next call works', () => {
  const url = 'https://example.com/a';
  const cyclic = {};
  cyclic.self = cyclic;
  test.each([
    ['a URL as the path in the header', () => ({ path: url }), /^path/],
    [
      'a URL as an object path in a variant',
      () => ({ signature: 'a{sv}', body: [{ at: new Variant('o', url) }] }),
      /argument 1 \["at"\]/,
    ],
    ['a bad bus name', () => ({ destination: 'nodots' }), /^destination/],
    ['a bad interface name', () => ({ interface: 'a..b' }), /^interface/],
    ['a bad member name', () => ({ member: 'a.b' }), /^member/],
    ['NUL', () => ({ signature: 'sas', body: ['', ['', 'a\0b']] }), /argument 2 ?\[1\]/],
    ['a lone surrogate', () => ({ signature: 's', body: ['\ud800'] }), /argument 1/],
    ['()', () => ({ signature: '()', body: [[]] }), /signature/],
    ['a{vs}', () => ({ signature: 'a{vs}', body: [{}] }), /signature/],
    ['33 nested arrays', () => ({ signature: `${'a'.repeat(33)}y`, body: [[]] }), /signature/],
    [
      'a 256-byte signature',
      () => ({ signature: 'y'.repeat(256), body: Array(256).fill(0) }),
      /signature/,
    ],
    ['the reserved Local path', () => ({ path: '/org/freedesktop/DBus/Local' }), /^path/],
    ['a cyclic value', () => ({ signature: 'v', body: [cyclic] }), /argument 1 \["self"\]/],
    ['null', () => ({ signature: 'ss', body: ['', null] }), /argument 2.*null/],
    ['a bare number in a variant', () => ({ signature: 'v', body: [1] }), /argument 1.*Variant/],
  ])('%s', async (_, make, location) => {
    const error = await failureOf(bus.call({ ...MIRROR, member: 'Echo', ...make() }));
    expect(error.code).toMatch(/^ERR_DBUS_/);
    expect(error.message).toMatch(location);
    expect(() => bus.emitSignal({ ...TICK, ...make() })).toThrow(location);
    expect(await echo('s', 'next')).toBe('next');
  });

  test('a bad error name', () => {
    expect(() => new DBusError('nodots', 'text')).toThrow(/^errorName/);
  });
});

test('both int64 limits, the uint64 maximum and 2^53+1 are exact, and overflow is refused', async () => {
  const values = [-(2n ** 63n), 2n ** 63n - 1n, 2n ** 64n - 1n, 2n ** 53n + 1n];
  expect(await seenAs('xxtx', ...values)).toBe(describeBody('xxtx', values));
  expect(await echo('xxtx', ...values)).toEqual(values);
  for (const [type, value] of [
    ['x', 2n ** 63n],
    ['x', -(2n ** 63n) - 1n],
    ['t', 2n ** 64n],
    ['t', -1],
    ['x', 2 ** 53],
  ]) {
    await expect(echo(type, value)).rejects.toThrow(/argument 1: expected u?int64/);
  }
});

test('bytes at top level, in v, in aay, empty or as a slice are ay out and Buffer back', async () => {
  const slice = new Uint8Array([0, 1, 2, 3]).subarray(1, 3);
  const sent = [[1, 2], slice, [slice, []], new Uint8Array(), slice];
  const bytes = Buffer.from([1, 2]);
  const received = [
    bytes,
    new Variant('ay', bytes),
    [bytes, Buffer.alloc(0)],
    Buffer.alloc(0),
    bytes,
  ];
  expect(await seenAs('ayvaayayay', ...sent)).toBe(describeBody('ayvaayayay', received));
  expect(await echo('ayvaayayay', ...sent)).toStrictEqual(received);
});

test('keeping a small byte array does not keep its message', async () => {
  const [small] = await echo('ays', [1], 'x'.repeat(1 << 20));
  expect(small.buffer.byteLength).toBeLessThanOrEqual(Buffer.poolSize);
});

test.each([
  ['a{qv}', new Map([[65535, new Variant('y', 1)]])],
  ['a{tv}', new Map([[2n ** 64n - 1n, new Variant('n', -1)]])],
  ['a{ov}', { '/a': new Variant('d', 1) }],
  [
    'a{bs}',
    new Map([
      [true, 'yes'],
      [false, 'no'],
    ]),
  ],
])('the keys of %s keep type and value, and can be sent again', async (signature, value) => {
  const received = await echo(signature, value);
  expect(received).toEqual(value);
  expect(await seenAs(signature, received)).toBe(describeBody(signature, [value]));
});

test('a peer that writes big-endian gives the same values, in replies and signals', async () => {
  const service = await rawService(daemon);
  const signature = 'nqiuxtdsaua{sv}';
  const plain = [-2, 258, -3, 66051, -4n, 2n ** 63n + 5n, 1.5, 'é', [1, 256]];
  const message = {
    bigEndian: true,
    signature,
    body: [...plain, [['k', { signature: 'u', value: 7 }]]],
  };
  const expected = [...plain, { k: new Variant('u', 7) }];
  using signals = await bus.subscribe(TICK);
  const call = bus.call({ ...THING, member: 'Ask' });
  service.reply(await service.next({ member: 'Ask' }), message);
  service.send({ type: 'signal', ...TICK, ...message });
  expect(await call).toEqual(expected);
  expect((await signals.next()).value.body).toEqual(expected);
});
