#include "timeouts.h"

#include <algorithm>
#include <climits>
#include <new>

namespace libdbus {

Timeouts::Timeouts(const std::shared_ptr<Environment>& environment) {
  timer_.Open(environment, this, uv_timer_init);
  timer_.SetKeepAlive(false);
}

dbus_bool_t Timeouts::Add(DBusTimeout* timeout, void* data) noexcept try {
  if (dbus_timeout_get_enabled(timeout) == 0) return TRUE;
  auto* self = static_cast<Timeouts*>(data);
  const uint64_t interval_ms = std::max(dbus_timeout_get_interval(timeout), 1);
  const uint64_t deadline = uv_hrtime() + interval_ms * kNanosecondsPerMs;
  self->deadlines_[timeout] = deadline;
  self->by_deadline_.emplace(deadline, timeout);
  self->Arm();
  return TRUE;
} catch (const std::bad_alloc&) {
  Remove(timeout, data);
  return FALSE;
}

void Timeouts::Remove(DBusTimeout* timeout, void* data) noexcept {
  auto* self = static_cast<Timeouts*>(data);
  const auto found = self->deadlines_.find(timeout);
  if (found == self->deadlines_.end()) return;
  self->by_deadline_.erase({found->second, timeout});
  self->deadlines_.erase(found);
  self->Arm();
}

void Timeouts::Toggle(DBusTimeout* timeout, void* data) noexcept {
  Remove(timeout, data);
  Add(timeout, data);
}

int Timeouts::Clamp(int timeout_ms) const {
  if (by_deadline_.empty()) return timeout_ms;
  const uint64_t now = uv_hrtime();
  const uint64_t deadline = std::max(by_deadline_.begin()->first, now);
  const uint64_t remaining_ms = (deadline - now + kNanosecondsPerMs - 1) / kNanosecondsPerMs;
  return static_cast<int>(std::min<uint64_t>(remaining_ms, timeout_ms));
}

void Timeouts::RunDue() {
  const uint64_t now = uv_hrtime();
  while (!by_deadline_.empty() && by_deadline_.begin()->first <= now) {
    DBusTimeout* timeout = by_deadline_.begin()->second;
    // A timeout repeats until libdbus removes it, which handling it may do.
    Toggle(timeout, this);
    dbus_timeout_handle(timeout);
  }
  Arm();
}

void Timeouts::Arm() {
  if (!timer_) return;
  if (by_deadline_.empty()) {
    uv_timer_stop(timer_.get());
    return;
  }
  uv_timer_start(
      timer_.get(),
      [](uv_timer_t* timer) { UvHandle<uv_timer_t>::OwnerOf<Timeouts>(timer).RunDue(); },
      Clamp(INT_MAX), 0);
}

}  // namespace libdbus
