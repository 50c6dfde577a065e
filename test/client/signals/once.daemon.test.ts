import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { UnixFd } from 'libdbus';
import { describe, expect, test, vi } from 'vitest';
import { serve, visit } from '../../harness/listening.js';
import {
  cleanUp,
  countDescriptors,
  privateBus,
  runNode,
  temporaryFolder,
} from '../../harness/index.js';
import { failureOf, NAME, PATH, roundTrip, standard, trace } from '../../harness/thing.js';
import { client, Jobs, reconnectingClient, rulesOf, serveJobs } from './waits-helpers.js';

const never = () => new Promise<never>(() => {});
const MISTAKE = new Error('a mistake');
const fail = () => {
  throw MISTAKE;
};

async function setUp() {
  const daemon = await privateBus();
  const [asking, serving] = await Promise.all([client(daemon), serveJobs(daemon)]);
  return { daemon, ...asking, ...serving, jobs: asking.bus.proxy(Jobs, NAME, PATH) };
}

/** Gives a function that sends signals with a descriptor each, and resolves once they are here. */
function fileSender({ bus, server, service }) {
  const pair = UnixFd.pair('stream');
  cleanUp(() => pair.forEach((end) => end.close()));
  return async (count: number) => {
    for (let n = 0; n < count; n++) service.emit('File', pair[0]);
    await roundTrip(server, bus);
  };
}

