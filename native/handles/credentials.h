#pragma once

#include <dbus/dbus.h>
#include <napi.h>

namespace libdbus {

// `{ uid, pid, groups, securityLabel }` of the process at the other end of the socket, each only
// if it is known. libdbus has the first two, and on the accepting side alone, so the kernel is
// asked.
Napi::Object ReadPeerCredentials(Napi::Env env, DBusConnection* connection);

}  // namespace libdbus
