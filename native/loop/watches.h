#pragma once

#include <dbus/dbus.h>

#include <functional>
#include <memory>
#include <vector>

#include "loop.h"

namespace libdbus {

// libdbus's watches on the loop. The read and the write watch of a socket share one poll.
class Watches {
 public:
  // `flags` are DBusWatchFlags. The listener passes them on to Handle.
  using Listener = std::function<void(int fd, unsigned flags)>;

  Watches(std::shared_ptr<Loop> loop, Listener listener);

  // For dbus_*_set_watch_functions. They run under libdbus's lock, so they only touch the loop.
  static dbus_bool_t Add(DBusWatch* watch, void* data) noexcept;
  static void Remove(DBusWatch* watch, void* data) noexcept;
  static void Toggle(DBusWatch* watch, void* data) noexcept;

  // Lets libdbus do the I/O that `flags` announce. False if no enabled watch wanted them.
  bool Handle(int fd, unsigned flags);
  // For after the receive limit was lifted, which libdbus notices only by reading.
  void ReadEvenIfDisabled(int fd);
  // Blocks until the watches of `fd` have work or the timeout passes, and gives the flags.
  unsigned Wait(int fd, int timeout_ms);

  bool WaitsToWrite(int fd) const { return FindEnabled(fd, DBUS_WATCH_WRITABLE) != nullptr; }

  // Whether the event loop looks for input. Wait always does.
  void SetReading(bool reading);
  bool is_reading() const { return reading_; }

 private:
  struct Socket {
    int fd = -1;
    std::vector<DBusWatch*> watches;
    std::unique_ptr<Loop::Poll> poll;
  };

  Socket* Find(int fd) const;
  DBusWatch* FindEnabled(int fd, unsigned direction) const;
  void Update(Socket& socket);

  std::shared_ptr<Loop> loop_;
  Listener listener_;
  std::vector<std::unique_ptr<Socket>> sockets_;
  bool reading_ = false;
};

}  // namespace libdbus
