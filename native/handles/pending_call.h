#pragma once

#include <napi.h>

#include "../handle.h"
#include "handle_wrap.h"

namespace libdbus {

// A DBusPendingCall, which registers a call's serial and times it.
//
// libdbus would complete it with a reply from any sender, and not at all on a disconnect. So
// lib/channel/calls.ts judges the replies, and cancels this once it has accepted one.
class PendingCall final : public HandleWrap<PendingCall, PendingCallHandle> {
 public:
  static constexpr napi_type_tag kTag{0x6c69626462757302, 0x41f7b09e6cd3258a};

  static void Export(Napi::Object exports);
  using HandleWrap::HandleWrap;

 private:
  // Cancels the call, which would otherwise keep itself and its connection alive.
  void Reset(const Napi::CallbackInfo& info);
};

}  // namespace libdbus
