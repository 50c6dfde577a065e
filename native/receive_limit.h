#pragma once

#include <dbus/dbus.h>

#include <climits>

namespace libdbus {

// Lifts a connection's limit on received bytes for a scope. Use it only on a connection that is
// ending: libdbus does not look at its read watch again when the limit changes.
class LiftedReceiveLimit {
 public:
  explicit LiftedReceiveLimit(DBusConnection* connection)
      : connection_(connection),
        bytes_(dbus_connection_get_max_received_size(connection)),
        descriptors_(dbus_connection_get_max_received_unix_fds(connection)) {
    dbus_connection_set_max_received_unix_fds(connection_, LONG_MAX);
    dbus_connection_set_max_received_size(connection_, LONG_MAX);
  }
  LiftedReceiveLimit(const LiftedReceiveLimit&) = delete;
  LiftedReceiveLimit& operator=(const LiftedReceiveLimit&) = delete;
  ~LiftedReceiveLimit() {
    dbus_connection_set_max_received_size(connection_, bytes_);
    dbus_connection_set_max_received_unix_fds(connection_, descriptors_);
  }

 private:
  DBusConnection* connection_;
  long bytes_;
  long descriptors_;
};

}  // namespace libdbus
