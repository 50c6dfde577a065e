#include "callback.h"

namespace libdbus {

Callback::Callback(Napi::Value function, const char* resource_name)
    : function_(Napi::Weak(function.As<Napi::Function>())),
      context_(function.Env(), resource_name) {}

// Plain Node-API, because the C++ wrappers throw or abort while a worker is being terminated.
bool Callback::Call(int32_t argument) noexcept {
  napi_env env = function_.Env();
  napi_handle_scope scope = nullptr;
  if (napi_open_handle_scope(env, &scope) != napi_ok) return false;

  bool has_run = false;
  napi_value function = nullptr;
  napi_value number = nullptr;
  napi_value result = nullptr;
  if (napi_get_reference_value(env, function_, &function) == napi_ok && function != nullptr &&
      napi_create_int32(env, argument, &number) == napi_ok) {
    has_run = napi_make_callback(env, context_, function, function, 1, &number, &result) == napi_ok;
    bool threw = false;
    if (!has_run && napi_is_exception_pending(env, &threw) == napi_ok && threw &&
        napi_get_and_clear_last_exception(env, &result) == napi_ok) {
      has_run = napi_fatal_exception(env, result) == napi_ok;
    }
  }
  napi_close_handle_scope(env, scope);
  return has_run;
}

}  // namespace libdbus
