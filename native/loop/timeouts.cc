#include "timeouts.h"

#include <algorithm>
#include <new>

namespace libdbus {

dbus_bool_t Timeouts::Add(DBusTimeout* timeout, void* data) noexcept try {
  if (dbus_timeout_get_enabled(timeout) == 0) return TRUE;
  auto* self = static_cast<Timeouts*>(data);
  const Time deadline = Now() + std::max(dbus_timeout_get_interval(timeout), 1) * kMillisecond;
  self->deadlines_[timeout] = deadline;
  self->by_deadline_.emplace(deadline, timeout);
  self->timer_.Start(self->deadline());
  return TRUE;
} catch (const std::bad_alloc&) {
  Remove(timeout, data);
  return FALSE;
}

// Leaves the timer running: it may fire once for nothing.
void Timeouts::Remove(DBusTimeout* timeout, void* data) noexcept {
  auto* self = static_cast<Timeouts*>(data);
  const auto found = self->deadlines_.find(timeout);
  if (found == self->deadlines_.end()) return;
  self->by_deadline_.erase({found->second, timeout});
  self->deadlines_.erase(found);
}

void Timeouts::Toggle(DBusTimeout* timeout, void* data) noexcept {
  Remove(timeout, data);
  Add(timeout, data);
}

void Timeouts::RunDue() {
  for (const Time now = Now(); deadline() <= now;) {
    DBusTimeout* timeout = by_deadline_.begin()->second;
    // A timeout repeats until libdbus removes it, which handling it may do.
    Toggle(timeout, this);
    dbus_timeout_handle(timeout);
  }
  timer_.Start(deadline());
}

}  // namespace libdbus
