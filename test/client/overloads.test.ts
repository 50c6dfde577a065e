import { defineInterface } from 'libdbus';
import { expect, test } from 'vitest';
import { privateBus } from '../harness/index.js';
import {
  failureOf,
  NAME,
  open,
  PATH,
  rawService,
  record,
  roundTrip,
  tick,
} from '../harness/thing.js';

const daemon = await privateBus();
const Overloaded = defineInterface(NAME, {
  methods: {
    Show: { in: 'u', inNames: ['id'], overloads: [{ in: 's' }, { in: 'sb' }, { in: 'as' }] },
  },
  signals: { Tick: { args: 'u', overloads: [{ args: 's' }] } },
});
const proxy = async () => (await open(daemon)).proxy(Overloaded, NAME, PATH);

test('a call takes the first form that its arguments fit', async () => {
  const [{ methods }, service] = await Promise.all([proxy(), rawService(daemon)]);
  for (const [signature, body] of Object.entries({
    u: [1],
    s: ['a'],
    sb: ['a', true],
    as: [['a']],
  })) {
    const call = methods.Show(...body);
    const asked = await service.next({ member: 'Show' });
    expect(asked).toMatchObject({ signature, body });
    service.reply(asked);
    await call;
  }
});

test('arguments that fit no form are refused with the reason for each', async () => {
  const { methods } = await proxy();
  const error = await failureOf(methods.Show(true));
  expect(error.code).toBe('ERR_DBUS_INVALID_VALUE');
  expect(error.message).toContain(`fit no form of ${NAME}.Show`);
  expect(error.message).toMatch(
    /id.*: argument 1.*; .*: argument 1.*; .*: expected 2 values, got 1; /,
  );
});

test('with one form of that length, or a getter that throws, the error is that alone', async () => {
  const { methods } = await proxy();
  await expect(methods.Show('a', 1)).rejects.toThrow(/^(?!.*no form).*argument 2/);
  const spoilt = Object.defineProperty([], 0, {
    get() {
      throw null;
    },
  });
  await expect(methods.Show(spoilt)).rejects.toBe(null);
});

test('a signal is heard in each of its forms, and any other is reported', async () => {
  const bus = await open(daemon);
  const errors = record(bus, 'handlerError');
  const heard = [];
  await bus.onSignal(Overloaded, 'Tick', {}, ({ body }) => heard.push(...body));
  tick(bus, 1);
  tick(bus, 0, { signature: 's', body: ['two'] });
  tick(bus, 3, { signature: 'i' });
  await roundTrip(bus);
  expect(heard).toEqual([1, 'two']);
  expect(errors).toMatchObject([
    ['handlerError', { message: expect.stringContaining('Tick to have "u" or "s", got "i"') }, {}],
  ]);
});
