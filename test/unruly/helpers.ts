import { join } from 'node:path';
import { Variant } from 'libdbus';
import type { StartBusOptions } from 'libdbus/testing';
import { expect } from 'vitest';
import { open } from '../harness/exporting.js';
import {
  encodeMessage,
  privateBus,
  type RawMessage,
  RawPeer,
  start,
  temporaryFolder,
} from '../harness/index.js';

export const MODES = ['bus', 'listen'] as const;
export const TARGET = { destination: 'com.example.Target', path: '/' };
export const MIB = 1024 * 1024;

/** Starts the service with so little heap and so few descriptors that a missing bound ends it. */
export async function startTarget(mode: (typeof MODES)[number], options?: StartBusOptions) {
  const peer = mode === 'listen';
  const where = peer
    ? { address: `unix:path=${join(temporaryFolder(), 'socket')}` }
    : await privateBus(options);
  const node = [process.execPath, '--max-old-space-size=128', 'test/unruly/service.cjs'];
  const program = start('prlimit', ['--nofile=4096', ...node, mode, where.address]);
  await program.waitForOutput('ready');

  async function client() {
    const bus = await open(where, { peer });
    const call = (member, signature = '', body = [], more = {}) =>
      bus.call({ ...TARGET, member, signature, body, timeout: Infinity, ...more });
    return { bus, call };
  }
  const other = await client();
  return {
    address: where.address,
    program,
    client,
    other,
    raw: () => RawPeer.connect(where, { hello: !peer }),
    async expectOthersServed() {
      const echo = await other.call('Echo', 'v', ['hello']).catch((error) => error);
      expect(program.stderr).toBe('');
      expect(echo).toEqual(new Variant('s', 'hello'));
    },
  };
}

/** Writes many copies of a call at once. */
export function flood(peer: RawPeer, count: number, message: RawMessage): void {
  const one = encodeMessage({ ...TARGET, ...message });
  const all = Buffer.alloc(one.length * count, one);
  for (let index = 0; index < count; index++)
    all.writeUInt32LE(1e6 + index, index * one.length + 8);
  peer.socket.write(all);
}

/** The body of a `v` that holds an array of `size` zero bytes. As `aay`, that is 50 times more heap. */
export function zeros(type: 'ay' | 'aay', size: number): Buffer {
  const start = type === 'ay' ? 4 : 8;
  const body = Buffer.alloc(start + 4 + size);
  body.write(type, body.writeUInt8(type.length));
  body.writeUInt32LE(size, start);
  return body;
}
