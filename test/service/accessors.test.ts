import { defineInterface } from 'libdbus';
import { mock } from 'libdbus/testing';
import { expect, test, vi } from 'vitest';
import { setUp } from '../harness/exporting.js';

const describePlayer = () =>
  defineInterface('com.example.Player', {
    properties: { Position: { type: 'u' }, Title: { type: 's' } },
  });

class Player {
  Title = '';
  position = 1;
  get Position() {
    return this.position;
  }
}

test.each([
  ['export', (bus, ...args) => bus.export(...args)],
  ['mock', mock],
])('%s reads an accessor under properties once, and warns once', async (_, serve) => {
  const { server, proxy } = await setUp();
  using warning = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const description = describePlayer();
  serve(server, '/plain', description, { properties: { Position: 0, Title: '' } });
  expect(warning).not.toHaveBeenCalled();

  const player = new Player();
  for (const path of ['/1', '/2']) serve(server, path, description, { properties: player });
  player.position = 2;
  expect(await proxy(description, '/1').get('Position')).toBe(1);
  expect(warning.mock.calls).toEqual([
    [
      expect.stringMatching(/^com.example.Player at \/1: .* Put Position under `getters`/),
      { code: 'DBUS_ACCESSOR_READ_ONCE' },
    ],
  ]);
});
