// Repeated headers and large trailing byte arrays take shorter ways through the addon.
import { randomBytes } from 'node:crypto';
import { openSync } from 'node:fs';
import { connect, Connection, defineInterface, Message, UnixFd, Variant } from 'libdbus';
import { describe, expect, test } from 'vitest';
import { cleanUp, MIRROR, privateBus, RawPeer, startMirror } from '../harness/index.js';

const daemon = await privateBus();
await startMirror(daemon);
const bus = await connect(daemon.address);
cleanUp(() => bus.close());

const echo = async (signature, body, on = bus) =>
  (await on.callMessage({ ...MIRROR, member: 'Echo', signature, body })).body;

describe('a header that has been sent before', () => {
  test('carries each plain type, whatever came with it the last time', async () => {
    const bodies = [
      ['', []],
      ['y', [255]],
      ['b', [true]],
      ['n', [-32768]],
      ['q', [65535]],
      ['i', [-1]],
      ['u', [2 ** 32 - 1]],
      ['x', [-(2n ** 63n)]],
      ['t', [2n ** 64n - 1n]],
      ['d', [-0.5]],
      ['s', ['']],
      ['s', ['näive \u{1f600}']],
      ['o', ['/a/b']],
      ['g', ['a{sv}']],
      ['v', [new Variant('u', 1)]],
      ['ss', ['a', 'b']],
    ];
    for (const [signature, body] of [...bodies, ...bodies, ...bodies]) {
      expect(await echo(signature, body)).toEqual(body);
    }
  });

  test('keeps its own names and flags among more headers than are cached', async () => {
    const peer = await RawPeer.connect(daemon);
    for (let index = 0; index < 900; index++) {
      const path = `/o${Math.floor(index / 3) % 150}`;
      const interactive = index >= 450;
      const call = { destination: peer.uniqueName, path, member: 'M', noReply: true, interactive };
      await bus.call({ ...call, signature: 'u', body: [index] });
      expect(await peer.next({ member: 'M' })).toMatchObject({
        path,
        flags: interactive ? 5 : 1,
        body: [index],
      });
    }
  });

  test('answers each call under its own serial', async () => {
    const Doubler = defineInterface('com.example.Doubler', {
      methods: { Of: { in: 'u', out: 'u' } },
    });
    using _service = bus.export('/', Doubler, { methods: { Of: (number) => number * 2 } });
    const { methods } = bus.proxy(Doubler, bus.uniqueName, '/');
    expect(await Promise.all([1, 2, 3, 4, 5].map((n) => methods.Of(n)))).toEqual([2, 4, 6, 8, 10]);
  });
});

describe('a large byte array at the end of a message', () => {
  const bytes = randomBytes(300_001);
  const hex = (body) => body.map((each) => (Buffer.isBuffer(each) ? each.toString('hex') : each));

  test.each([16_383, 16_384, 65_535, 65_536, 300_000])(
    'of %i bytes arrives whole',
    async (size) => {
      const slice = bytes.subarray(1, 1 + size);
      for (const [signature, body] of [
        ['ay', [slice]],
        ['yay', [7, slice]],
        ['aya{sv}ay', [slice, { key: new Variant('x', 1n) }, slice]],
      ]) {
        expect(hex(await echo(signature, body))).toEqual(hex(body));
      }
    },
  );

  test('is not confused with the last of an array of arrays', async () => {
    const [arrays] = await echo('aay', [[bytes, bytes]]);
    expect(hex(arrays)).toEqual(hex([bytes, bytes]));
  });

  test('may follow a descriptor', async () => {
    using sent = new UnixFd(openSync('/dev/null', 'r'));
    const [descriptor, received] = await echo('hay', [sent, bytes]);
    descriptor.close();
    expect(received.equals(bytes)).toBe(true);
  });

  test('is copied when its call has to wait its turn', async () => {
    await using limited = await connect(daemon.address, { maxPendingCalls: 1 });
    const changing = Buffer.from(bytes);
    const replies = Promise.all([echo('', [], limited), echo('ay', [changing], limited)]);
    changing.fill(0);
    expect((await replies)[1][0].equals(bytes)).toBe(true);
  });

  test('counts towards the size limit', async () => {
    await using limited = await connect(daemon.address, { maxSendSize: 100_000 });
    await expect(echo('ay', [bytes], limited)).rejects.toMatchObject({
      code: 'ERR_DBUS_TOO_LARGE',
    });
  });

  test('is refused if a getter detaches it', async () => {
    const array = new Uint8Array(bytes);
    const detaching = {
      get key() {
        if (array.length > 0) structuredClone(array.buffer, { transfer: [array.buffer] });
        return 'value';
      },
    };
    await expect(echo('a{ss}ay', [detaching, array])).rejects.toThrow(/argument 2.*detached/);
  });

  test('arrives from a big-endian peer with its whole header', async () => {
    const peer = await RawPeer.connect(daemon);
    using connection = await Connection.open(daemon.address);
    const received = new Promise<Message>((resolve) => {
      connection.addFilter((message) => void (message.member === 'Bulk' && resolve(message)));
    });
    const header = {
      destination: connection.uniqueName,
      path: '/p',
      interface: 'a.b',
      member: 'Bulk',
    };
    const body = [258, [...bytes.subarray(0, 70_000)]];
    const serial = peer.send({
      type: 'signal',
      ...header,
      signature: 'uay',
      body,
      bigEndian: true,
    });
    const message = await received;
    expect(message).toMatchObject({ ...header, serial, sender: peer.uniqueName });
    expect(hex(message.read('uay'))).toEqual(hex([258, bytes.subarray(0, 70_000)]));
  });
});
