#include "large_reads.h"

#include <dbus/dbus.h>

#include <algorithm>
#include <atomic>

namespace libdbus {

// Freeing a mapped block raises glibc's threshold to its size, as any freed Buffer does.
void KeepReadBufferOnHeap(size_t bytes_read) {
  // Just under where glibc's threshold starts, and just under the most that it rises to.
  constexpr size_t kLeast = size_t{64} * 1024;
  constexpr size_t kMost = size_t{31} * 1024 * 1024;
  static std::atomic<size_t> threshold{kLeast};
  // The buffer grows by doubling, so the threshold has to stay a step ahead. No further:
  // glibc holds on to twice as much free memory.
  if (bytes_read < threshold / 3 || threshold == kMost) return;
  threshold = std::min(threshold * 2, kMost);
  dbus_free(dbus_malloc(threshold));
}

}  // namespace libdbus
