// Runs the Bluetooth examples against each other: the sensor on hci0, and its clients on hci1.
// The sensor and the agent run throughout, and each test starts where the one before it ended.
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { output, type Program, run, start } from './machine.js';

/** Far more steps than the sensor counts in a run. */
const MANY_STEPS = 2 ** 24;
const NOTIFICATIONS = 5;

let sensor: Program;
let agent: Program;
let descriptorsAtRest: string;
let sensorPath: string;

const example = (name: string, ...args: string[]) =>
  start(`node examples/${name}.mjs ${args.join(' ')}`);
const count = (program: Program, text: string) => program.stdout.split(text).length - 1;
const numbers = (program: Program, pattern: RegExp) =>
  Array.from(program.stdout.matchAll(pattern), (match) => Number(match[1]));
const stepsOf = (central: Program) => numbers(central, /^(\d+) steps\n/gm);
const beatsOf = (listener: Program) => numbers(listener, /^(\d+) beats a minute\n/gm);

const descriptors = async () => output(`ls /proc/${await sensor.pid()}/fd`);
const expectSocket = async () => expect(await descriptors()).not.toBe(descriptorsAtRest);
const disconnect = () => output(`busctl call org.bluez ${sensorPath} org.bluez.Device1 Disconnect`);

/** Writes the count without Bluetooth, so that reading and resetting it both show. */
async function setManySteps() {
  const name = `$(busctl list --unique | awk '$2 == ${await sensor.pid()} { print $1 }')`;
  const steps = '/com/example/sensor/service/steps org.bluez.GattCharacteristic1';
  await output(`busctl call ${name} ${steps} WriteValue 'aya{sv}' 4 0 0 0 1 0`);
}

/** Starts both clients, and waits until each has had some notifications. */
async function connectClients(pair?: (central: Program) => Promise<void>) {
  await setManySteps();
  const central = example('bluetooth-central', 'hci1');
  await pair?.(central);
  const [, read] = await central.waitForOutput(/Read (\d+) steps\nReset the count\n/);
  expect(Number(read)).toBeGreaterThanOrEqual(MANY_STEPS);

  const listener = example('gatt-notify');
  await central.waitFor(() => stepsOf(central).length >= NOTIFICATIONS);
  await listener.waitFor(() => beatsOf(listener).length >= NOTIFICATIONS);
  return { central, listener };
}

/** Both clients end by themselves, having missed nothing. */
async function expectCleanEnd({ central, listener }: Record<string, Program>) {
  expect(await central.waitForExit()).toMatchObject({ code: 0, stderr: '' });
  expect(await listener.waitForExit()).toMatchObject({ code: 0, stderr: '' });
  expect(central.stdout).toMatch(/Disconnected\n$/);

  const steps = stepsOf(central);
  expect(steps[0]).toBeLessThan(MANY_STEPS);
  expect(steps).toEqual(steps.map((_, index) => steps[0] + index));
  // The pulse climbs from 60 to 99, and starts again.
  const beats = beatsOf(listener);
  expect(beats).toEqual(beats.map((_, index) => 60 + ((beats[0] - 60 + index) % 40)));
}

/**
 * Runs `command`, after which the sensor has to register again, with all its sockets closed. A mere
 * disconnect need not close them: BlueZ 5.66 keeps the socket of a paired central.
 */
async function interrupt(command: string) {
  const before = count(sensor, 'Advertising');
  await output(command);
  await sensor.waitFor(() => count(sensor, 'Advertising') > before);
  await expect.poll(descriptors).toBe(descriptorsAtRest);
}

async function confirmPasskey(central: Program) {
  const before = count(agent, '[y/N]');
  await central.waitFor(() => count(agent, '[y/N]') > before);
  await agent.write('y\n');
  await central.waitForOutput('Paired\n');
}

/** Starts bluetoothd and the adapters anew, without connections or remembered devices. */
async function resetBlueZ() {
  await output(`
    systemctl stop bluetooth
    rm -rf /var/lib/bluetooth/*
    systemctl start bluetooth
    replug-adapters`);
}

afterAll(resetBlueZ);

// The cause of a failure is seldom in the examples' own output.
afterEach(async ({ task }) => {
  if (task.result?.state !== 'fail') return;
  const { stdout } = await run('hciconfig; dmesg | tail; journalctl --unit bluetooth --lines 30');
  console.log(stdout);
});

beforeAll(async () => {
  await resetBlueZ();
  sensor = example('bluetooth-peripheral', 'hci0');
  agent = example('bluetooth-agent');
  await sensor.waitForOutput('Advertising on /org/bluez/hci0\n');
  await agent.waitForOutput('Ready to pair\n');
  descriptorsAtRest = await descriptors();
  const property = await output(
    'busctl get-property org.bluez /org/bluez/hci0 org.bluez.Adapter1 Address',
  );
  const [address] = property.match(/\w\w(:\w\w){5}/)!;
  sensorPath = `/org/bluez/hci1/dev_${address.replaceAll(':', '_')}`;
});

test('the scan finds the sensor', async () => {
  const scan = example('bluetooth-scan');
  await scan.waitForOutput(/^[\w:]+ Pulse /m);
  expect(await scan.stop()).toMatchObject({ stderr: '' });
});

test('the central pairs, reads and writes, and a disconnect ends the notifications', async () => {
  const clients = await connectClients(confirmPasskey);
  expect(agent.stdout).toMatch(/show \d{6}\?/);
  expect(await output(`busctl get-property org.bluez ${sensorPath} org.bluez.Device1 Paired`)).toBe(
    'b true\n',
  );
  await expectSocket();
  await disconnect();
  await expectCleanEnd(clients);
});

test('a paired central connects again, and a restart of bluetoothd ends the notifications', async () => {
  const clients = await connectClients();
  await interrupt('systemctl restart bluetooth');
  await expectCleanEnd(clients);
});

test('all works after the restart, and a replug ends the notifications', async () => {
  await agent.waitFor(() => count(agent, 'Ready to pair') === 2);
  const clients = await connectClients();
  await expectSocket();
  await interrupt('replug-adapters');
  await expectCleanEnd(clients);
});

test('all works after the replug', async () => {
  const clients = await connectClients();
  await expectSocket();
  await disconnect();
  await expectCleanEnd(clients);
});
