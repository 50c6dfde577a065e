import { Connection } from 'libdbus';
import { expect, test } from 'vitest';
import { countDescriptors, privateBus, waitFor } from '../harness/index.js';
import { failure, fullBacklog, open, range } from '../harness/connections.js';

test('exactly 64 attempts may be stuck at a time, however many have ended before', async () => {
  const bus = await privateBus();
  await open(bus);
  const giveUpOn = (address: string) => Connection.open(address, { timeout: 1 });

  for (const _round of range(2)) {
    (await Connection.open(bus.address)).unref();
    await expect(Connection.open(`${bus.address}-missing`)).rejects.toEqual(
      failure('FileNotFound'),
    );
    const before = countDescriptors();
    const { address, program } = await fullBacklog();
    for (const _attempt of range(64))
      await expect(giveUpOn(address)).rejects.toEqual(failure('NoReply'));
    await expect(giveUpOn(address)).rejects.toEqual(failure('LimitsExceeded', 'still stuck'));
    await program.stop();
    await waitFor(() => countDescriptors() <= before);
  }
});

// The thread that opens the socket may be put aside just after it has reported, which is rare.
test('an attempt that has ended leaves no descriptor, however slow its thread is to exit', async () => {
  const bus = await privateBus();
  await open(bus);
  const before = countDescriptors();
  const counts = new Set<number>();
  for (const _attempt of range(1000)) {
    await expect(Connection.open(`${bus.address}-missing`)).rejects.toThrow();
    counts.add(countDescriptors());
  }
  expect(Math.max(...counts)).toBeLessThanOrEqual(before);
});
