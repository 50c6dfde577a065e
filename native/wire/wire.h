#pragma once

#include <dbus/dbus.h>
#include <napi.h>

#include <cstddef>
#include <memory>
#include <vector>

#include "../arguments.h"
#include "../handle.h"

// Whole messages to and from bytes. Values are converted in TypeScript only.
namespace libdbus {

inline size_t PaddedTo8(size_t size) { return (size + 7) & ~size_t{7}; }

// Memory from libdbus's allocator.
using DBusMemory = std::unique_ptr<char, void (*)(void*)>;

// A message as bytes, without its descriptors.
class Marshalled {
 public:
  Marshalled(Napi::Env env, DBusMessage* message);

  const char* data() const { return data_.get(); }
  size_t size() const { return size_; }
  // A copy, because Electron forbids buffers over outside memory.
  Napi::Value ToBuffer(Napi::Env env) const;

 private:
  DBusMemory data_{nullptr, dbus_free};
  size_t size_ = 0;
};

// Has libdbus validate `bytes`, and gives an unlocked message without a serial. Duplicates of `fds`
// take the place of its `h` values, in order.
MessageHandle Demarshal(Napi::Env env, Bytes bytes, const std::vector<int>& fds);

}  // namespace libdbus
