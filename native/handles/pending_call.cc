#include "pending_call.h"

namespace libdbus {

void PendingCall::Export(Napi::Object exports) {
  Define(exports, "PendingCall", {InstanceMethod<&PendingCall::Reset>("reset")});
}

void PendingCall::Reset(const Napi::CallbackInfo& /*info*/) {
  if (held()) dbus_pending_call_cancel(object());
  held() = {};
}

}  // namespace libdbus
