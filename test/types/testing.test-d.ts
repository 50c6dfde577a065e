import { type Bus, defineInterface, type InterfaceDescription, type Service } from 'libdbus';
import { mock } from 'libdbus/testing';
import { expectTypeOf, it } from 'vitest';

declare const bus: Bus;

const Lamp = defineInterface('com.example.Lamp', {
  methods: { Dim: { in: 'ys', out: 'x' }, Colour: { out: 'sy' } },
  properties: { Level: { type: 'y', access: 'readwrite' }, Hours: { type: 't' } },
});

it('a mock takes any part of an implementation, typed', () => {
  mock(bus, '/', Lamp);
  mock(bus, '/', Lamp, {
    methods: { Colour: async (call) => [call.member, 1] },
    properties: { Level: 1 },
    getters: { Hours: () => 1 },
    setters: { Level: (level) => expectTypeOf(level).toEqualTypeOf<number>() },
    authorize: (call) => call.action === 'get',
  });
  mock(bus, '/', Lamp, { methods: { Dim: (by, why) => by + why.length } });
  mock(bus, '/', {} as InterfaceDescription, { methods: { Any: () => 1 } });
  // @ts-expect-error a string for y
  mock(bus, '/', Lamp, { properties: { Level: '1' } });
  // @ts-expect-error a string for x
  mock(bus, '/', Lamp, { methods: { Dim: () => 'one' } });
  // @ts-expect-error no such method
  mock(bus, '/', Lamp, { methods: { On() {} } });
});

it('a mock is a service with typed calls', async () => {
  const lamp = mock(bus, '/', Lamp);
  expectTypeOf(lamp).toExtend<Service<typeof Lamp>>();
  expectTypeOf(await lamp.nextCall('Dim', { timeout: 1 })).toEqualTypeOf<[number, string]>();
  for (const call of lamp.calls) {
    if (call.member === 'Dim') expectTypeOf(call.args).toEqualTypeOf<[number, string]>();
  }
  // @ts-expect-error no such method
  void lamp.nextCall('On');
});
