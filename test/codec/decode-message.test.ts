import { spawnSync } from 'node:child_process';
import { buildSync } from 'esbuild';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { enterContainer, readValueAt, WireMessage } from '../../lib/codec/decode-message.js';
import * as heap from '../../lib/support/heap.js';
import { parseSignature } from '../../lib/values/signature.js';
import type { UnixFd } from '../../lib/values/descriptors/unix-fd.js';
import { Variant } from '../../lib/values/variant.js';
import { bodyArbitrary } from '../harness/arbitraries.js';
import { encode, hex, roundTrip, thrownBy } from '../harness/codec.js';

const decode = (buffer: Buffer) => new WireMessage(buffer, 0).readBody();

/** Stands in for descriptors with the numbers 1, 2, 3... */
function countingFds(): () => UnixFd {
  let count = 0;
  return () => ++count as unknown as UnixFd;
}

describe('decoding', () => {
  it('gives back whatever was encoded, wherever the message starts', () => {
    fc.assert(
      fc.property(bodyArbitrary, fc.nat(3), ({ signature, body }, words) => {
        const bytes = encode(signature, body);
        const buffer = Buffer.concat([Buffer.alloc(words * 8, 0xff), bytes, Buffer.alloc(9, 0xff)]);
        const message = new WireMessage(buffer, words * 8);
        const received = message.readBody();
        buffer.fill(0);
        expect(message.end).toBe(words * 8 + bytes.length);
        expect(received).toEqual(body);
        expect(encode(signature, received).equals(bytes)).toBe(true);
      }),
      { seed: 1, numRuns: 1000 },
    );
  });

  it('looks at the heap only for the bytes that become values on it', () => {
    using looks = vi.spyOn(heap, 'heapUsed');
    const bytes = Buffer.alloc(100_000, 7);
    const text = 'a'.repeat(100_000);
    const mixed = new WireMessage(encode('ays', [bytes, text]), 0);
    const [received, short] = decode(encode('ays', [bytes, 'short']));
    expect([bytes.equals(received as Buffer), short]).toEqual([true, 'short']);
    expect(looks).not.toHaveBeenCalled();

    expect(mixed.readBody()[1]).toBe(text);
    expect(looks).toHaveBeenCalled();

    looks.mockClear();
    roundTrip('aay', new Array(2000).fill(Buffer.alloc(8)));
    expect(looks).toHaveBeenCalled();
  });

  it('reads a big-endian message, skipping header fields that it does not know', () => {
    const bytes = hex(`
      42 02 01 01  00000038  00000102  0000003a
      05 01 75 00  00000304
      c8 02 6168 00 000000  00000004 00000000
      07 01 73 00  00000004 3a312e35 00 000000
      08 01 67 00  0c 6e7175786462617b79767d74 00 000000000000
      fffe 0102 80000001
      ffffffff fffffffd
      3ff80000 00000000
      00000001 0000000b
      07 017300 00000002 c3a9 00 0000000000
      80000000 00000001`);
    const message = new WireMessage(bytes, 0);
    expect(message).toMatchObject({
      littleEndian: false,
      type: 2,
      flags: 1,
      serial: 0x102,
      replySerial: 0x304,
      sender: ':1.5',
      signature: 'nquxdba{yv}t',
    });
    const dict = new Map([[7, new Variant('s', 'é')]]);
    expect(message.readBody()).toEqual([
      -2,
      0x102,
      0x80000001,
      -3n,
      1.5,
      true,
      dict,
      2n ** 63n + 1n,
    ]);
  });

  it('reads a blank message, which has no serial and no fields', () => {
    const message = new WireMessage(hex('6c010001 00000000 00000000 00000000'), 0);
    expect(message).toMatchObject({ serial: 0, replySerial: 0, path: undefined, signature: '' });
    expect(message.readBody()).toEqual([]);
  });

  it('keeps a byte order mark', () => {
    expect(roundTrip('s', '\ufeffa')).toBe('\ufeffa');
  });

  it('does not confuse short strings that differ in one byte or in length', () => {
    const similar = [];
    for (let length = 1; length <= 66; length++) {
      for (let index = 0; index < length; index++) {
        for (const letter of 'abé')
          similar.push('a'.repeat(index) + letter.padEnd(length - index, 'a'));
      }
    }
    const twice = similar.flatMap((text) => [text, text]);
    expect(roundTrip('as', twice)).toEqual(twice);
  });

  it('keeps __proto__ as an ordinary key', () => {
    const dict = roundTrip('a{sa{sb}}', { ['__proto__']: { polluted: true } }) as object;
    expect(Object.entries(dict)).toEqual([['__proto__', { polluted: true }]]);
    expect(Object.getPrototypeOf(dict)).toBe(Object.prototype);
  });

  it('asks for a descriptor at each h', () => {
    const message = new WireMessage(encode('hahv', [9, [9, 9], new Variant('h', 9)]), 0);
    expect(message.readBody(countingFds())).toEqual([1, [2, 3], new Variant('h', 4)]);
    expect(() => message.readBody()).toThrow('descriptor');
  });

  it('gives bytes their own memory, unless they are most of a buffer that it may keep', () => {
    const buffer = encode('ayayay', [[1], Buffer.alloc(100, 2), Buffer.alloc(1000, 3)]);
    const message = new WireMessage(buffer, 0);
    const retained = (values: unknown[]) =>
      values.map((bytes) => (bytes as Buffer).buffer.byteLength);
    expect(retained(message.readBody())).toEqual([1, 100, 1000]);
    expect(retained(message.readBody(undefined, true))).toEqual([1, 100, buffer.length]);
    expect(message.readBody(undefined, true)).toEqual(message.readBody());
  });
});