describe('once', () => {
  test('keeps what comes before the reply to `after`, and gives the first that is accepted', async () => {
    const { bus, jobs, signal, expectClean } = await setUp();
    const after = () => jobs.methods.Start();
    expect(await jobs.once('Done', { after, signal })).toEqual([6]);
    expect(await jobs.once('Done', { after, where: ([id], job) => id === job })).toEqual([7]);
    const where = ({ body }, job) => body[0] === job;
    const heard = await bus.onceSignal(Jobs, 'Done', {}, { after, where, signal });
    expect(heard).toMatchObject({ path: PATH, member: 'Done', body: [7] });
    await expectClean();
  });

  test('needs no options, and hears only the owner', async () => {
    const { bus, jobs, service, expectClean } = await setUp();
    const waiting = jobs.once('Done');
    await roundTrip(bus, bus);
    expect(await rulesOf(bus)).toBe(2);
    const done = { path: PATH, interface: NAME, member: 'Done', signature: 'u' };
    bus.emitSignal({ ...done, destination: bus.uniqueName, body: [1] });
    await roundTrip(bus);
    service.emit('Done', 2);
    expect(await waiting).toEqual([2]);
    await expectClean();
  });

  test('hears a service that `after` activates, and that exits at once', async () => {
    const script = join(temporaryFolder(), 'service.cjs');
    writeFileSync(
      script,
      `const { connect, defineInterface } = require(${JSON.stringify(process.cwd())});
       const Jobs = defineInterface('${NAME}', { methods: { Start: { out: 'u' } }, signals: { Done: { args: 'u' } } });
       connect('starter').then((bus) => {
         const Start = () => (setImmediate(() => (service.emit('Done', 3), bus.close())), 3);
         const service = bus.export('${PATH}', Jobs, { methods: { Start } });
         return bus.requestName('${NAME}');
       });`,
    );
    const daemon = await privateBus({ services: { [NAME]: [process.execPath, script] } });
    const { bus, expectClean } = await client(daemon);
    const jobs = bus.proxy(Jobs, NAME, PATH);
    expect(await jobs.once('Done', { after: () => jobs.methods.Start() })).toEqual([3]);
    await expectClean();
  });

  test('gives a signal whose sender left before `after` had finished', async () => {
    const { bus, jobs, server, service, expectClean } = await setUp();
    const after = async () => {
      service.emit('Done', 1);
      await server.close();
      await bus.waitForNameLoss(NAME);
    };
    expect(await jobs.once('Done', { after })).toEqual([1]);
    await expectClean();
  });

  test('does not run `after` for a unique name that is gone', async () => {
    const { bus, server, expectClean } = await setUp();
    await server.close();
    await bus.waitForNameLoss(server.uniqueName);
    const after = vi.fn();
    const waiting = bus.proxy(Jobs, server.uniqueName, PATH).once('Done', { after });
    expect(await failureOf(waiting)).toMatchObject(standard('NameHasNoOwner'));
    expect(after).not.toHaveBeenCalled();
    await expectClean();
  });

  test.each([
    ['leaves', ({ server }) => server.close()],
    ['is replaced', ({ daemon }) => serveJobs(daemon, { replace: true })],
  ])('rejects when the owner %s, also while `after` hangs', async (_, end) => {
    const rig = await setUp();
    const after = () => end(rig).then(never);
    const error = await failureOf(rig.jobs.once('Done', { after, signal: rig.signal }));
    expect(error).toMatchObject(standard('NameHasNoOwner'));
    await rig.expectClean();
  });

  test('a kept signal does not make it wait for ever for an `after` that hangs', async () => {
    const rig = await setUp();
    const send = fileSender(rig);
    const before = countDescriptors();
    const after = async () => {
      await send(2);
      await rig.server.releaseName(NAME);
      await never();
    };
    const error = await failureOf(rig.jobs.once('File', { after, signal: rig.signal }));
    expect(error).toMatchObject(standard('NameHasNoOwner'));
    await rig.expectClean();
    expect(countDescriptors()).toBe(before);
  });

  test('an abort before or during subscribing keeps `after` from running', async () => {
    const { bus, jobs, controller, signal, expectClean } = await setUp();
    const after = vi.fn();
    trace(bus, 'send', ({ member }) => member === 'AddMatch' && controller.abort(MISTAKE));
    expect(await failureOf(jobs.once('Done', { after, signal }))).toBe(MISTAKE);
    expect(await failureOf(jobs.once('Done', { after, signal }))).toBe(MISTAKE);
    expect(await failureOf(jobs.with({ signal }).once('Done', { after }))).toBe(MISTAKE);
    await expectClean();
    expect(after).not.toHaveBeenCalled();
  });

  test('the timeout names the signal, and covers `after`', async () => {
    const { jobs, signal, expectClean } = await setUp();
    const message = expect.stringContaining(`The signal ${NAME}.Done did not come within 20 ms`);
    for (const after of [undefined, never]) {
      const error = await failureOf(jobs.once('Done', { after, signal, timeout: 20 }));
      expect(error).toMatchObject({ ...standard('Timeout'), message });
    }
    await expectClean();
  });

  // Each gets `send`, which delivers three signals with a descriptor.
  const ENDINGS = {
    '`after` throws': (send) => ({ after: () => send().then(fail) }),
    '`where` throws': (send) => ({ after: send, where: fail }),
    '`after` aborts, and hangs': (send, abort) => ({ after: () => send().then(abort).then(never) }),
    '`after` aborts': (send, abort) => ({ after: () => send().then(abort) }),
    '`where` aborts, and accepts': (send, abort) => ({ after: send, where: () => (abort(), true) }),
  };

  test.each(Object.entries(ENDINGS))('leaves no descriptor when %s', async (_, optionsFor) => {
    const rig = await setUp();
    const send = fileSender(rig);
    const before = countDescriptors();
    const abort = () => rig.controller.abort(MISTAKE);
    const options = { ...optionsFor(() => send(3), abort), signal: rig.signal };
    expect(await failureOf(rig.jobs.once('File', options))).toBe(MISTAKE);
    await rig.expectClean();
    expect(countDescriptors()).toBe(before);
  });

  test('closes the descriptors of the signals before and after the accepted one', async () => {
    const rig = await setUp();
    const send = fileSender(rig);
    const before = countDescriptors();
    let count = 0;
    const [file] = await rig.jobs.once('File', { after: () => send(5), where: () => ++count > 2 });
    expect(countDescriptors()).toBe(before + 1);
    file.close();
    expect(countDescriptors()).toBe(before);
  });

  test('rejects when more arrives during `after` than is kept', async () => {
    const rig = await setUp();
    const send = fileSender(rig);
    const before = countDescriptors();
    const after = async () => {
      for (let n = 0; n < 26; n++) await send(10);
    };
    const error = await failureOf(rig.jobs.once('File', { after, where: () => false }));
    const message = expect.stringContaining(`Too many ${NAME}.File signals`);
    expect(error).toMatchObject({ ...standard('LimitsExceeded'), message });
    await rig.expectClean();
    expect(countDescriptors()).toBe(before);
  });

  test('rejects when the bus closes, also while `after` hangs', async () => {
    const { bus, jobs, signal, expectNoListeners } = await setUp();
    const after = () => bus.close().then(never);
    const disconnected = standard('Disconnected');
    expect(await failureOf(jobs.once('Done', { after, signal }))).toMatchObject(disconnected);
    expect(await failureOf(jobs.once('Done', { signal }))).toMatchObject(disconnected);
    expectNoListeners();
  });

  test('rejects when the connection is lost, and a reconnect brings back no rule', async () => {
    const { bus, daemon, leadTo, signal, expectClean } = await reconnectingClient();
    const failures = [{}, { sender: NAME }].map((rule) =>
      failureOf(bus.onceSignal(Jobs, 'Done', rule, { signal })),
    );
    await roundTrip(bus, bus);
    await daemon.stop();
    const disconnected = standard('Disconnected');
    expect(await Promise.all(failures)).toMatchObject([disconnected, disconnected]);
    leadTo(await privateBus());
    await once(bus, 'reconnect');
    await expectClean();
  });

  test('between peers, gives the last signal of one that leaves, and else rejects', async () => {
    const server = await serve();
    const { bus, host, who } = await visit(server);
    await who();
    const [peer] = server.peers;
    const unheard = failureOf(host.once('News', { where: () => false }));
    const after = () => {
      peer.service.emit('News', [1]);
      return Promise.all([once(bus, 'close'), peer.bus.close()]);
    };
    expect(await host.once('News', { after })).toEqual([Buffer.from([1])]);
    expect(await unheard).toMatchObject(standard('Disconnected'));
  });

  test('says what is wrong with its input', async () => {
    const { bus, jobs, expectClean } = await setUp();
    const after = () => jobs.methods.Start();
    const refusals: [object, string][] = [
      [{ after: Promise.resolve() }, 'after: expected a function'],
      [{ where: null }, 'where: expected a function'],
      [{ timeout: -1 }, 'timeout: expected'],
      [{ signal: {} }, 'signal: expected an AbortSignal'],
      [{ before: after }, 'options: unknown key "before"'],
      [after, 'options: expected an object'],
      [{ after, where: async () => true }, 'where: expected an answer at once, got a promise'],
    ];
    for (const [options, text] of refusals) {
      await expect(jobs.once('Done', options)).rejects.toThrow(text);
    }
    await expect(jobs.once('Gone' as never)).rejects.toThrow('"Gone" is not among the signals');
    await expect(bus.onceSignal(Jobs, 'Done', { path: 'x' })).rejects.toThrow('path');
    await expectClean();
  });
});

