#pragma once

#include <napi.h>

#include <memory>
#include <optional>

#include "../environment.h"
#include "../loop/callback.h"
#include "../owned_fd.h"

namespace libdbus {

// `new Pipe(fd, onReady)` owns a duplicate of a pipe or socket, and does I/O that never blocks.
// Node's own streams refuse a packet socket. `read` and `write` give a failure as a negated errno.
class Pipe final : public Napi::ObjectWrap<Pipe>, public LoopClient {
 public:
  static void Export(Napi::Object exports);
  explicit Pipe(const Napi::CallbackInfo& info);
  ~Pipe() override { Shutdown(); }

  void Shutdown() override;

 private:
  Napi::Value Traits(const Napi::CallbackInfo& info);
  void Want(const Napi::CallbackInfo& info);
  Napi::Value Read(const Napi::CallbackInfo& info);
  Napi::Value Write(const Napi::CallbackInfo& info);
  void End(const Napi::CallbackInfo& info);
  void Close(const Napi::CallbackInfo& info);
  int fd() const { return fd_ ? fd_->get() : -1; }
  bool HasPackets() const;

  Callback on_ready_;
  // SOCK_STREAM and the like, or 0 for a pipe.
  int socket_type_ = 0;
  // Unlike one of TCP, its reset never cuts short what the peer has sent.
  bool is_unix_stream_ = false;
  std::optional<OwnedFd> fd_;
  std::unique_ptr<Loop::Poll> poll_;
};

}  // namespace libdbus
