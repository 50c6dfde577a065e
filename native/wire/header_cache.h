#pragma once

#include <napi.h>

#include <array>
#include <string>

#include "../arguments.h"
#include "../handle.h"

namespace libdbus {

// Builds the commonest messages, those with at most one plain argument, from a copy of a header
// that libdbus has already validated. That takes a fifth of the time that Demarshal does.
class HeaderCache {
 public:
  // The same as Demarshal without descriptors, for bytes from lib/codec/encode-message.ts.
  MessageHandle Build(Napi::Env env, Bytes bytes);

 private:
  struct Slot {
    // The type, the flags and the name fields, as encoded.
    std::string key;
    // Made only when the key comes again, so that ever new names cost nothing extra.
    MessageHandle header;
  };

  static constexpr size_t kSlots = 64;

  std::array<Slot, kSlots> slots_;
};

}  // namespace libdbus