describe('signals', () => {
  test('gives the named signals in order, each once, until the loop is left', async () => {
    const { jobs, service, signal, expectClean } = await setUp();
    const stream = await jobs.signals(['Done', 'Note', 'Done'], { signal });
    expect(inspect(stream)).toContain("member: [ 'Done', 'Note' ]");
    service.emit('Note', 'a');
    service.emit('Done', 1);
    service.emit('Note', 'b');
    const heard = [];
    for await (const { member, body } of stream) {
      if (heard.push(`${member} ${body[0]}`) === 3) break;
    }
    expect(heard).toEqual(['Note a', 'Done 1', 'Note b']);
    await expectClean();
  });

  test('checks each signal against its own signature, and gives no other', async () => {
    const { jobs, server, service, errors } = await setUp();
    using stream = await jobs.signals(['Done', 'File']);
    server.emitSignal({ path: PATH, interface: NAME, member: 'File', signature: 'u', body: [1] });
    service.emit('Note', 'a');
    service.emit('Done', 2);
    expect((await stream.next()).value.body).toEqual([2]);
    expect(errors).toMatchObject([['handlerError', standard('InvalidSignature'), {}]]);
  });

  test('with untilOwnerLeaves, gives what it has and then throws', async () => {
    const { jobs, server, service, expectClean } = await setUp();
    const stream = await jobs.signals(['Done', 'Note'], { untilOwnerLeaves: true });
    service.emit('Note', 'last');
    await server.close();
    expect((await stream.next()).value.body).toEqual(['last']);
    expect(await failureOf(stream.next())).toMatchObject(standard('NameHasNoOwner'));
    await expectClean();
  });

  test('has one bound for all its signals', async () => {
    const { bus, jobs, server, service, expectClean } = await setUp();
    const stream = await jobs.signals(['Done', 'Note'], { maxQueued: 1 });
    service.emit('Done', 1);
    service.emit('Note', 'a');
    await roundTrip(server, bus);
    await stream.next();
    expect(await failureOf(stream.next())).toMatchObject(standard('LimitsExceeded'));
    await expectClean();
  });

  test('an abort closes the descriptors that were never read', async () => {
    const rig = await setUp();
    const send = fileSender(rig);
    const before = countDescriptors();
    const stream = await rig.jobs.with({ signal: rig.signal }).signals(['Done', 'File']);
    await send(3);
    expect(countDescriptors()).toBe(before + 3);
    rig.controller.abort(MISTAKE);
    expect(await failureOf(stream.next())).toBe(MISTAKE);
    expect(countDescriptors()).toBe(before);
    await rig.expectClean();
  });

  test('keeps no rule if the bus refuses one of them', async () => {
    const daemon = await privateBus({ limits: { max_match_rules_per_connection: 2 } });
    const { bus, expectClean } = await client(daemon);
    const opening = bus.proxy(Jobs, NAME, PATH).signals(['Done', 'Note']);
    expect(await failureOf(opening)).toMatchObject(standard('LimitsExceeded'));
    await expectClean();
  });

  test('says what is wrong with its input', async () => {
    const { jobs, expectClean } = await setUp();
    await expect(jobs.signals([])).rejects.toThrow('names: expected at least one');
    await expect(jobs.signals('Done' as never)).rejects.toThrow('names: expected an array');
    await expect(jobs.signals(['Done', 'Gone' as never])).rejects.toThrow('"Gone" is not among');
    await expect(jobs.signals(['Done'], fail as never)).rejects.toThrow('options: expected an');
    await expectClean();
  });
});

