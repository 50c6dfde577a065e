#pragma once

#include <napi.h>

#include <algorithm>

#include "../environment.h"
#include "callback.h"
#include "loop.h"

namespace libdbus {

// `new Alarm(onDue)` is a Timer for JavaScript, whose own timers a test runner may have replaced.
class Alarm final : public Napi::ObjectWrap<Alarm> {
 public:
  static void Export(Napi::Object exports) {
    exports.Set("Alarm", DefineClass(exports.Env(), "Alarm", {InstanceMethod<&Alarm::Set>("set")}));
  }

  explicit Alarm(const Napi::CallbackInfo& info)
      : ObjectWrap(info),
        on_due_(info[0], "DBUS_TIMER"),
        timer_(Environment::Of(info.Env())->loop(), [this] { on_due_.Call(0); }) {}

 private:
  // Takes milliseconds. Anything past thirty years is never.
  void Set(const Napi::CallbackInfo& info) {
    const double delay = std::max(info[0].As<Napi::Number>().DoubleValue(), 0.0);
    timer_.Start(delay < 1e12 ? Now() + static_cast<Time>(delay * kMillisecond) : kNever);
  }

  Callback on_due_;
  Timer timer_;
};

}  // namespace libdbus
