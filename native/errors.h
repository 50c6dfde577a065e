#pragma once

#include <dbus/dbus.h>
#include <napi.h>

#include <string>

namespace libdbus {

// Throws an Error with an `errorName`, which the TypeScript layer turns into a DBusError.
[[noreturn]] void ThrowFailure(Napi::Env env, const char* name, const std::string& text);

// Most libdbus functions fail for one reason only, and report it as FALSE or NULL.
void RequireMemory(Napi::Env env, bool succeeded);

[[noreturn]] void ThrowTooManyDescriptors(Napi::Env env);
[[noreturn]] void ThrowTooManyThreads(Napi::Env env);

class ScopedError {
 public:
  ScopedError() { dbus_error_init(&error_); }
  ScopedError(const ScopedError&) = delete;
  ScopedError& operator=(const ScopedError&) = delete;
  ~ScopedError() { dbus_error_free(&error_); }

  DBusError* get() { return &error_; }
  [[noreturn]] void Throw(Napi::Env env) const;

 private:
  DBusError error_{};
};

}  // namespace libdbus
