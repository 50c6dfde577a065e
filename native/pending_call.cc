#include "pending_call.h"

namespace libdbus {

void PendingCall::Export(Napi::Object exports) {
  Define(exports, "PendingCall", {InstanceMethod<&PendingCall::Cancel>("cancel")});
}

void PendingCall::Cancel(const Napi::CallbackInfo& /*info*/) {
  if (held()) dbus_pending_call_cancel(object());
}

}  // namespace libdbus
