#pragma once

#include <napi.h>

#include <cstdint>

namespace libdbus {

// A JavaScript function that the event loop calls. It is held weakly: whether its owner stays
// reachable is decided in TypeScript.
class Callback {
 public:
  Callback(Napi::Value function, const char* resource_name);

  // False if the function was collected or JavaScript can no longer run. What it throws is an
  // uncaught exception. Call it from the loop only, never from inside libdbus.
  bool Call(int32_t argument) noexcept;

 private:
  Napi::FunctionReference function_;
  Napi::AsyncContext context_;
};

}  // namespace libdbus
