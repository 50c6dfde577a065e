// Loads a library, connects and makes one call, in a new process. Usage: start.cjs LIBRARY ADDRESS
const { TEXT } = require('./names.cjs');

const [library, address] = process.argv.slice(2);
const IDLE_MS = 200;

async function main() {
  const start = process.hrtime.bigint();
  const client = await require(`./libraries/${library}.cjs`).open(address);
  const text = await new Promise((done) => client.method('Echo', 's', 's')([TEXT], done));
  const time = Number(process.hrtime.bigint() - start) / 1e6;
  if (text !== TEXT) throw new Error('Expected the text back');
  await new Promise((resolve) => setTimeout(resolve, IDLE_MS));
  const rss = process.memoryUsage.rss() / 2 ** 20;
  process.stdout.write(`${JSON.stringify({ time, rss })}\n`, () => process.exit());
}

main();
