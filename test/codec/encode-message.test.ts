import { open } from 'node:fs/promises';
import { setImmediate } from 'node:timers/promises';
import { runInNewContext } from 'node:vm';
import { describe, expect, it, vi } from 'vitest';
import { WireMessage } from '../../lib/codec/decode-message.js';
import { checkValue, encodeMessage } from '../../lib/codec/encode-message.js';
import { MessageType } from '../../lib/values/header.js';
import { UnixFd } from '../../lib/values/descriptors/unix-fd.js';
import { Variant } from '../../lib/values/variant.js';
import { encode, header, hex, roundTrip, thrownBy } from '../harness/codec.js';

describe('the bytes', () => {
  it('are those of the specification, whatever the buffer held before', () => {
    const expected = hex(`
      6c 01 01 01  17000000  01000000  2c000000
      01 01 6f 00  02000000  2f6100 0000000000
      03 01 73 00  01000000  4d00 000000000000
      08 01 67 00  06 796178767173 00  00000000
      07 000000  00000000
      01 6e 00 00  feff
      0201
      02000000 c3a9 00`);
    // The second round takes the header's names from the cache.
    for (let round = 0; round < 2; round++) {
      encode('ay', [Buffer.alloc(200, 0xff)], { path: `/${'x'.repeat(100)}` });
      const values = [7, [], new Variant('n', -2), 0x102, 'é'];
      expect(encode('yaxvqs', values, { flags: 1 })).toEqual(expected);
    }
  });
});

describe('the header', () => {
  it('carries every field', () => {
    const fields = header({
      type: MessageType.Error,
      flags: 7,
      replySerial: 0xffffffff,
      path: `/${'p'.repeat(300)}`,
      interface: 'a.b',
      member: 'Member',
      errorName: 'c.d',
      destination: ':1.2',
    });
    expect(new WireMessage(encode('', [], fields), 0)).toMatchObject({ ...fields, serial: 1 });
  });

  it.each([
    ['path', { path: 'http://a' }],
    ['path', { path: '/org/freedesktop/DBus/Local' }],
    ['path', { path: undefined }],
    ['interface', { interface: 'org.freedesktop.DBus.Local' }],
    ['interface', { interface: null }],
    ['interface', { type: MessageType.Signal }],
    ['member', { member: 'a.b' }],
    ['member', { member: undefined }],
    ['errorName', { errorName: 'M' }],
    ['errorName', { type: MessageType.Error, replySerial: 1 }],
    ['destination', { destination: 'a..b' }],
  ])('names a bad %s in %o', (label, fields) => {
    const error = thrownBy(() => encode('', [], fields));
    expect(error.code).toBe('ERR_DBUS_INVALID_NAME');
    expect(error.message.split(':')[0]).toBe(label);
  });

  it.each([{ type: 0 }, { flags: 256 }, { replySerial: -1 }, { type: MessageType.MethodReturn }])(
    'refuses %o',
    (fields) =>
      expect(thrownBy(() => encode('', [], fields)).code).toBe('ERR_DBUS_INVALID_ARGUMENT'),
  );

  it('refuses a bad signature or count', () => {
    expect(thrownBy(() => encode('a{vs}', [{}])).code).toBe('ERR_DBUS_INVALID_SIGNATURE');
    expect(() => encode('su', ['a'])).toThrow('expected 2 values for the signature "su", got 1');
    expect(() => encode('', [1])).toThrow('expected 0 values');
    expect(() => encode('s', 'a' as never)).toThrow('expected an array of 1 value');
  });
});

