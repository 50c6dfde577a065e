// Imports a program of first-call/, which connects, makes a proxy and calls it, in a new process.
// Usage: start.mjs PROGRAM ADDRESS
import { createRequire } from 'node:module';

// An `import` would start Node's scanner of CommonJS, which a library must pay for if it needs it.
const names = createRequire(import.meta.url)('./names.cjs');

const [program, address] = process.argv.slice(2);
const IDLE_MS = 100;

// Not a Clock, whose `performance` would load modules that a library may or may not need.
const usage = process.cpuUsage();
const start = process.hrtime.bigint();
const { firstCall } = await import(program);
const text = await firstCall(address, names);
const wall = Number(process.hrtime.bigint() - start) / 1e3;
const { user, system } = process.cpuUsage(usage);
if (text !== names.TEXT) throw new Error('Expected the text back');

await new Promise((resolve) => setTimeout(resolve, IDLE_MS));
const result = { cpu: user + system, wall, rss: process.memoryUsage.rss() / 2 ** 20 };
process.stdout.write(`${JSON.stringify(result)}\n`, () => process.exit());
