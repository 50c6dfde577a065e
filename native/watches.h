#pragma once

#include <dbus/dbus.h>
#include <uv.h>

#include <functional>
#include <memory>
#include <vector>

#include "uv_handle.h"

namespace libdbus {

// libdbus's watches on uv_poll. libuv allows one poll per descriptor, so the read and the write
// watch of a socket share one.
class Watches {
 public:
  // `flags` are DBusWatchFlags. The listener passes them on to Handle.
  using Listener = std::function<void(int fd, unsigned flags)>;

  Watches(std::shared_ptr<Environment> environment, Listener listener);

  // For dbus_*_set_watch_functions. They run under libdbus's lock, so they only touch libuv.
  static dbus_bool_t Add(DBusWatch* watch, void* data) noexcept;
  static void Remove(DBusWatch* watch, void* data) noexcept;
  static void Toggle(DBusWatch* watch, void* data) noexcept;

  // Lets libdbus do the I/O that `flags` announce. False if no enabled watch wanted them.
  bool Handle(int fd, unsigned flags);
  // For after the receive limit was lifted, which libdbus notices only by reading.
  void ReadEvenIfDisabled(int fd);
  // Blocks until the watches of `fd` have work or the timeout passes, and gives the flags.
  unsigned Wait(int fd, int timeout_ms);

  bool WaitsToWrite() const;

  // Whether the event loop looks for input. Wait always does.
  void SetReading(bool reading);
  void SetKeepAlive(bool keep_alive);

 private:
  struct Socket {
    Watches* owner = nullptr;
    int fd = -1;
    int polled_events = 0;
    std::vector<DBusWatch*> watches;
    UvHandle<uv_poll_t> poll;
  };

  static void OnPoll(uv_poll_t* poll, int status, int events) noexcept;
  Socket* Find(int fd) const;
  DBusWatch* FindEnabled(int fd, unsigned direction) const;
  void Update(Socket& socket);

  std::shared_ptr<Environment> environment_;
  Listener listener_;
  std::vector<std::unique_ptr<Socket>> sockets_;
  bool reading_ = false;
  bool keep_alive_ = false;
};

}  // namespace libdbus
