#pragma once

#include <dbus/dbus.h>
#include <napi.h>

#include <vector>

#include "../environment.h"
#include "../handle.h"
#include "../loop/callback.h"
#include "../loop/watches.h"

namespace libdbus {

// `new Server(address, mechanism, allowedUids, allowAnonymous, onReady)` is a DBusServer.
// Null for `allowedUids` admits every user.
class Server final : public Napi::ObjectWrap<Server>, public LoopClient {
 public:
  static void Export(Napi::Object exports);
  explicit Server(const Napi::CallbackInfo& info);
  ~Server() override { Shutdown(); }

  void Shutdown() override;

 private:
  static void OnConnection(DBusServer* server, DBusConnection* connection, void* data) noexcept;
  void Listen(const Napi::CallbackInfo& info);
  void SetPolicy(DBusConnection* connection) const;

  Napi::Value Address(const Napi::CallbackInfo& info);
  Napi::Value Accept(const Napi::CallbackInfo& info);
  void SetAccepting(const Napi::CallbackInfo& info);
  void Close(const Napi::CallbackInfo& info);

  Callback on_ready_;
  bool allow_any_user_;
  std::vector<int> allowed_uids_;
  bool allow_anonymous_;
  Watches watches_;
  ServerHandle server_;
  ConnectionHandle accepted_;
};

}  // namespace libdbus