test('the process lives to see `once` give up on `after`, when the bus has closed', async () => {
  const { stdout, code } = await runNode(
    `const { connect, defineInterface } = require('libdbus');
     const bus = await connect('session');
     const after = async () => {
       bus.emitSignal({ path: '/', interface: 'a.b', member: 'Done' });
       await bus.daemon.methods.GetId();
       await bus.close();
       await new Promise(() => {});
     };
     const Jobs = defineInterface('a.b', { signals: { Done: {} } });
     await bus.onceSignal(Jobs, 'Done', {}, { after }).catch((error) => console.log(error.errorName));`,
    { bus: await privateBus() },
  );
  expect({ stdout, code }).toEqual({
    stdout: 'org.freedesktop.DBus.Error.Disconnected\n',
    code: 0,
  });
});

test('a wait keeps the process alive until it ends, and no longer', async () => {
  const { stdout, code } = await runNode(
    `const { connect, defineInterface } = require('libdbus');
     const bus = await connect('session');
     const jobs = bus.proxy(defineInterface('a.b', { signals: { Done: {} } }), 'a.b', '/');
     const show = (error) => console.log(error.errorName.split('.').pop());
     await jobs.once('Done', { timeout: 50 }).catch(show);
     await bus.waitForName('a.b', { timeout: 50 }).catch(show);
     await bus.waitForNameLoss(bus.uniqueName, { timeout: 50 }).catch(show);
     (await bus.watchNames('a', () => {})).close();
     await bus.waitForNameLoss('a.b', { timeout: 1e9 });`,
    { bus: await privateBus() },
  );
  expect({ stdout, code }).toEqual({ stdout: 'Timeout\n'.repeat(3), code: 0 });
});
