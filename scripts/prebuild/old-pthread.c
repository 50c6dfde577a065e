// A stand-in for libpthread.so.0, only to link against. glibc 2.34 moved these functions to libc
// and gave them a new version. Asking for them in the old place works before and after.
void pthread_create(void) {}
void pthread_detach(void) {}
void pthread_join(void) {}
