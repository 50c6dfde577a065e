import { defineInterface } from 'libdbus';

/** The name of a well-behaved service in the test's own process. It is activatable too. */
export const STEADY = 'com.example.Steady';

export const INTERFACE = 'com.example.Thing';
export const Thing = defineInterface(INTERFACE, {
  methods: { Echo: { in: 'v', out: 'v' }, Pass: { in: 'h', out: 'h' }, Poke: {} },
  signals: { Echo: { args: 'v' }, Pass: { args: 'h' }, Poke: {} },
  properties: {
    Count: { type: 'u', access: 'readwrite' },
    File: { type: 'h', access: 'readwrite' },
    Table: { type: 'a{sv}', emitsChanged: 'invalidates' },
  },
});
