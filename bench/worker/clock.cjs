/**
 * Adds up the CPU time of all the process's threads, and wall time, while it runs. Each start and
 * stop calls getrusage once, which is how instructions.mjs knows what to count.
 */
class Clock {
  #cpu = 0;
  #wall = 0;

  start() {
    this.#add(-1);
  }

  stop() {
    this.#add(1);
  }

  #add(sign) {
    const { user, system } = process.cpuUsage();
    this.#cpu += sign * (user + system);
    this.#wall += sign * performance.now() * 1000;
  }

  /** Runs `work` on the clock, and gives the microseconds for each of its `count` operations. */
  async measure(count, work) {
    this.start();
    await work();
    this.stop();
    return { cpu: this.#cpu / count, wall: this.#wall / count };
  }
}

module.exports = { Clock };
