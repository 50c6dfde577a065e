const assert = require('node:assert/strict');
const fs = require('node:fs');
const { connect, Message, UnixFd } = require('libdbus');
const { leavesNoDescriptors, until, withService } = require('./support.cjs');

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
