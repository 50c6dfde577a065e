// Runs one behaviour, in whichever runtime this is:  run.cjs TOPIC NAME
// The process has to end by itself, so a handle that wrongly holds it shows as a stall, and one
// that wrongly lets go as a missing "done".
const [topic, name] = process.argv.slice(2);
const behaviour = require(`./${topic}.cjs`)[name];

behaviour().then(
  () => console.log('done'),
  (error) => {
    console.error(error);
    process.exit(1);
  },
);
