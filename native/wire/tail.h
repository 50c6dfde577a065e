#pragma once

#include <dbus/dbus.h>
#include <napi.h>

#include <optional>

#include "../arguments.h"
#include "../handle.h"
#include "wire.h"

// A large byte array that ends a message, which is how bulk data travels. By way of marshal and
// demarshal it would be copied two or three times; here it is copied once.
namespace libdbus {

// Appends `bytes` as an `ay`. The message's signature must have room for that.
void AppendTail(Napi::Env env, DBusMessage* message, Bytes bytes);

class TrailingBytes {
 public:
  // Nothing, unless the message's last argument is a large `ay`.
  static std::optional<TrailingBytes> Of(const MessageHandle& message);

  // The message with an empty array in the tail's place. Empty if it cannot be copied.
  MessageHandle Head(Napi::Env env) const;
  // The bytes of the whole message, from those of its head.
  Napi::Value JoinTo(Napi::Env env, const Marshalled& head) const;

 private:
  TrailingBytes(MessageHandle message, Bytes bytes);

  MessageHandle message_;
  Bytes bytes_;
};

}  // namespace libdbus
