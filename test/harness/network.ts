// Two hosts on one cable, made of network namespaces. They need root, and end with the test.
import { output, type Program, start } from './programs.js';

export interface NetworkHost {
  readonly address: string;
  /** Starts inline JavaScript there. It can use `await`. */
  startNode(source: string): Program;
}

async function makeHost(address: string) {
  const holder = start('unshare', ['--net', 'sh', '-c', 'echo ready; exec cat']);
  await holder.waitForOutput('ready');
  const inside = [`--target=${holder.pid}`, '--net'];
  return {
    address,
    pid: holder.pid,
    ip: (command: string) => output('nsenter', [...inside, 'ip', ...command.split(' ')]),
    startNode: (source: string) =>
      start('nsenter', [...inside, process.execPath, '--eval', `(async () => { ${source}\n})();`]),
  };
}

export async function twoHosts() {
  const [near, far] = await Promise.all([makeHost('192.0.2.1'), makeHost('192.0.2.2')]);
  await near.ip(`link add cable type veth peer name cable netns ${far.pid}`);
  for (const host of [near, far]) {
    await host.ip(`address add ${host.address}/24 dev cable`);
    await host.ip('link set cable up');
  }
  return {
    near: near as NetworkHost,
    far: far as NetworkHost,
    /** Packets vanish, and neither kernel is told: they go to a hardware address that nobody has. */
    async losePackets() {
      await near.ip(`neighbour replace ${far.address} lladdr 02:00:00:00:00:01 dev cable`);
      await far.ip(`neighbour replace ${near.address} lladdr 02:00:00:00:00:01 dev cable`);
    },
    /** One side loses its route, and the other its carrier. */
    unplug: () => near.ip('link set cable down'),
    async repair() {
      await near.ip('link set cable up');
      for (const host of [near, far]) await host.ip('neighbour flush dev cable nud all');
    },
  };
}
