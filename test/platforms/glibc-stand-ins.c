// Node and Bun for musl need GCC's libraries, and Debian has those only for glibc. This is what
// they ask for and musl lacks. The addon uses none of it: it has a C++ library of its own.
#include <stdlib.h>
#include <sys/auxv.h>

char __libc_single_threaded;
unsigned __cpu_model[4];
int __cpu_indicator_init(void) { return 0; }
unsigned long __getauxval(unsigned long type) { return getauxval(type); }

// A thread's C++ objects are never destroyed.
int __cxa_thread_atexit_impl(void) { return 0; }

unsigned long __isoc23_strtoul(const char* text, char** end, int base) {
  return strtoul(text, end, base);
}

#define NEVER_CALLED(name) \
  void name(void) { abort(); }

NEVER_CALLED(_dl_find_object)
NEVER_CALLED(__strftime_l)
NEVER_CALLED(arc4random)
NEVER_CALLED(strfromf128)
NEVER_CALLED(strtof128)
