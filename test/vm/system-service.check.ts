// The system-service example, installed by its README's commands, under the real systemd and polkit.
import { cpSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { compileService, instructions } from '../harness/system-service.js';
import { cleanUp } from '../harness/clean-up.js';
import { output, packageFolder, quote, run, sharedFolder, start } from './machine.js';

const NAME = 'com.example.Notice';
const PATH = '/com/example/Notice';
const RULES = '/etc/polkit-1/rules.d/00-notice.rules';
const LIMITS = '/etc/dbus-1/system.d/slow-start.conf';
const OVERRIDES = '/run/systemd/system/notice.service.d';

// The machine has neither npm nor a network.
const NPM = `
  npm() { mkdir -p "$3/node_modules" && cp -al ${packageFolder} "$3/node_modules/$4"; }
  npx() { node "/opt/notice/node_modules/$1/dist/cli/main.js" "\${@:2}"; }`;

const ALLOW_DAEMON_USER = `polkit.addRule(function (action, subject) {
  if (action.id == 'com.example.notice.post' && subject.user == 'daemon') return polkit.Result.YES;
});`;

// On a busy host, node can take more than the usual 25 seconds to start.
const SLOW_START = '<busconfig><limit name="service_start_timeout">150000</limit></busconfig>';

const as = (user: string, command: string) => `setpriv --reuid=${user} --clear-groups ${command}`;
const send = `dbus-send --system --print-reply --reply-timeout=150000 --dest=${NAME} ${PATH}`;
const postAs = (user: string) => run(as(user, `${send} ${NAME}.Post string:${user}`));
const readText = () =>
  output(as('user', `busctl --timeout=150 get-property ${NAME} ${PATH} ${NAME} Text`));

async function unit(): Promise<Record<string, string>> {
  const properties = 'ActiveState,MainPID,Result';
  const text = await output(`systemctl show notice --property=${properties}`);
  return Object.fromEntries(text.split('\n').map((line) => line.split('=')));
}

beforeAll(async () => {
  const example = dirname(await compileService());
  const filter = (path: string) => !path.endsWith('node_modules');
  cpSync(example, join(sharedFolder, 'notice'), { recursive: true, filter });
  await output(`echo ${quote(ALLOW_DAEMON_USER)} >${RULES}; echo ${quote(SLOW_START)} >${LIMITS}`);
  await output(`${NPM}\n${instructions.install}`, { cwd: '/share/notice' });
});

afterAll(async () => {
  await output(`
    systemctl stop notice
    rm -rf /opt/notice /var/lib/notice /share/notice ${RULES} ${LIMITS}`);
});

test('the first call has systemd start the service', async () => {
  expect(await unit()).toMatchObject({ ActiveState: 'inactive', MainPID: '0' });
  expect(await output(`${NPM}\n${instructions.use}`)).toContain('Back at noon');

  const { ActiveState, MainPID } = await unit();
  expect(ActiveState).toBe('active');
  expect(await output(`busctl status ${NAME}`)).toMatch(new RegExp(`^PID=${MainPID}$`, 'm'));
  expect(await output(`cat /proc/${MainPID}/cmdline`)).toBe('node\0service.mjs\0');
});

test('polkit refuses an ordinary user, and lets an allowed one post', async () => {
  expect(await postAs('daemon')).toMatchObject({ code: 0, stderr: '' });
  // This denial is the service's. One from the bus would start with "Rejected send message".
  const { stderr } = await postAs('user');
  expect(stderr).toMatch(/^Error org.freedesktop.DBus.Error.AccessDenied: (?!Rejected)/);
  expect(await readText()).toBe('s "daemon"\n');
});

test('restarts and stops under load lose no call', async () => {
  const load = start(as('daemon', 'node test/vm/notice-load.mjs'));
  const posts = () => load.stdout.match(/^posted \d+$/gm)?.length ?? 0;
  const lost = () => load.stdout.match(/^lost .*/gm) ?? [];
  const pids = new Set<string>();

  async function waitUntilBusy() {
    // The first post may be one that the previous process answered.
    const wanted = posts() + 2;
    await load.waitFor(() => posts() >= wanted || lost().length > 0, 'more posts');
    expect(lost()).toEqual([]);
    pids.add((await unit()).MainPID);
  }

  const commands = ['restart', 'stop', 'stop', 'stop', 'restart', 'restart'];
  await waitUntilBusy();
  for (const command of commands) {
    // A call that arrives during a stop cancels that job, and has the service started again.
    expect((await run(`systemctl ${command} notice`)).stderr).toMatch(/^$|canceled/);
    await waitUntilBusy();
  }

  expect(await load.stop()).toMatchObject({ code: 0, stderr: '' });
  expect(lost()).toEqual([]);
  expect(pids.size).toBe(commands.length + 1);
  expect(await readText()).toBe(`s "notice ${posts() - 1}"\n`);
  console.log(`${load.stdout.match(/\n/g)!.length} calls, to ${pids.size} processes`);
});

test('an idle service exits with success, and the next call finds its notice', async () => {
  cleanUp(() => output(`rm -r ${OVERRIDES}; systemctl daemon-reload`));
  await output(`
    systemctl stop notice
    mkdir -p ${OVERRIDES}
    printf '[Service]\\nEnvironment=IDLE_SECONDS=2\\n' >${OVERRIDES}/idle.conf
    systemctl daemon-reload`);

  expect(await postAs('daemon')).toMatchObject({ code: 0, stderr: '' });
  // After a failure, systemd would start it again, and the unit would never be inactive.
  await expect.poll(unit).toMatchObject({ ActiveState: 'inactive', Result: 'success' });
  expect(await readText()).toBe('s "daemon"\n');
});
