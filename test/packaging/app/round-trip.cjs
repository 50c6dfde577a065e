// Sends a call, a signal and a descriptor through the session bus, and prints what arrived.
const { closeSync, openSync, readFileSync } = require('node:fs');

const NAME = 'com.example.Reader';
const PATH = '/com/example/Reader';

module.exports = async ({ connect, defineInterface }, { KbdBacklight }) => {
  const Reader = defineInterface(NAME, {
    methods: { Read: { in: 'h', out: 's' } },
    signals: { Done: { args: 't' } },
  });
  const [server, client] = await Promise.all([connect('session'), connect('session')]);
  const service = server.export(PATH, Reader, {
    methods: {
      Read(file) {
        const text = readFileSync(file.fd, 'utf8');
        file.close();
        service.emit('Done', 2n ** 63n);
        return text;
      },
    },
  });
  await server.requestName(NAME);

  const reader = client.proxy(Reader, NAME, PATH);
  let onDone;
  const done = new Promise((resolve) => (onDone = resolve));
  await reader.on('Done', onDone);
  const fd = openSync('/proc/sys/kernel/ostype', 'r');
  const reply = await reader.methods.Read(fd);
  closeSync(fd);
  const signal = String(await done);

  // A ready-made description comes from a file of its own.
  server.export(PATH, KbdBacklight, {
    methods: { GetMaxBrightness: () => 3, GetBrightness: () => 2, SetBrightness() {} },
  });
  const brightness = await client.proxy(KbdBacklight, NAME, PATH).methods.GetBrightness();

  // These need the XML parser, and an exception in C++.
  const { children } = await client.introspect(NAME, '/com/example');
  const refusal = await connect('unix:path=/nonexistent/bus').catch((error) => error.errorName);

  await Promise.all([server.close(), client.close()]);
  const [binary] = /\/\S+\.node$/m.exec(readFileSync('/proc/self/maps', 'utf8'));
  const { arch, version } = process;
  console.log(
    JSON.stringify({ reply, signal, brightness, children, refusal, binary, arch, version }),
  );
};