describe('accepted forms', () => {
  it.each<[string, unknown, unknown]>([
    ['x', -Number.MAX_SAFE_INTEGER, -(2n ** 53n) + 1n],
    ['t', 2n ** 53n + 1n, 2n ** 53n + 1n],
    ['u', -0, 0],
    ['ay', [1, 255], Buffer.of(1, 255)],
    ['ay', Uint8Array.of(1, 2, 3).subarray(1), Buffer.of(2, 3)],
    ['ay', new Uint8Array(), Buffer.of()],
    ['an', Int16Array.of(9, -1).subarray(1), [-1]],
    ['aq', Uint16Array.of(65535), [65535]],
    ['ai', Int32Array.of(-1), [-1]],
    ['au', Uint32Array.of(2 ** 31), [2 ** 31]],
    ['ax', BigInt64Array.of(-1n), [-1n]],
    ['at', BigUint64Array.of(2n ** 63n), [2n ** 63n]],
    ['ad', Float64Array.of(0.5), [0.5]],
    ['ad', new Float64Array(), []],
    ['a{su}', new Map([['a', 1]]), { a: 1 }],
    ['a{su}', Object.assign(Object.create(null), { a: 1 }), { a: 1 }],
    ['a{qs}', { 65535: 'a' }, new Map([[65535, 'a']])],
    ['a{ds}', { '-1.5': 'a' }, new Map([[-1.5, 'a']])],
    ['a{ts}', { '18446744073709551615': 'a' }, new Map([[2n ** 64n - 1n, 'a']])],
    ['a{bs}', { false: 'a' }, new Map([[false, 'a']])],
    ['v', 'a', new Variant('s', 'a')],
    ['v', false, new Variant('b', false)],
    ['v', Uint8Array.of(1), new Variant('ay', Buffer.of(1))],
    ['v', ['a'], new Variant('as', ['a'])],
    ['v', { a: {} }, new Variant('a{sv}', { a: new Variant('a{sv}', {}) })],
  ])('sends %s from %o', (signature, given, received) => {
    expect(roundTrip(signature, given)).toStrictEqual(received);
  });

  it('takes values from another realm', () => {
    const foreign = runInNewContext('[{ a: 1 }, new Map([[1, 2]]), Uint8Array.of(3), [4]]');
    const native = [{ a: 1 }, new Map([[1, 2]]), Buffer.of(3), [4]];
    expect(roundTrip('(a{su}a{uu}ayau)', foreign)).toStrictEqual(native);
  });
});

describe('refused values', () => {
  it.each<[string, unknown[]]>([
    ['y', [-1, 256, 0.5, NaN]],
    ['n', [-32769, 32768]],
    ['q', [-1, 65536]],
    ['i', [-(2 ** 31) - 1, 2 ** 31, Infinity]],
    ['u', [-1, 2 ** 32]],
    ['x', [-(2n ** 63n) - 1n, 2n ** 63n, 2 ** 53, 0.5, NaN]],
    ['t', [-1, -1n, 2n ** 64n]],
    ['h', [-1, 0.5]],
  ])('gives a RangeError for a number that %s cannot hold', (signature, values) => {
    for (const value of values) {
      const error = thrownBy(() => encode(signature, [value]));
      expect(error).toBeInstanceOf(RangeError);
      expect(error.code).toBe('ERR_DBUS_INVALID_VALUE');
    }
  });

  it.each<[string, unknown[]]>([
    ['u', ['1', 1n, true, new Variant('u', 1)]],
    ['x', ['1']],
    ['d', ['1', 1n]],
    ['b', [0, 'true']],
    [
      's',
      [1, new String('a'), 'a\0', '\ud800', `${'a'.repeat(100)}\0`, `${'a'.repeat(100)}\udc00`],
    ],
    ['o', ['', 'https://example.com']],
    ['g', ['()', 'y'.repeat(256)]],
    ['h', ['1', { fd: 1 }]],
    ['ay', ['ab', new Int8Array(1), new ArrayBuffer(1), { length: 0 }]],
    ['au', [new Int32Array(1), new Set([1])]],
    ['as', ['ab', new Uint8Array()]],
    ['(uu)', [[1], [1, 2, 3], { 0: 1, 1: 2, length: 2 }]],
    ['a{su}', [[], [['a', 1]], new Date(), new Set(), new Map([[1, 1]]), { a: undefined }]],
    ['a{uu}', [{ '': 1 }, { '01': 1 }, { '0x1': 1 }, { ' 1': 1 }, new Map([['1', 1]])]],
    [
      'a{xu}',
      [
        { '1.0': 1 },
        new Map<unknown, number>([
          [1, 1],
          [1n, 2],
        ]),
      ],
    ],
    ['a{bu}', [{ 1: 1 }]],
    [
      'v',
      [
        1,
        1n,
        [],
        [1],
        ['a', 1],
        new Map(),
        Object.assign(new Variant('u', 1), { signature: 'uu' }),
      ],
    ],
  ])('gives a TypeError for what is not %s', (signature, values) => {
    for (const value of [...values, null, undefined, Symbol()]) {
      const error = thrownBy(() => encode(signature, [value]));
      expect(error).toBeInstanceOf(TypeError);
      expect(error.code).toBe('ERR_DBUS_INVALID_VALUE');
      expect(error.message).toMatch(/^argument 1\b/);
    }
  });

  it.each<[string, unknown, string]>([
    [
      'a{sa{sv}}',
      { ipv4: { addresses: new Variant('au', [-1]) } },
      'argument 1 ["ipv4"]["addresses"][0]: expected uint32, got -1',
    ],
    [
      'a{t(ss)}',
      new Map([[5n, ['a', 'b\0']]]),
      'argument 1 [5n][1]: expected string, got "b\\u0000" (NUL at index 1 is not allowed)',
    ],
    [
      's',
      '😀\ud800',
      'argument 1: expected string, got "😀\\ud800" (a lone surrogate at index 2 is not allowed)',
    ],
    ['a{ys}', { 256: 'a' }, 'argument 1 [256]: invalid key: expected byte, got 256'],
    [
      'v',
      -5,
      "argument 1: expected a Variant, got -5 (state the type that the peer expects, such as new Variant('i', -5))",
    ],
  ])('says where and why in %s', (signature, value, message) => {
    expect(thrownBy(() => encode(signature, [value])).message).toBe(message);
  });

  it('numbers arguments after those that a message already has', () => {
    expect(() => encodeMessage(header({ signature: 'su' }), ['a', 'b'], 3)).toThrow(
      /^argument 5: /,
    );
  });

  it('checks a single value under a label', () => {
    checkValue('a{sau}', { k: [1] }, 'Count');
    expect(() => checkValue('a{sau}', { k: ['1'] }, 'Count')).toThrow(
      'Count ["k"][0]: expected uint32, got "1"',
    );
    expect(thrownBy(() => checkValue('uu', 1, 'Count')).code).toBe('ERR_DBUS_INVALID_SIGNATURE');
  });
});

