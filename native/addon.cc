#include <dbus/dbus.h>
#include <napi.h>

#include "connection.h"
#include "descriptors.h"
#include "environment.h"
#include "errors.h"
#include "message.h"
#include "opener.h"
#include "pending_call.h"
#include "server.h"
#include "wire.h"

namespace libdbus {
namespace {

Napi::Value MachineId(const Napi::CallbackInfo& info) {
  ScopedError error;
  const DBusMemory id(dbus_try_get_local_machine_id(error.get()), dbus_free);
  if (!id) error.Throw(info.Env());
  return Napi::String::New(info.Env(), id.get());
}

// Exceptions end in node-addon-api's wrapper around each exported function. What libdbus and libuv
// call is noexcept. dbus_shutdown is never called: it would break libdbus's other users.
Napi::Object Initialize(Napi::Env env, Napi::Object exports) {
  RequireMemory(env, dbus_threads_init_default() != 0);
  Environment::Install(env);
  Connection::Export(exports);
  Message::Export(exports);
  PendingCall::Export(exports);
  Opener::Export(exports);
  Server::Export(exports);
  ExportDescriptorFunctions(env, exports);
  exports.Set("machineId", Napi::Function::New<MachineId>(env));
  // Asking node:worker_threads would load Node's streams, a tenth of a program's start-up.
  exports.Set("isWorker", Environment::Of(env)->loop() != uv_default_loop());
  return exports;
}

}  // namespace
}  // namespace libdbus

using libdbus::Initialize;
NODE_API_MODULE(libdbus, Initialize)
