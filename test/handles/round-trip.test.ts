import { deepStrictEqual } from 'node:assert';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { bodyArbitrary } from '../harness/arbitraries.js';
import { describeBody, privateBus, startMirror } from '../harness/index.js';
import { splitSignature } from '../harness/wire.js';
import { mirrorCall, open } from '../harness/connections.js';

const bus = await privateBus();
await startMirror(bus);
const connection = await open(bus);

it("gets random values back equal, and libdbus's iterators read the same ones", async () => {
  const property = fc.asyncProperty(bodyArbitrary, async ({ signature, body }) => {
    using echo = await connection.sendWithReply(mirrorCall('Echo').append(signature, ...body));
    deepStrictEqual(echo.read(signature), body);

    const piecewise = mirrorCall('Describe');
    splitSignature(signature).forEach((type, index) => piecewise.append(type, body[index]));
    using description = connection.sendWithReplyAndBlock(piecewise);
    expect(description.read('s')).toEqual([describeBody(signature, body)]);
  });
  await fc.assert(property, { seed: 20_261_221, numRuns: 500 });
});

it('gets messages back whole on both sides of the sizes at which they are batched', async () => {
  const sizes = [0, 1900, 2048, 4000, 4096, 20_000, 45_000, 49_000, 49_152, 50_000, 3_000_000];
  const payloads = [...sizes, ...sizes.toReversed()].map((size, index) =>
    Buffer.alloc(size, index),
  );
  const replies = await Promise.all(
    payloads.map((bytes) => connection.sendWithReply(mirrorCall('Echo').append('ay', bytes))),
  );
  expect(replies.map((reply, index) => reply.read('ay')[0].equals(payloads[index]))).not.toContain(
    false,
  );
});
