#pragma once

#include <dbus/dbus.h>

#include <utility>

namespace libdbus {

// Owns one reference to a libdbus object, or none. A copy refs and a move steals.
template <typename T, T* (*Ref)(T*), void (*Unref)(T*)>
class Handle {
 public:
  Handle() = default;
  Handle(const Handle& other) : Handle(Share(other.object_)) {}
  Handle(Handle&& other) noexcept : object_(std::exchange(other.object_, nullptr)) {}
  ~Handle() {
    if (object_ != nullptr) Unref(object_);
  }

  // Taking the operand by value serves copies and moves, and makes self-assignment safe.
  Handle& operator=(Handle other) noexcept {
    std::swap(object_, other.object_);
    return *this;
  }

  // Takes over a reference that the caller owns.
  static Handle Adopt(T* object) { return Handle(object); }
  // Adds a reference to an object that the caller only borrows.
  static Handle Share(T* object) { return Handle(object != nullptr ? Ref(object) : nullptr); }

  T* get() const { return object_; }
  explicit operator bool() const { return object_ != nullptr; }

 private:
  explicit Handle(T* object) : object_(object) {}

  T* object_ = nullptr;
};

using ConnectionHandle = Handle<DBusConnection, dbus_connection_ref, dbus_connection_unref>;
using MessageHandle = Handle<DBusMessage, dbus_message_ref, dbus_message_unref>;
using ServerHandle = Handle<DBusServer, dbus_server_ref, dbus_server_unref>;

}  // namespace libdbus
