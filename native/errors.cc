#include "errors.h"

namespace libdbus {

void ThrowFailure(Napi::Env env, const char* name, const std::string& text) {
  const Napi::Error error = Napi::Error::New(env, text);
  // Defined rather than assigned, so that no setter on a prototype runs.
  error.Value().DefineProperty(
      Napi::PropertyDescriptor::Value("errorName", Napi::String::New(env, name)));
  throw Napi::Error(error);
}

void RequireMemory(Napi::Env env, bool succeeded) {
  if (!succeeded) ThrowFailure(env, DBUS_ERROR_NO_MEMORY, "libdbus ran out of memory");
}

void ScopedError::Throw(Napi::Env env) const {
  RequireMemory(env, dbus_error_is_set(&error_) != 0);
  ThrowFailure(env, error_.name, error_.message);
}

}  // namespace libdbus
