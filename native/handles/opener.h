#pragma once

#include <napi.h>

#include <memory>

#include "../environment.h"
#include "../loop/callback.h"

namespace libdbus {

// `new Opener(address, onDone)` opens a connection on a thread of its own.
//
// dbus_connection_open_private blocks, on a full backlog for ever, and cannot be interrupted. In
// libuv's pool it would hold up file I/O and the exit of the process; this thread can be abandoned.
class Opener final : public Napi::ObjectWrap<Opener>, public LoopClient {
 public:
  static void Export(Napi::Object exports);
  explicit Opener(const Napi::CallbackInfo& info);
  ~Opener() override { Shutdown(); }

  void Shutdown() override;

 private:
  struct Attempt;

  static void* Run(void* data) noexcept;
  Napi::Value Wait(const Napi::CallbackInfo& info);
  void Finish(const Napi::CallbackInfo& info);
  void Abandon(const Napi::CallbackInfo& info);

  Callback on_done_;
  std::shared_ptr<Attempt> attempt_;
  std::unique_ptr<Loop::Poll> poll_;
};

}  // namespace libdbus
