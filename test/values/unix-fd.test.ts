import { fstatSync, openSync } from 'node:fs';
import { inspect } from 'node:util';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { addon } from '../../lib/addon/addon.js';
import { UnixFd } from '../../lib/values/descriptors/unix-fd.js';
import { thrownBy } from '../harness/codec.js';

it('closes a real descriptor at the end of a using block', () => {
  const fd = openSync('/dev/null', 'r');
  {
    using owner = new UnixFd(fd);
    expect(fstatSync(owner.fd).isCharacterDevice()).toBe(true);
  }
  expect(thrownBy(() => fstatSync(fd)).code).toBe('EBADF');
});

it.each([-1, 1.5, NaN, 2 ** 31, '3', undefined])('refuses to own %s', (fd) => {
  expect(thrownBy(() => new UnixFd(fd as number)).code).toBe('ERR_DBUS_INVALID_ARGUMENT');
});

describe('ownership', () => {
  let closed: number[];
  let disowned: number[];
  beforeEach(() => {
    closed = [];
    disowned = [];
    const { closeDescriptor, disownDescriptor } = addon();
    addon().closeDescriptor = (fd) => closed.push(fd) > 0;
    addon().disownDescriptor = (fd) => disowned.push(fd);
    return () => Object.assign(addon(), { closeDescriptor, disownDescriptor });
  });

  const collectUntilClosed = (fd: number) =>
    vi.waitFor(() => {
      gc!();
      expect(closed).toContain(fd);
    }, 30_000);

  it('closes once, and is then empty', () => {
    const owner = new UnixFd(1001);
    expect(inspect(owner)).toBe('UnixFd { fd: 1001 }');
    owner.close();
    owner.close();
    expect(closed).toEqual([1001]);
    expect(inspect(owner)).toBe('UnixFd { <empty> }');
    expect(thrownBy(() => owner.fd).code).toBe('ERR_DBUS_EMPTY_HANDLE');
    expect(thrownBy(() => owner.take()).code).toBe('ERR_DBUS_EMPTY_HANDLE');
  });

  it('gives up the descriptor on take', () => {
    const owner = new UnixFd(1001);
    expect(owner.take()).toBe(1001);
    owner.close();
    expect({ closed, disowned }).toEqual({ closed: [], disowned: [1001] });
  });

  it('closes on collection only what it still owns', async () => {
    new UnixFd(1001).take();
    new UnixFd(1002).close();
    const reused = new UnixFd(1002);
    new UnixFd(1003);
    await collectUntilClosed(1003);
    expect(closed).toEqual([1002, 1003]);
    expect(reused.take()).toBe(1002);
  });

  it('goes on closing on collection if one close fails', async () => {
    const closeDescriptor = (fd) => {
      closed.push(fd);
      throw new Error('EBADF');
    };
    addon().closeDescriptor = closeDescriptor;
    new UnixFd(1001);
    new UnixFd(1002);
    await collectUntilClosed(1001);
    await collectUntilClosed(1002);
    expect(closed.toSorted()).toEqual([1001, 1002]);
  });
});
