const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const { tmpdir } = require('node:os');
const { connect, Message, UnixFd, Variant } = require('libdbus');
const { leavesNoDescriptors, until, withService } = require('./helpers.cjs');

const open = () => fs.openSync(__filename, 'r');
const SOURCE = fs.readFileSync(__filename, 'utf8');
const isOpen = (fd) => fs.existsSync(`/proc/self/fd/${fd}`);
const received = (fd) => Message.signal('/', 'a.b', 'C').append('h', fd).read()[0];

module.exports = {
  'one that has been there and back is read with fs': () =>
    withService(async ({ tour }) => {
      const file = await tour.methods.Pass(open());
      assert.equal(fs.fstatSync(file.fd).ino, fs.statSync(__filename).ino);
      assert.equal(fs.readFileSync(file.fd, 'utf8'), SOURCE);
    }),

  async 'one that has been taken is read and closed by a stream'() {
    const fd = received(open()).take();
    assert.equal((await fs.createReadStream('', { fd }).toArray()).join(''), SOURCE);
    await until(() => !isOpen(fd));
  },

  async 'a UnixFd closes its own, wherever that came from'() {
    for (const file of [new UnixFd(open()), received(open())]) {
      const { fd } = file;
      assert.ok(isOpen(fd));
      file.close();
      assert.ok(!isOpen(fd));
    }
  },

  async 'a number that has been closed serves again'() {
    for (let round = 0; round < 3; round++) {
      const fd = open();
      const file = received(fd);
      assert.equal(fs.readFileSync(file.fd, 'utf8'), SOURCE);
      file.close();
      fs.closeSync(fd);
      const others = Array.from({ length: 4 }, open);
      for (const other of others) assert.equal(fs.readFileSync(other, 'utf8'), SOURCE);
      for (const other of others) fs.closeSync(other);
    }
  },

  'a socket that has been there and back becomes a stream': () =>
    withService(async ({ tour }) => {
      const [near, far] = UnixFd.pair('seqpacket');
      const returned = await tour.methods.Pass(far);
      far.close();
      const writer = near.toStream();
      writer.write('one');
      writer.end('two');
      assert.deepEqual((await returned.toStream().toArray()).map(String), ['one', 'two']);
    }),

  async 'a pipe becomes a stream'() {
    const path = `${tmpdir()}/libdbus-pipe-${process.pid}`;
    execFileSync('mkfifo', [path]);
    const pipe = fs.openSync(path, 'r+');
    fs.rmSync(path);
    fs.writeSync(pipe, 'piped');
    const stream = received(pipe).toStream();
    assert.equal(String(await once(stream, 'data')), 'piped');
    stream.destroy();
  },

  'those that a peer hides in variants do not pile up': () =>
    withService(async ({ tour }) => {
      const hidden = new Variant('ah', new Array(8).fill(open()));
      for (let round = 0; round < 400; round++) {
        await tour.methods.Echo(hidden);
        assert.ok(fs.readdirSync('/proc/self/fd').length < 1024, `round ${round}`);
      }
    }),

  async 'a forgotten one is closed when it is collected'() {
    const source = open();
    const numbers = Array.from({ length: 10 }, () => received(source).fd);
    await until(() => {
      globalThis.gc();
      return numbers.filter(isOpen).length < 5;
    });
  },

  'closed connections leave none behind': () =>
    leavesNoDescriptors(async () => (await connect('session')).close()),
};