describe('a cursor', () => {
  it('walks into each kind of container', () => {
    const signature = 'ya{sv}(yh)';
    const message = new WireMessage(encode(signature, [1, { a: new Variant('t', 2n) }, [3, 9]]), 0);
    const [byteType, dictType, structType] = parseSignature(signature);
    const nextFd = countingFds();

    const byte = readValueAt(message, byteType!, message.bodyStart, nextFd);
    expect(byte).toEqual({ value: 1, end: message.bodyStart + 1 });

    const dict = enterContainer(message, dictType!, byte.end);
    expect(readValueAt(message, dict.types[0]!, dict.start, nextFd)).toEqual({
      value: ['a', new Variant('t', 2n)],
      end: dict.end,
    });

    const entry = enterContainer(message, dict.types[0]!, dict.start);
    const key = readValueAt(message, entry.types[0]!, entry.start, nextFd);
    const variant = enterContainer(message, entry.types[1]!, key.end);
    expect(readValueAt(message, variant.types[0]!, variant.start, nextFd).value).toBe(2n);

    const struct = enterContainer(message, structType!, dict.end!);
    expect(struct).toEqual({ start: dict.end, end: undefined, types: structType!.children });
    expect(readValueAt(message, structType!, dict.end!, nextFd)).toEqual({
      value: [3, 1],
      end: message.end,
    });
    expect(() => enterContainer(message, byteType!, message.bodyStart)).toThrow('not a container');
  });
});

describe('bad input', () => {
  const CLEAN_ERROR = /^corrupt D-Bus message|is not a valid signature|refers to a descriptor/;

  it('is refused when cut at any byte', () => {
    const bytes = encode('sa{sv}ayx', ['a', { b: ['c'] }, [1], 1]);
    for (let length = 0; length < bytes.length; length++) {
      expect(() => decode(bytes.subarray(0, length))).toThrow(/^corrupt D-Bus message/);
    }
  });

  it('gives values or a clean error when bytes are changed', () => {
    const changes = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 });
    fc.assert(
      fc.property(bodyArbitrary, changes, ({ signature, body }, edits) => {
        const bytes = encode(signature, body);
        for (const [offset, byte] of edits) bytes[offset % bytes.length] = byte;
        try {
          return Array.isArray(decode(bytes));
        } catch (error) {
          return CLEAN_ERROR.test((error as Error).message);
        }
      }),
      { seed: 2, numRuns: 2000 },
    );
  });

  it('does not believe a huge length', () => {
    for (const [signature, value] of [
      ['ay', []],
      ['au', []],
      ['a{yy}', {}],
      ['s', ''],
    ] as const) {
      const bytes = encode(signature, [value]);
      bytes.writeUInt32LE(0xffffffff, new WireMessage(bytes, 0).bodyStart);
      expect(() => decode(bytes)).toThrow('runs past the end');
    }
  });

  it('does not follow variants without end', () => {
    const head = encode('v', [new Variant('y', 0)]).subarray(0, -4);
    const body = Buffer.alloc(300_000, '\x01v\0');
    head.writeUInt32LE(body.length, 4);
    expect(thrownBy(() => decode(Buffer.concat([head, body]))).message).toContain('too deeply');
  });

  it('refuses a legal message whose values would exhaust the heap', () => {
    // Each element is 8 bytes on the wire and 32 arrays in memory.
    const program = `
      import { WireMessage } from '../../lib/codec/decode-message.js';
      import { encode } from '../harness/codec.js';
      const head = encode('a' + '('.repeat(32) + 't' + ')'.repeat(32), [[]]);
      for (const size of [2 ** 23, 2 ** 18]) {
        const bytes = Buffer.concat([head, Buffer.alloc(size)]);
        bytes.writeUInt32LE(size + 8, 4);
        bytes.writeUInt32LE(size, head.length - 8);
        try {
          console.log(new WireMessage(bytes, 0).readBody()[0].length);
        } catch (error) {
          console.log(error.code);
        }
        gc();
      }`;
    const { outputFiles } = buildSync({
      stdin: { contents: program, resolveDir: import.meta.dirname },
      bundle: true,
      platform: 'node',
      external: ['*.node'],
      write: false,
    });
    const { stdout } = spawnSync(process.execPath, ['--max-old-space-size=256', '--expose-gc'], {
      input: outputFiles[0]!.text,
      encoding: 'utf8',
    });
    expect(stdout).toBe('ERR_DBUS_TOO_LARGE\n32768\n');
  });
});
