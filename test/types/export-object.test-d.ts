import { expectTypeOf, it } from 'vitest';
import { type Bus, type CallContext, defineInterface, partial, type Service } from 'libdbus';
import { Player } from 'libdbus/interfaces/mpris';

declare const bus: Bus;
const Tuner = defineInterface('com.example.Tuner', {
  methods: { Tune: { in: 'u', out: 's' } },
  properties: { Offset: { type: 'x', access: 'readwrite' }, Station: { type: 's' } },
});

class Radio {
  #name = 'FM';
  Offset = 0n;
  other = true;
  get Station() {
    return Promise.resolve(this.#name);
  }
  Tune(channel: number, call: CallContext) {
    return `${channel} ${call.member}`;
  }
}

it('an object is checked against the description', () => {
  const service = bus.exportObject('/', Tuner, new Radio(), {
    authorize: (call) => call.action === 'get',
  });
  expectTypeOf(service).toEqualTypeOf<Service<typeof Tuner>>();
  service.changed();
  service.changed('Offset', 'Station');
  // @ts-expect-error -- no such property
  service.changed('Tune');
  // @ts-expect-error -- a method is missing
  bus.exportObject('/', Tuner, { Offset: 0n, Station: '' });
  // @ts-expect-error -- a property is missing
  bus.exportObject('/', Tuner, { Offset: 0n, Tune: () => '' });
  // @ts-expect-error -- a wrong type
  bus.exportObject('/', partial(Tuner), { Station: 1 });
  // @ts-expect-error -- a wrong result
  bus.exportObject('/', partial(Tuner), { Tune: () => 1 });
  // @ts-expect-error -- no such option
  bus.exportObject('/', Tuner, new Radio(), { getters: {} });
});

it('a literal gets its arguments and its `this` typed', () => {
  bus.exportObject('/', Tuner, {
    Offset: 0n,
    Station: '',
    count: 0,
    Tune(channel, call) {
      expectTypeOf(channel).toEqualTypeOf<number>();
      expectTypeOf(call).toEqualTypeOf<CallContext>();
      this.count += channel;
      return '';
    },
  });
});

it('a class may have a part of an interface, and export itself', () => {
  class Jukebox {
    private readonly queue: string[] = [];
    Volume = 0.5;
    Shuffle = false;
    Rate: number | undefined;
    readonly service = bus.exportObject('/', partial(Player), this);
    Stop() {
      this.service.set('Rate', undefined);
    }
    Play() {
      return void this.queue.pop();
    }
  }
  bus.exportObject('/', partial(Player), new Jukebox());
  // @ts-expect-error -- it is not the whole interface
  bus.exportObject('/', Player, new Jukebox());
});
