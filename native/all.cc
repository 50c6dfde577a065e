// The one file that every build compiles. Reading napi.h once, instead of once a file, makes the
// build several times faster.

#include "addon.cc"
#include "callback.cc"
#include "connection.cc"
#include "credentials.cc"
#include "descriptors.cc"
#include "driver.cc"
#include "environment.cc"
#include "errors.cc"
#include "header_cache.cc"
#include "header_fields.cc"
#include "message.cc"
#include "opener.cc"
#include "pending_call.cc"
#include "receiver.cc"
#include "server.cc"
#include "tail.cc"
// opener.cc has a constant of the same name.
#define kNanosecondsPerMs kTimeoutNanosecondsPerMs
#include "timeouts.cc"
#undef kNanosecondsPerMs
#include "walker.cc"
#include "watches.cc"
#include "wire.cc"
