// One library in a process of its own. Usage: main.cjs LIBRARY ADDRESS
// Each line of input is "WORKLOAD COUNT SIZE", and is answered with a line of JSON. A wrong result
// or an error ends the process.
const { createInterface } = require('node:readline');

const [library, address] = process.argv.slice(2);

const find = (name) =>
  require('./workloads.cjs').workloads[name] ??
  require('./busy-workloads.cjs').workloads[name] ??
  require('./scale-workloads.cjs').workloads[name];

async function main() {
  const client = await require(`./libraries/${library}.cjs`).open(address);
  console.log('{}');
  for await (const line of createInterface({ input: process.stdin })) {
    const [name, count, size] = line.split(' ');
    console.log(JSON.stringify(await find(name)(client, Number(count), Number(size))));
  }
  process.exit();
}

main();
