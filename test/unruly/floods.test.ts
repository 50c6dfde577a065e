import { describe, expect, test } from 'vitest';
import { standard } from '../harness/exporting.js';
import { waitFor } from '../harness/index.js';
import { flood, MIB, MODES, startTarget, TARGET, zeros } from './helpers.js';

const NO_REPLY = 1;
const TEXT = [{ signature: 's', value: 'text' }];
const withValue = (member, body) => ({ ...TARGET, member, signature: 'v', body });

describe.each(MODES)('through %s, others are still served when a client', (mode) => {
  test('floods with calls that are answered at once or not at all', async () => {
    const { raw, expectOthersServed } = await startTarget(mode);
    const peer = await raw();
    flood(peer, 20_000, { ...withValue('Ignore', TEXT), flags: NO_REPLY });
    flood(peer, 5_000, { member: 'Missing', flags: NO_REPLY });
    await expectOthersServed();
    expect(await peer.call(withValue('Echo', TEXT))).toMatchObject({ body: TEXT });
  });

  test.each([
    ['small calls', 15_000, withValue('Hold', TEXT)],
    ['calls that are far larger decoded', 150, withValue('Hold', zeros('aay', 32 * 1024))],
    ['calls that read many properties', 5_000, { path: '/guarded', member: 'GetManagedObjects' }],
  ])('floods async handlers with %s, which are refused', async (_, count, message) => {
    const { raw, other, expectOthersServed } = await startTarget(mode);
    const peer = await raw();
    flood(peer, count, { ...message, flags: NO_REPLY });
    expect(await peer.call({ ...TARGET, ...message })).toMatchObject(standard('LimitsExceeded'));
    await expectOthersServed();
    expect(await other.call('Release')).toBeGreaterThan(0);
    // The released calls end in microtasks, which the thread loop may run after another peer's call.
    await expectOthersServed();
    expect(await peer.call(withValue('Echo', TEXT))).toMatchObject({ body: TEXT });
  });

  test('floods async handlers over many connections', async () => {
    const { raw, other, expectOthersServed } = await startTarget(mode);
    const peers = await Promise.all(Array.from({ length: 60 }, raw));
    // Each takes 3 MB decoded, which one sender may have.
    for (const peer of peers) peer.send(withValue('Hold', zeros('aay', 64 * 1024)));
    const refused = () =>
      peers.flatMap(({ received }) => received).filter((each) => each.errorName);
    await waitFor(() => refused().length >= 45);
    expect(refused()).toMatchObject(refused().map(() => standard('LimitsExceeded')));
    await expectOthersServed();
    await waitFor(async () => {
      await other.call('Release');
      return peers.every(({ received }) => received.some((each) => each.replySerial));
    });
  });

  test('sends the largest messages allowed', async () => {
    const { raw, expectOthersServed } = await startTarget(mode);
    const peer = await raw();
    const send = (type) => peer.call(withValue('Ignore', zeros(type, 32 * MIB - 1024)));
    expect(await send('ay')).toMatchObject({ type: 'method_return' });
    expect(await send('aay')).toMatchObject(standard('LimitsExceeded'));
    const far = await peer.call({ ...TARGET, path: '/a'.repeat(100_000), member: 'Echo' });
    expect(far).toMatchObject(standard('UnknownObject'));
    expect(far.body[0].length).toBeLessThan(200);
    await expectOthersServed();
  });

  test('sends the deepest messages allowed', async () => {
    const { raw, expectOthersServed } = await startTarget(mode);
    const peer = await raw();
    const nest = (depth, value, wrap) => (depth === 0 ? value : nest(depth - 1, wrap(value), wrap));
    const variants = nest(63, TEXT[0], (value) => ({ signature: 'v', value }));
    const containers = {
      signature: `${'a'.repeat(32)}${'('.repeat(31)}y${')'.repeat(31)}`,
      value: nest(63, 1, (value) => [value]),
    };
    for (const value of [variants, containers]) {
      expect((await peer.call(withValue('Echo', [value]))).body).toEqual([value]);
    }
    await expectOthersServed();
  });

  test('uses a new signature each time', async () => {
    const { raw, expectOthersServed } = await startTarget(mode);
    const peer = await raw();
    // Empty arrays of structs with 60 structs in each: kept, their readers would fill the heap.
    for (let index = 0; index < 5_000; index++) {
      const fields = [...index.toString(2).padStart(60, '0')].map((bit) => `(a${'yu'[bit]})`);
      const body = Buffer.alloc(256);
      body.write(`a(${fields.join('')})`, body.writeUInt8(243));
      body.fill(0, 244);
      peer.send({ ...withValue('Ignore', body), flags: NO_REPLY });
    }
    expect(await peer.call(withValue('Echo', TEXT))).toMatchObject({ body: TEXT });
    await expectOthersServed();
  });
});
