#pragma once

#include <dbus/dbus.h>

#include <functional>
#include <memory>
#include <set>
#include <unordered_map>
#include <utility>

#include "loop.h"

namespace libdbus {

// libdbus's timeouts on one Timer.
class Timeouts {
 public:
  // `on_due` has to call RunDue. So has a thread that blocks, by `deadline`.
  Timeouts(std::shared_ptr<Loop> loop, std::function<void()> on_due)
      : timer_(std::move(loop), std::move(on_due)) {}

  // For dbus_connection_set_timeout_functions. They run under libdbus's lock.
  static dbus_bool_t Add(DBusTimeout* timeout, void* data) noexcept;
  static void Remove(DBusTimeout* timeout, void* data) noexcept;
  static void Toggle(DBusTimeout* timeout, void* data) noexcept;

  Time deadline() const { return by_deadline_.empty() ? kNever : by_deadline_.begin()->first; }
  void RunDue();

 private:
  std::set<std::pair<Time, DBusTimeout*>> by_deadline_;
  std::unordered_map<DBusTimeout*, Time> deadlines_;
  Timer timer_;
};

}  // namespace libdbus
