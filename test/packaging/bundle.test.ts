// Other tests run the sources, so they would not notice a fault in how they are bundled.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { output, privateBus, projectRoot, temporaryFolder } from '../harness/index.js';

/** Runs `source` after it has loaded a copy of the package with `load`, and has removed the copy. */
async function runWithoutPackage(load: string, source: string) {
  const cwd = temporaryFolder();
  for (const path of ['package.json', 'dist', 'build/Release/libdbus.node']) {
    cpSync(join(projectRoot, path), join(cwd, 'node_modules/libdbus', path), { recursive: true });
  }
  writeFileSync(
    join(cwd, 'app.cjs'),
    `const fs = require('node:fs');
    (async () => {
      const { connect, defineInterface, listen, Message, UnixFd } = await ${load}('libdbus');
      const { mock, startBus } = await ${load}('libdbus/testing');
      const { NAME, PATH, UPower } = await ${load}('libdbus/interfaces/upower');
      fs.rmSync('node_modules', { recursive: true });
      ${source}
    })();`,
  );
  const command = ['-c', 'ulimit -n 100 && exec "$0" app.cjs', process.execPath];
  return await output('sh', command, { cwd, bus: await privateBus() });
}

test.each(['require', 'import'])('after %s, nothing is read from the package', async (load) => {
  const printed = await runWithoutPackage(
    load,
    `const daemon = await startBus();
    const bus = await connect(daemon.address);
    await bus.requestName(NAME);
    mock(bus, PATH, UPower);
    const { interfaces } = await bus.introspect(NAME, PATH);
    const server = await listen('unix:tmpdir=.', () => {});
    console.log(UPower.name in interfaces, Message.signal('/a', 'a.b', 'C').member);
    await Promise.all([server.close(), bus.close()]);
    await daemon.stop();`,
  );
  expect(printed).toBe('true C\n');
});

test('no first use needs a descriptor for its code', async () => {
  const printed = await runWithoutPackage(
    'require',
    `const bus = await connect('session');
    const [one, other] = UnixFd.pair();
    try {
      for (;;) fs.openSync('/dev/null');
    } catch ({ code }) {
      fs.writeSync(1, code);
    }
    const Lamp = defineInterface('com.example.Lamp', { properties: { On: { type: 'b' } } });
    bus.export('/a', Lamp, { properties: { On: true } });
    await bus.subscribe({ member: 'Lit' }, () => {});
    const { interfaces } = await bus.introspect(bus.uniqueName, '/a');
    await bus.flush();
    await bus.close();
    one.toStream().end(' ' + interfaces[Lamp.name].properties.On.type);
    for await (const chunk of other.toStream()) fs.writeSync(1, chunk);`,
  );
  expect(printed).toBe('EMFILE b');
});

test('what only `libdbus types` needs is not in the library', () => {
  const has = (file: string) =>
    readFileSync(join(projectRoot, file), 'utf8').includes('tp:docstring');
  expect([has('dist/cli/main.js'), has('dist/index.js')]).toEqual([true, false]);
});
