// GLib's GDBusObjectManagerClient follows a service that changes at random, and must end up with
// what the service has. `SEED=7 HISTORIES=1` repeats one history, though not its exact timing.
import { setImmediate as turn, setTimeout as sleep } from 'node:timers/promises';
import { connect } from 'libdbus';
import { expect, test } from 'vitest';
import { privateBus, type RawMessage } from '../harness/index.js';
import { Random, seeds } from '../harness/random.js';
import { type Judge, removalsWithoutAddition, startJudges } from './glib-judges.js';
import { Delays, isBelow, MANAGERS, PROPERTY_NAMES, RandomService } from './random-service.js';

const HISTORIES = Number(process.env.HISTORIES ?? 24);
const STEPS = Number(process.env.STEPS ?? 80);
/** Longer than an announcement may hold others back. */
const STALL = 1100;
const NOT_THERE = /\.Unknown(Object|Interface)$/;

interface Fault {
  path: string;
  text: string;
}

const daemon = await privateBus();
const judgesOf = await startJudges(daemon);

/** How what GLib has of one interface differs from `row`. */
function differences(row, seen): string[] {
  if (!row) return ['is still there'];
  if (!seen) return ['is missing'];
  return PROPERTY_NAMES.flatMap((name) => {
    const cached = seen.cached[name];
    if (cached === undefined && name !== 'Invalidated') return [`has no ${name}`];
    // Nobody is told when this one changes.
    if (name === 'Silent') return [];
    const value = cached ?? seen.fetched[name];
    return value === row[name] ? [] : [`has ${name} ${value} instead of ${row[name]}`];
  });
}

function faultsOfView(view, judge: Judge, service: RandomService): Fault[] {
  const { manager } = judge;
  const pairs = new Map<string, any>();
  for (const { path, name, row } of service.managers.has(manager) ? service.objects() : []) {
    if (isBelow(path, manager)) pairs.set(`${path} ${name}`, { path, row });
  }
  for (const [path, interfaces] of Object.entries<object>(view)) {
    for (const [name, seen] of Object.entries(interfaces)) {
      pairs.set(`${path} ${name}`, { ...pairs.get(`${path} ${name}`), path, seen });
    }
  }
  const raced = judge.racedPaths();
  return [...pairs]
    .filter(([, { path }]) => !raced.has(path))
    .flatMap(([key, { path, row, seen }]) =>
      differences(row, seen).map((text) => ({ path, text: `view of ${manager}: ${key} ${text}` })),
    );
}

/** The steps and the messages that bear on one path. */
function explain(path: string, steps: string[], traffic: RawMessage[]): string {
  const withoutVariants = (_, value) => value?.value ?? value;
  const messages = traffic
    .filter(({ type, signature }) => type === 'signal' || signature === 'a{oa{sa{sv}}}')
    .map(({ member, path: from, destination, body }) => {
      const shown = member ? body : body![0].filter(([each]) => each === path);
      const title = member ? `${member} from "${from}"` : `listing for ${destination}`;
      return `${title} ${JSON.stringify(shown, withoutVariants)}`;
    })
    .filter((line) => line.startsWith('listing') || line.includes(`"${path}"`))
    .filter((line) => !/^Interfaces/.test(line) || line.includes(`["${path}"`));
  const isRelevant = (step: string) =>
    `${step} `.includes(`${path} `) || /the (subtree|manager)|^stall/.test(step);
  return [`Steps for ${path}:`, ...steps.filter(isRelevant), 'Messages:', ...messages].join('\n');
}

test.concurrent.each(seeds(HISTORIES))('GLib sees what the service has (seed %i)', async (seed) => {
  await using server = await connect(daemon.address);
  await using client = await connect(daemon.address);
  using court = judgesOf(server.uniqueName);
  const errors: unknown[] = [];
  server.on('handlerError', (error) => errors.push(error));

  const random = new Random(seed);
  // A generator of its own, so that the steps do not depend on when the library asks for what.
  const delays = new Delays(new Random(-seed));
  const steps: string[] = [];
  const service = new RandomService(server, random, delays, (step) => steps.push(step));

  const judges: Judge[] = [];
  for (const manager of MANAGERS) {
    judges.push(await court.join(manager));
    expect(await judges.at(-1)!.joined).toBeNull();
  }

  const join = async () => {
    const path = random.pick(MANAGERS);
    const manager = service.managers.get(path);
    if (!manager) return;
    steps.push(`a judge joins the manager ${path}`);
    const judge = await court.join(path);
    judges.push(judge);
    const check = (error) => error && service.managers.get(path) === manager && errors.push(error);
    judge.joined.then(check, (error) => errors.push(error));
  };
  const writes: Promise<unknown>[] = [];
  const write = () => {
    const { path, description } = service.somePlace();
    const value = service.newValue();
    steps.push(`a client writes ${path} ${description.name} ${value}`);
    const written = client.proxy(description, server.uniqueName, path).set('Writable', value);
    writes.push(written.catch((error) => NOT_THERE.test(error.errorName) || errors.push(error)));
  };
  const toggleManager = () => {
    const path = random.pick(MANAGERS);
    // A closed manager shows nothing, so it mostly comes back at once.
    service.toggleManager(path);
    if (!service.managers.has(path) && !random.oneIn(3)) service.toggleManager(path);
  };
  const weighted: [number, () => unknown][] = [
    [10, () => service.changeSubtree()],
    [6, () => service.changeExport()],
    [4, () => service.toggleExport()],
    [3, () => service.toggleSubtree()],
    [3, write],
    [3, () => delays.releaseOne()],
    [1, toggleManager],
    [1, join],
  ];
  const actions = weighted.flatMap(([weight, action]) => Array(weight).fill(action));
  const pauses = [turn, turn, () => sleep(2), () => client.daemon.methods.GetId()];

  let stallFrom = random.oneIn(3) ? random.below(STEPS) : Infinity;
  for (let step = 0; step < STEPS; step++) {
    const action = random.pick(actions);
    // Without an `await`, the next step shares this one's tick.
    if (action === join) await join();
    else action();
    if (random.oneIn(2)) await random.pick(pauses)();
    if (step >= stallFrom && delays.held.length > 0) {
      stallFrom = Infinity;
      steps.push('stall');
      await sleep(STALL);
    }
  }
  delays.stopHolding();
  await Promise.all(writes);
  const refusals = await Promise.all(judges.map((judge) => judge.joined));
  await server.flush();

  const seated = judges.filter((_, index) => refusals[index] === null);
  const views = await Promise.all(seated.map((judge) => judge.report(PROPERTY_NAMES)));
  // The monitor has all that came before once it has this call.
  const last = { path: '/', interface: 'org.freedesktop.DBus.Peer', member: 'GetMachineId' };
  await Promise.all([
    court.nextCall(last.member),
    client.call({ ...last, destination: server.uniqueName }).catch(() => {}),
  ]);

  const faults = [
    ...seated.flatMap((judge, index) => faultsOfView(views[index], judge, service)),
    ...removalsWithoutAddition(court.traffic).map(({ manager, path, name }) => ({
      path,
      text: `signals of ${manager}: ${path} ${name} was removed without an addition`,
    })),
  ];
  const explanation = faults.length > 0 ? explain(faults[0].path, steps, court.traffic) : '';
  expect([...new Set(faults.map(({ text }) => text))], explanation).toEqual([]);
  expect(errors).toEqual([]);
});
