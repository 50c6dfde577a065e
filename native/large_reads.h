#pragma once

#include <cstddef>

namespace libdbus {

// libdbus grows its read buffer for each message and then shrinks it. Once glibc has made that
// buffer a mapping of its own, it stays one, and every page of every large message faults.
//
// Call this as a message comes in, with about how much of it has been read. It has glibc keep the
// buffer on the heap, unless the program has set M_MMAP_THRESHOLD itself.
void KeepReadBufferOnHeap(size_t bytes_read);

}  // namespace libdbus
