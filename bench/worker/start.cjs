// Loads a library, connects and makes one call, in a new process. Usage: start.cjs LIBRARY ADDRESS
const { TEXT } = require('./names.cjs');

const [library, address] = process.argv.slice(2);
const IDLE_MS = 100;

// Not a Clock, whose `performance` would load modules that a library may or may not need.
async function main() {
  const usage = process.cpuUsage();
  const start = process.hrtime.bigint();
  const client = await require(`./libraries/${library}.cjs`).open(address);
  const text = await new Promise((done) => client.method('Echo', 's', 's')([TEXT], done));
  const wall = Number(process.hrtime.bigint() - start) / 1e3;
  const { user, system } = process.cpuUsage(usage);
  if (text !== TEXT) throw new Error('Expected the text back');
  await new Promise((resolve) => setTimeout(resolve, IDLE_MS));
  const result = { cpu: user + system, wall, rss: process.memoryUsage.rss() / 2 ** 20 };
  process.stdout.write(`${JSON.stringify(result)}\n`, () => process.exit());
}

main();
