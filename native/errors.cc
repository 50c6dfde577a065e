#include "errors.h"

#include "arguments.h"

namespace libdbus {

void ThrowFailure(Napi::Env env, const char* name, const std::string& text) {
  const Napi::Error error = Napi::Error::New(env, text);
  SetOwn(error.Value(), "errorName", name);
  throw Napi::Error(error);
}

void RequireMemory(Napi::Env env, bool succeeded) {
  if (!succeeded) ThrowFailure(env, DBUS_ERROR_NO_MEMORY, "libdbus ran out of memory");
}

void ThrowTooManyDescriptors(Napi::Env env) {
  ThrowFailure(env, DBUS_ERROR_LIMITS_EXCEEDED, "The process has too many open descriptors");
}

void ThrowTooManyThreads(Napi::Env env) {
  ThrowFailure(env, DBUS_ERROR_LIMITS_EXCEEDED, "The process cannot start another thread");
}

void ScopedError::Throw(Napi::Env env) const {
  RequireMemory(env, dbus_error_is_set(&error_) != 0);
  ThrowFailure(env, error_.name, error_.message);
}

}  // namespace libdbus
