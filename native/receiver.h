#pragma once

#include <dbus/dbus.h>
#include <napi.h>

#include <cstddef>
#include <optional>

#include "arguments.h"
#include "handle.h"
#include "tail.h"
#include "wire.h"

namespace libdbus {

// Takes messages off a connection's queue as bytes, many per call.
//
// A received DBusMessage counts against its connection's limit until it is freed, and reading
// stops at that limit. So only the next in line, if it has a Tail, outlives the call that popped
// it.
class Receiver {
 public:
  // Messages start at multiples of 8, which leaves the low bits of a length free for these.
  enum Rest { kNothing = 0, kMore = 1, kOneAlone = 2 };

  explicit Receiver(DBusConnection* connection) : connection_(connection) {}

  // Copies messages into `batch`. Gives the number of bytes used, plus what remains as a Rest.
  size_t Fill(Napi::Env env, Bytes batch);

  // After kOneAlone: the message that is too large for a batch or carries descriptors. Gives its
  // bytes, and in `carrier` a copy that owns the descriptors, if any.
  Napi::Value TakeAlone(Napi::Env env, MessageHandle& carrier);

  // Whether the last batch suggests that the socket holds more than one read takes.
  bool busy() const { return busy_; }

 private:
  struct Popped {
    Marshalled bytes;
    MessageHandle carrier;
    // If there is one, `bytes` is the message without it.
    std::optional<Tail> tail;
  };

  bool Pop(Napi::Env env);

  DBusConnection* connection_;
  std::optional<Popped> next_;
  bool busy_ = false;
};

}  // namespace libdbus