describe('limits', () => {
  const MIB = 2 ** 20;
  const sizeOf = (signature: string, values: unknown[]) =>
    encodeMessage(header({ signature }), values).length;

  // The counts are the most that dbus_message_demarshal takes.
  it.each<[number, string, unknown]>([
    [64, 'y', 1],
    [64, 'ab', [true]],
    [64, 'as', []],
    [63, 'as', ['a']],
    [63, '(y)', [1]],
    [62, 'a(y)', [[1]]],
    [64, 'a{sy}', {}],
    [62, 'a{sy}', { a: 1 }],
  ])('allows exactly %i variants around %s %j', (count, signature, value) => {
    let variant: Variant = new Variant(signature, value);
    for (let level = 1; level < count; level++) variant = new Variant('v', variant);
    expect(roundTrip('v', variant)).toStrictEqual(variant);
    expect(() => encode('v', [new Variant('v', variant)])).toThrow('more than 64 levels deep');
  });

  it('allows an array of exactly 64 MiB', () => {
    const bytes = new Uint8Array(64 * MIB + 1);
    expect(sizeOf('ay', [bytes.subarray(1)])).toBeGreaterThan(64 * MIB);
    expect(sizeOf('aay', [[bytes.subarray(5)]])).toBeGreaterThan(64 * MIB);
    for (const [signature, value] of [
      ['ay', bytes],
      ['aay', [bytes.subarray(4)]],
      ['a{say}', { a: bytes.subarray(4) }],
      ['a{say}', new Map([['a', bytes.subarray(4)]])],
    ] as const) {
      expect(thrownBy(() => sizeOf(signature, [value]))).toMatchObject({
        code: 'ERR_DBUS_TOO_LARGE',
        message: 'argument 1: the array is larger than the limit of 64 MiB',
      });
    }
  });

  it('allows a message of exactly 128 MiB', () => {
    const bytes = new Uint8Array(64 * MIB);
    const overhead = sizeOf('ayay', [[], []]);
    expect(sizeOf('ayay', [bytes, bytes.subarray(overhead)])).toBe(128 * MIB);
    expect(thrownBy(() => sizeOf('ayay', [bytes, bytes.subarray(overhead - 1)]))).toMatchObject({
      code: 'ERR_DBUS_TOO_LARGE',
      message: 'argument 2: the message is larger than the limit of 128 MiB',
    });
  });

  it('refuses a cycle that fans out, with a short message', () => {
    const cyclic: Record<string, unknown> = {};
    cyclic.left = cyclic.right = cyclic;
    const { message } = thrownBy(() => encode('v', [cyclic]));
    expect(message).toContain('is the value cyclic?');
    expect(message.length).toBeLessThan(250);
  });

  it('stops at the size limit when shared parts multiply', () => {
    let value: unknown = 'leaf'.repeat(100);
    for (let level = 0; level < 20; level++) value = new Array(10).fill(value);
    expect(thrownBy(() => sizeOf(`${'a'.repeat(20)}s`, [value])).code).toBe('ERR_DBUS_TOO_LARGE');
  });

  it('stops at the first hole of a huge sparse array', () => {
    expect(() => encode('ay', [new Array(2 ** 32 - 1)])).toThrow(
      '[0]: expected byte, got undefined',
    );
  });

  it('lets go of the buffer of a large message', async () => {
    const large = new WeakRef(
      encodeMessage(header({ signature: 'ay' }), [new Uint8Array(MIB)]).buffer,
    );
    await vi.waitFor(async () => {
      await setImmediate();
      encode('s', ['small']);
      gc!();
      expect(large.deref() === undefined).toBe(true);
    }, 30_000);
  });
});

