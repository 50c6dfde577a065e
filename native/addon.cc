#include <dbus/dbus.h>
#include <napi.h>
#include <sys/auxv.h>

#include <string>

#include "arguments.h"
#include "environment.h"
#include "errors.h"
#include "handles/connection.h"
#include "handles/message.h"
#include "handles/opener.h"
#include "handles/pipe.h"
#include "handles/server.h"
#include "loop/alarm.h"
#include "loop/back_ends.h"
#include "wire/descriptors.h"
#include "wire/wire.h"

namespace libdbus {
namespace {

Napi::Value MachineId(const Napi::CallbackInfo& info) {
  ScopedError error;
  const DBusMemory id(dbus_try_get_local_machine_id(error.get()), dbus_free);
  if (!id) error.Throw(info.Env());
  return Napi::String::New(info.Env(), id.get());
}

Napi::Value LibdbusVersion(const Napi::CallbackInfo& info) {
  int major = 0;
  int minor = 0;
  int micro = 0;
  dbus_get_version(&major, &minor, &micro);
  return Napi::String::New(info.Env(), std::to_string(major) + "." + std::to_string(minor) + "." +
                                           std::to_string(micro));
}

// Whether the program was started set-uid, set-gid or with file capabilities.
Napi::Value IsPrivileged(const Napi::CallbackInfo& info) {
  return Napi::Boolean::New(info.Env(), getauxval(AT_SECURE) != 0);
}

// A test runner may load the package many times over one addon. The first choice stands.
void UseLoop(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  if (Environment::IsInstalled(env)) return;
  Environment::Install(env, info[0].IsFunction() ? MakeThreadLoop(env, info[0].As<Napi::Function>())
                                                 : MakeUvLoop(env));
}

void ResumeLoop(const Napi::CallbackInfo& info) { Environment::Of(info.Env())->loop()->Resume(); }

Napi::Value StepLoop(const Napi::CallbackInfo& info) {
  return Napi::Boolean::New(info.Env(), Environment::Of(info.Env())->loop()->Step());
}

void HoldLoop(const Napi::CallbackInfo& info) {
  Environment::Of(info.Env())->loop()->Hold(ToBool(info[0]));
}

Napi::Value IsUvWorker(const Napi::CallbackInfo& info) {
  return Napi::Boolean::New(info.Env(), HasWorkerLoop(info.Env()));
}

// Exceptions end in node-addon-api's wrapper around each exported function. What libdbus and the
// loop call is noexcept. dbus_shutdown is never called: it would break libdbus's other users.
Napi::Object Initialize(Napi::Env env, Napi::Object exports) {
  RequireMemory(env, dbus_threads_init_default() != 0);
  Alarm::Export(exports);
  Connection::Export(exports);
  Message::Export(exports);
  Opener::Export(exports);
  Server::Export(exports);
  Pipe::Export(exports);
  ExportDescriptorFunctions(env, exports);
  exports.Set("machineId", Napi::Function::New<MachineId>(env));
  exports.Set("libdbusVersion", Napi::Function::New<LibdbusVersion>(env));
  exports.Set("isPrivileged", Napi::Function::New<IsPrivileged>(env));
  exports.Set("useLoop", Napi::Function::New<UseLoop>(env));
  exports.Set("resumeLoop", Napi::Function::New<ResumeLoop>(env));
  exports.Set("stepLoop", Napi::Function::New<StepLoop>(env));
  exports.Set("holdLoop", Napi::Function::New<HoldLoop>(env));
  exports.Set("isUvWorker", Napi::Function::New<IsUvWorker>(env));
  return exports;
}

}  // namespace
}  // namespace libdbus

using libdbus::Initialize;
NODE_API_MODULE(libdbus, Initialize)
