import { expect, test } from 'vitest';
import { startTarget, TARGET } from './helpers.js';

const DAEMON = 'org.freedesktop.DBus';
const text = (value) => ({ signature: 's', body: [value] });

test('through a bus, a forged reply is not believed', async () => {
  const { raw, other } = await startTarget('bus');
  const [callee, forger] = [await raw(), await raw()];
  const answer = other.call('Ask', 's', [callee.uniqueName]);
  const question = await callee.next({ member: 'Question' });
  forger.reply(question, { ...text('forged'), sender: callee.uniqueName });
  forger.reply(question, { type: 'error', errorName: 'com.example.Forged', sender: DAEMON });
  forger.reply(question, {
    ...text('forged'),
    type: 'signal',
    path: '/',
    interface: 'a.b',
    member: 'C',
  });
  await forger.call({ ...TARGET, member: 'Heard' });
  callee.reply(question, text('true'));
  expect(await answer).toBe('true');
});

test('through a bus, forged signals, NameOwnerChanged and NameLost are not believed', async () => {
  const { raw } = await startTarget('bus');
  const [trusted, forger] = [await raw(), await raw()];
  const name = 'com.example.Trusted';
  await trusted.requestName(name);
  const signal = { ...TARGET, type: 'signal', interface: 'com.example.News', member: 'News' };
  const asDaemon = { ...signal, sender: DAEMON, interface: DAEMON, path: '/org/freedesktop/DBus' };
  const owners = [name, trusted.uniqueName, forger.uniqueName];
  for (const destination of [TARGET.destination, undefined]) {
    forger.send({
      ...asDaemon,
      destination,
      member: 'NameOwnerChanged',
      signature: 'sss',
      body: owners,
    });
    forger.send({ ...asDaemon, destination, member: 'NameLost', ...text(TARGET.destination) });
    for (const sender of [name, trusted.uniqueName]) {
      forger.send({ ...signal, destination, sender, ...text('forged') });
    }
  }
  await forger.call({ ...TARGET, member: 'Heard' });
  trusted.send({ ...signal, ...text('true') });
  const { body } = await trusted.call({ ...TARGET, member: 'Heard' });
  expect(body).toEqual([['owner null', `owner ${trusted.uniqueName}`, 'news true']]);
});

test('through a bus, a forged answer about credentials is not believed', async () => {
  const { raw } = await startTarget('bus');
  const forger = await raw();
  const body = [[['ProcessID', { signature: 'u', value: 1 }]]];
  const lie = { type: 'method_return', destination: TARGET.destination, sender: DAEMON };
  // In one write, so that the lies are ahead of the daemon's answer, whichever serial that has.
  forger.socket.cork();
  const who = forger.call({ ...TARGET, member: 'Who', sender: ':1.0' });
  for (let replySerial = 1; replySerial < 30; replySerial++) {
    forger.send({ ...lie, replySerial, signature: 'a{sv}', body });
  }
  forger.socket.uncork();
  expect((await who).body).toEqual([`${forger.uniqueName} ${process.pid}`]);
});

test('through listen, a peer can neither name itself nor answer for another', async () => {
  const { raw, expectOthersServed } = await startTarget('listen');
  const [callee, forger] = [await raw(), await raw()];
  const answer = callee.call({ ...TARGET, member: 'Ask', ...text(':1.1') });
  const question = await callee.next({ member: 'Question' });
  forger.reply(question, { ...text('forged'), sender: ':1.1' });
  const who = await forger.call({ ...TARGET, member: 'Who', sender: DAEMON });
  expect(who.body).toEqual([`undefined ${process.pid}`]);
  callee.reply(question, text('true'));
  expect((await answer).body).toEqual(['true']);
  await expectOthersServed();
});