describe('values that run code', () => {
  const withGetter = (get: () => unknown) =>
    Object.defineProperty({}, 'a', { get, enumerable: true });

  it("passes a getter's error through untouched", () => {
    const error = new Error('mine');
    const value = withGetter(() => {
      throw error;
    });
    expect(thrownBy(() => encode('av', [[value]]))).toBe(error);
    expect(error.message).toBe('mine');
  });

  it('survives a getter that encodes messages itself', () => {
    const value = withGetter(() => {
      encode('ay', [Buffer.alloc(2 ** 20, 0xff)]);
      return roundTrip('s', 'inner');
    });
    const bytes = Buffer.alloc(2 ** 19, 1);
    encode('ay', [Buffer.alloc(2 ** 21)]);
    const [copy, dict] = roundTrip('(aya{ss})', [bytes, value]) as [Buffer, unknown];
    expect(copy.equals(bytes)).toBe(true);
    expect(dict).toEqual({ a: 'inner' });
  });

  it('writes a whole message from an array that changes length', () => {
    const shrinking: unknown[] = [withGetter(() => (shrinking.length = 1)), {}];
    const growing: unknown[] = [withGetter(() => growing.push({}))];
    expect(roundTrip('aa{su}', shrinking)).toEqual([{ a: 1 }]);
    expect(roundTrip('aa{su}', growing)).toEqual([{ a: 2 }, {}]);
  });

  it('goes by the real size of a typed array', () => {
    const lies = { length: { value: 50 }, byteLength: { value: 50 } };
    expect(roundTrip('ay', Object.defineProperties(Uint8Array.of(1), lies))).toEqual(Buffer.of(1));
  });

  it('refuses a typed array that has lost its memory', () => {
    const detached = new Uint8Array(4);
    structuredClone(detached.buffer, { transfer: [detached.buffer] });
    expect(() => encode('ay', [detached])).toThrow('detached or shrunk');

    const memory = Reflect.construct(ArrayBuffer, [8, { maxByteLength: 8 }]);
    const values = [withGetter(() => (memory.resize(4), 1)), new Uint32Array(memory, 0, 2)];
    expect(() => encode('a{su}au', values)).toThrow(/^argument 2: .*detached or shrunk/);
  });

  it('refuses a descriptor that a later getter closed', () => {
    const owner = new UnixFd(1001);
    const error = thrownBy(() => encode('ha{su}', [owner, withGetter(() => owner.take())]));
    expect(error.code).toBe('ERR_DBUS_EMPTY_HANDLE');
  });
});

describe('descriptors', () => {
  it('are numbered in order, listed, and left open', async () => {
    const file = await open('/dev/null');
    const owner = new UnixFd(1001);
    const values = [owner, [file, 7], new Variant('h', 7)];
    const { buffer, length, fds } = encodeMessage(header({ signature: 'hahv' }), values);
    expect(fds).toEqual([1001, file.fd, 7, 7]);
    expect(buffer.subarray(length - 24, length)).toEqual(
      hex('00000000 08000000 01000000 02000000 016800 00 03000000'),
    );
    expect(encodeMessage(header(), []).fds).toEqual([]);

    expect(owner.take()).toBe(1001);
    await file.close();
    for (const closed of [owner, file]) {
      const error = thrownBy(() => encode('ah', [[closed]]));
      expect(error.code).toBe('ERR_DBUS_EMPTY_HANDLE');
      expect(error.message).toMatch(/^argument 1 \[0\]: /);
    }
  });
});
