// Gives JavaScript LeakSanitizer's check, and a leak with which to prove that the check works.
#include <node_api.h>
#include <sanitizer/lsan_interface.h>

namespace {

napi_value Check(napi_env /*env*/, napi_callback_info /*info*/) {
  __lsan_do_recoverable_leak_check();
  return nullptr;
}

// Several blocks, since a stale pointer on the stack may hide one.
napi_value LeakOnPurpose(napi_env /*env*/, napi_callback_info /*info*/) {
  for (int i = 0; i < 8; i++) [[maybe_unused]] char* volatile block = new char[100];
  return nullptr;
}

}  // namespace

NAPI_MODULE_INIT() {
  const napi_property_descriptor functions[] = {
      {"check", nullptr, Check, nullptr, nullptr, nullptr, napi_default, nullptr},
      {"leak", nullptr, LeakOnPurpose, nullptr, nullptr, nullptr, napi_default, nullptr},
  };
  napi_define_properties(env, exports, 2, functions);
  return exports;
}
