import { chmodSync, copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import * as support from '../harness/index.js';
import { askBusctl, expectGenerated } from '../harness/examples.js';
import { compileService } from '../harness/system-service.js';

const NAME = 'com.example.Notice';
const PATH = '/com/example/Notice';
const POLKIT = 'org.freedesktop.PolicyKit1';
const folder = join(support.projectRoot, 'examples/system-service');
const read = (file: string) => readFileSync(join(folder, file), 'utf8');

const POLKIT_POLICY = `
  <policy user="polkitd"><allow own="${POLKIT}"/></policy>
  <policy context="default"><allow send_destination="${POLKIT}"/></policy>`;

const ALLOW_DAEMON_USER = `polkit.addRule(function (action, subject) {
  if (action.id == 'com.example.notice.post' && subject.user == 'daemon') return polkit.Result.YES;
});`;

function readableFolder(): string {
  const path = support.temporaryFolder();
  chmodSync(path, 0o755);
  return path;
}

/** A system bus with the example's files, on which the first call starts the service. */
async function install() {
  const [services, actions, rules] = [readableFolder(), readableFolder(), readableFolder()];
  const activation = read(`${NAME}.service`)
    .replace('/opt/notice', `"${await compileService()}"`)
    .replace('/usr/local/bin', `"${dirname(process.execPath)}"`);
  writeFileSync(join(services, `${NAME}.service`), activation);
  copyFileSync(join(folder, 'com.example.notice.policy'), join(actions, 'notice.policy'));
  writeFileSync(join(rules, '00-notice.rules'), ALLOW_DAEMON_USER);

  const policy = read(`${NAME}.conf`).replace('</busconfig>', `${POLKIT_POLICY}</busconfig>`);
  const bus = await support.privateBus({
    type: 'system',
    policy,
    serviceDirs: [services],
    env: { STATE_DIRECTORY: support.temporaryFolder() },
  });
  // polkitd reads fixed folders. In a mount namespace of its own, those are the test's.
  const script = `
    mount --bind "$1" /usr/share/polkit-1/actions
    mount --bind "$2" /etc/polkit-1/rules.d
    PATH=/usr/lib/polkit-1:/usr/libexec exec polkitd`;
  const polkitd = ['unshare', '--mount', 'sh', '-ec', script, 'sh', actions, rules];
  await support.startService(bus, POLKIT, polkitd);
  return bus;
}

function sendAs(user: string, bus: support.Addressed, destination: string, ...call: string[]) {
  const send = ['dbus-send', '--system', '--print-reply', `--dest=${destination}`, ...call];
  return support.run('setpriv', [`--reuid=${user}`, '--clear-groups', ...send], { bus });
}

test('polkit decides who may post, and anyone may read', async () => {
  const bus = await install();
  const post = (user: string) => sendAs(user, bus, NAME, PATH, `${NAME}.Post`, `string:${user}`);
  const text = () => askBusctl(bus, 'get-property', NAME, PATH, NAME, 'Text');

  expect(await support.nameHasOwner(bus, NAME)).toBe(false);
  expect(await post('daemon')).toMatchObject({ code: 0, stderr: '' });
  expect(await text()).toBe('daemon');

  // This denial is the service's. One from the bus would start with "Rejected send message".
  const { stderr } = await post('nobody');
  expect(stderr).toMatch(/^Error org.freedesktop.DBus.Error.AccessDenied: (?!Rejected)/);
  const get = ['org.freedesktop.DBus.Properties.Get', `string:${NAME}`, 'string:Text'];
  expect((await sendAs('nobody', bus, NAME, PATH, ...get)).stdout).toContain('string "daemon"');

  expect(await post('root')).toMatchObject({ code: 0, stderr: '' });
  expect(await text()).toBe('root');

  // The next call starts a successor, which still has the notice.
  const owner = await support.callDaemon(bus, 'GetConnectionUnixProcessID', `string:${NAME}`);
  const pid = Number(/uint32 (\d+)/.exec(owner)![1]);
  process.kill(pid, 'SIGTERM');
  await support.waitFor(() => !support.isRunning(pid));
  expect(await text()).toBe('root');
});

test('the bus policy lets only root own the name', async () => {
  const bus = await support.privateBus({ type: 'system', policy: read(`${NAME}.conf`) });
  const request = ['/', 'org.freedesktop.DBus.RequestName', `string:${NAME}`, 'uint32:0'];
  const own = (user: string) => sendAs(user, bus, 'org.freedesktop.DBus', ...request);
  expect((await own('nobody')).stderr).toContain('AccessDenied');
  expect((await own('root')).stdout).toContain('uint32 1');
});

test('the description of polkit is that of polkitd', async () => {
  const methods = ['CheckAuthorization'];
  await expectGenerated(await install(), 'examples/system-service/polkit.mts', POLKIT, { methods });
});
