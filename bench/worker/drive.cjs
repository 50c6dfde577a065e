// Makes calls through an adapter. Callbacks, so that a library without promises pays for none.

function expect(condition, what) {
  if (!condition) throw new Error(`Expected ${what}`);
}

/** Calls `method` `count` times, `inFlight` at once, and hands each result to `check`. */
function repeat(method, body, count, inFlight, check) {
  return new Promise((resolve) => {
    let sent = 0;
    let answered = 0;
    const send = () => {
      sent++;
      method(body, onResult);
    };
    const onResult = (result) => {
      check(result);
      if (++answered === count) resolve();
      else if (sent < count) send();
    };
    while (sent < Math.min(inFlight, count)) send();
  });
}

/** Asks the service for something that it confirms with a count. */
async function request(client, member, signature, body, count) {
  const result = await new Promise((done) => client.method(member, signature, 'u')(body, done));
  expect(result === count, `${member} to confirm ${count}, got ${result}`);
}

module.exports = { expect, repeat, request };
