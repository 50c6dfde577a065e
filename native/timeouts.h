#pragma once

#include <dbus/dbus.h>
#include <uv.h>

#include <cstdint>
#include <memory>
#include <set>
#include <unordered_map>
#include <utility>

#include "uv_handle.h"

namespace libdbus {

// libdbus's timeouts on one uv_timer, which runs only while there is one to wait for.
class Timeouts {
 public:
  explicit Timeouts(const std::shared_ptr<Environment>& environment);

  // For dbus_connection_set_timeout_functions. They run under libdbus's lock.
  static dbus_bool_t Add(DBusTimeout* timeout, void* data) noexcept;
  static void Remove(DBusTimeout* timeout, void* data) noexcept;
  static void Toggle(DBusTimeout* timeout, void* data) noexcept;

  // A thread that blocks has no timers. It shortens its wait with Clamp and then calls RunDue.
  int Clamp(int timeout_ms) const;
  void RunDue();

  void Close() { timer_.Close(); }

 private:
  void Arm();

  std::set<std::pair<uint64_t, DBusTimeout*>> by_deadline_;
  std::unordered_map<DBusTimeout*, uint64_t> deadlines_;
  UvHandle<uv_timer_t> timer_;
};

}  // namespace libdbus
