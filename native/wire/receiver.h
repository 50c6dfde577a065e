#pragma once

#include <dbus/dbus.h>
#include <napi.h>

#include <cstddef>
#include <cstdint>
#include <list>
#include <optional>

#include "../arguments.h"
#include "../handle.h"
#include "tail.h"
#include "wire.h"

namespace libdbus {

// Takes messages off a connection's queue as bytes, many per call.
//
// A received DBusMessage counts against its connection's limit until it is freed, and reading
// stops at that limit. So only the next in line, if it has TrailingBytes, outlives the call that
// popped it.
class Receiver {
 public:
  static constexpr int64_t kNeedsOwnBuffer = -1;

  explicit Receiver(DBusConnection* connection) : connection_(connection) {}

  bool HasMessages() const;
  // Takes the whole queue of a closed connection, which may then be freed.
  void TakeRest();

  // Copies messages into `batch`, each at a multiple of 8. Gives the bytes used, or
  // kNeedsOwnBuffer.
  int64_t Fill(Napi::Env env, Bytes batch);

  // After kNeedsOwnBuffer: the message that is too large for a batch or carries descriptors. Gives
  // its bytes, and in `carrier` a copy that owns the descriptors, if any.
  Napi::Value TakeAlone(Napi::Env env, MessageHandle& carrier);

  // Whether the last batch suggests that the socket holds more than one read takes.
  bool busy() const { return busy_; }

 private:
  struct Popped {
    Marshalled bytes;
    MessageHandle carrier;
    // If there is one, `bytes` is the message without it.
    std::optional<TrailingBytes> tail;
  };

  MessageHandle TakeNext();
  bool Pop(Napi::Env env);

  DBusConnection* connection_;
  std::list<MessageHandle> rest_;
  std::optional<Popped> next_;
  bool busy_ = false;
};

}  // namespace libdbus
