#pragma once

#include <napi.h>

#include <cstdint>

namespace libdbus {

// A JavaScript function that the event loop calls. It is held weakly: whether its owner stays
// reachable is decided in TypeScript.
class Callback {
 public:
  Callback(Napi::Value function, const char* resource_name);

  // Calls the function and then drains microtasks. Gives its numeric result, or 0 if it has none,
  // was collected or threw. Call it from libuv only, never from inside libdbus.
  int32_t Call(int32_t argument) noexcept;

 private:
  Napi::FunctionReference function_;
  Napi::AsyncContext context_;
};

}  // namespace libdbus
