import { connect, defineInterface } from 'libdbus';

const Greeter = defineInterface('com.example.Greeter', {
  methods: { Hello: { in: 's', out: 's', inNames: ['name'] } },
  signals: { Greeted: { args: 's' } },
});

const bus = await connect('system');
const service = bus.export('/com/example/Greeter', Greeter, {
  methods: {
    Hello(name) {
      service.emit('Greeted', name);
      return `Hello, ${name}`;
    },
  },
});

// Last, because systemd takes the name as the sign that the service is ready.
await bus.requestName('com.example.Greeter');
