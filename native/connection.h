#pragma once

#include <napi.h>

#include <memory>

#include "driver.h"
#include "handle.h"
#include "handle_wrap.h"

namespace libdbus {

// One reference to a connection, and a share in its driver. libdbus aborts when an open connection
// loses its last reference; the driver has one of its own, and closes before it drops that.
struct DrivenConnection {
  ConnectionHandle handle;
  std::shared_ptr<Driver> driver;

  DBusConnection* get() const { return handle.get(); }
  explicit operator bool() const { return static_cast<bool>(handle); }
};

class Connection final : public HandleWrap<Connection, DrivenConnection> {
 public:
  static constexpr napi_type_tag kTag{0x6c69626462757303, 0xe2685bd017af94c3};

  static void Export(Napi::Object exports);
  using HandleWrap::HandleWrap;

  // Takes over a private connection that was just opened or accepted.
  void Adopt(const ConnectionHandle& connection);

 private:
  Driver& driver();

  void Start(const Napi::CallbackInfo& info);
  void Close(const Napi::CallbackInfo& info);
  void Shutdown(const Napi::CallbackInfo& info);
  void Schedule(const Napi::CallbackInfo& info);
  void SetReading(const Napi::CallbackInfo& info);
  void SetKeepAlive(const Napi::CallbackInfo& info);
  void ReadWrite(const Napi::CallbackInfo& info);

  Napi::Value Receive(const Napi::CallbackInfo& info);
  Napi::Value ReceiveAlone(const Napi::CallbackInfo& info);
  Napi::Value SendBytes(const Napi::CallbackInfo& info);
  Napi::Value Send(const Napi::CallbackInfo& info);
  Napi::Value SendWithReply(const Napi::CallbackInfo& info);
  void Preallocate(const Napi::CallbackInfo& info);
  void FreePreallocated(const Napi::CallbackInfo& info);
  template <typename Function>
  Napi::Value Transmit(DBusMessage* message, Function send);

  template <dbus_bool_t (*Get)(DBusConnection*)>
  Napi::Value Flag(const Napi::CallbackInfo& info);
  template <long (*Get)(DBusConnection*)>
  Napi::Value Amount(const Napi::CallbackInfo& info);
  template <void (*Set)(DBusConnection*, long)>
  void SetAmount(const Napi::CallbackInfo& info);
  Napi::Value CanSendDescriptors(const Napi::CallbackInfo& info);
  Napi::Value ServerId(const Napi::CallbackInfo& info);
  Napi::Value PeerCredentials(const Napi::CallbackInfo& info);
};

}  // namespace libdbus
