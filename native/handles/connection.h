#pragma once

#include <napi.h>

#include <memory>
#include <vector>

#include "../handle.h"
#include "../loop/driver.h"
#include "../wire/header_cache.h"
#include "handle_wrap.h"

namespace libdbus {

// A DBusConnection. libdbus aborts when an open one loses its last reference, so the driver has one
// of its own, and closes before it drops that.
//
// `close` empties the handle. From then on sends are dropped, as libdbus drops them after a
// disconnect, and `receive` gives what had been read, and then Disconnected.
class Connection final : public HandleWrap<Connection, ConnectionHandle> {
 public:
  static constexpr napi_type_tag kTag{0x6c69626462757303, 0xe2685bd017af94c3};

  static void Export(Napi::Object exports);
  using HandleWrap::HandleWrap;
  ~Connection() override { Release(); }

  // Takes over a private connection that was just opened or accepted.
  void Adopt(const ConnectionHandle& connection);

 private:
  using Info = const Napi::CallbackInfo&;

  // Every method is entered through this, which keeps the driver's invariant.
  template <auto Method>
  Napi::Value Enter(Info info);
  void Release();

  void Start(Info info);
  void Close(Info info);
  void MarkAsBus(Info info);
  void SetDemand(Info info);
  void ReadWrite(Info info);
  void ReadWaiting(Info info);
  Napi::Value IsBackedUp(Info info);
  Napi::Value Receive(Info info);
  Napi::Value ReceiveAlone(Info info);

  Napi::Value SendBytes(Info info);
  Napi::Value Send(Info info);
  void Preallocate(Info info);
  void FreePreallocated(Info info);
  template <typename Function>
  Napi::Value Transmit(DBusMessage* message, Function send);

  Napi::Value IsConnected(Info info);
  Napi::Value AuthInfo(Info info);
  Napi::Value PeerHasUnreadBytes(Info info);
  template <long (*Get)(DBusConnection*)>
  Napi::Value GetLong(Info info);
  template <void (*Set)(DBusConnection*, long)>
  void SetLong(Info info);

  std::shared_ptr<Driver> driver_;
  std::unique_ptr<HeaderCache> headers_;
  std::vector<DBusPreallocatedSend*> preallocated_;
};

}  // namespace libdbus
