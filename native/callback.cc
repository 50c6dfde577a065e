#include "callback.h"

namespace libdbus {

Callback::Callback(Napi::Value function, const char* resource_name)
    : function_(Napi::Weak(function.As<Napi::Function>())),
      context_(function.Env(), resource_name) {}

// Plain Node-API, because the C++ wrappers throw or abort while a worker is being terminated.
int32_t Callback::Call(int32_t argument) noexcept {
  napi_env env = function_.Env();
  napi_handle_scope scope = nullptr;
  if (napi_open_handle_scope(env, &scope) != napi_ok) return 0;

  int32_t answer = 0;
  napi_value function = nullptr;
  napi_value number = nullptr;
  if (napi_get_reference_value(env, function_, &function) == napi_ok && function != nullptr &&
      napi_create_int32(env, argument, &number) == napi_ok) {
    napi_value result = nullptr;
    bool threw = false;
    if (napi_make_callback(env, context_, function, function, 1, &number, &result) == napi_ok) {
      napi_get_value_int32(env, result, &answer);
    } else if (napi_is_exception_pending(env, &threw) == napi_ok && threw &&
               napi_get_and_clear_last_exception(env, &result) == napi_ok) {
      napi_fatal_exception(env, result);
    }
  }
  napi_close_handle_scope(env, scope);
  return answer;
}

}  // namespace libdbus
