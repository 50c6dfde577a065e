#include "server.h"

#include <algorithm>
#include <cstdint>
#include <string>
#include <utility>

#include "../arguments.h"
#include "../errors.h"
#include "../wire/wire.h"
#include "connection.h"

namespace libdbus {
namespace {

struct UserPolicy {
  bool allow_any;
  std::vector<int> uids;

  static dbus_bool_t Admits(DBusConnection* /*connection*/, unsigned long uid, void* data) {
    const auto* policy = static_cast<UserPolicy*>(data);
    const bool listed = std::any_of(policy->uids.begin(), policy->uids.end(), [uid](int allowed) {
      return static_cast<uint32_t>(allowed) == uid;
    });
    return policy->allow_any || listed ? TRUE : FALSE;
  }
  static void Free(void* data) { delete static_cast<UserPolicy*>(data); }
};

}  // namespace

void Server::Export(Napi::Object exports) {
  exports.Set("Server", DefineClass(exports.Env(), "Server",
                                    {
                                        InstanceMethod<&Server::Address>("address"),
                                        InstanceMethod<&Server::Accept>("accept"),
                                        InstanceMethod<&Server::SetAccepting>("setAccepting"),
                                        InstanceMethod<&Server::Close>("close"),
                                    }));
}

Server::Server(const Napi::CallbackInfo& info)
    : ObjectWrap(info),
      LoopClient(info.Env()),
      on_ready_(info[4], "DBUS_SERVER"),
      allow_any_user_(info[2].IsNull()),
      allowed_uids_(allow_any_user_ ? std::vector<int>() : ToInts(info[2])),
      allow_anonymous_(ToBool(info[3])),
      watches_(loop(), [this](int fd, unsigned flags) {
        watches_.Handle(fd, flags & DBUS_WATCH_READABLE);
        on_ready_.Call(0);
      }) {
  try {
    Listen(info);
  } catch (...) {
    // No destructor runs for an object whose constructor throws.
    Shutdown();
    throw;
  }
}

void Server::Listen(const Napi::CallbackInfo& info) {
  const std::string mechanism = ToString(info[1]);
  std::vector<const char*> mechanisms{mechanism.c_str()};
  if (allow_anonymous_) mechanisms.push_back("ANONYMOUS");
  mechanisms.push_back(nullptr);

  ScopedError error;
  server_ = ServerHandle::Adopt(dbus_server_listen(ToString(info[0]).c_str(), error.get()));
  if (!server_) error.Throw(info.Env());
  watches_.SetReading(true);
  dbus_server_set_new_connection_function(server_.get(), OnConnection, this, nullptr);
  RequireMemory(info.Env(),
                dbus_server_set_auth_mechanisms(server_.get(), mechanisms.data()) != 0 &&
                    dbus_server_set_watch_functions(server_.get(), Watches::Add, Watches::Remove,
                                                    Watches::Toggle, &watches_, nullptr) != 0);
}

void Server::Shutdown() {
  if (accepted_) dbus_connection_close(std::exchange(accepted_, {}).get());
  if (server_) dbus_server_disconnect(std::exchange(server_, {}).get());
}

// libdbus closes a connection that nobody refs here.
void Server::OnConnection(DBusServer* /*server*/, DBusConnection* connection, void* data) noexcept {
  auto* self = static_cast<Server*>(data);
  if (!self->accepted_) self->accepted_ = ConnectionHandle::Share(connection);
}

// Replaces libdbus's own rule, which also admits root.
void Server::SetPolicy(DBusConnection* connection) const {
  dbus_connection_set_unix_user_function(connection, UserPolicy::Admits,
                                         new UserPolicy{allow_any_user_, allowed_uids_},
                                         UserPolicy::Free);
  dbus_connection_set_allow_anonymous(connection, allow_anonymous_ ? TRUE : FALSE);
}

Napi::Value Server::Address(const Napi::CallbackInfo& info) {
  const DBusMemory address(server_ ? dbus_server_get_address(server_.get()) : nullptr, dbus_free);
  return StringOrUndefined(info.Env(), address.get());
}

Napi::Value Server::Accept(const Napi::CallbackInfo& info) {
  Connection& target = Connection::From(info[0]);
  if (!accepted_) return Napi::Boolean::New(info.Env(), false);
  SetPolicy(accepted_.get());
  target.Adopt(accepted_);
  accepted_ = {};
  return Napi::Boolean::New(info.Env(), true);
}

void Server::SetAccepting(const Napi::CallbackInfo& info) { watches_.SetReading(ToBool(info[0])); }

void Server::Close(const Napi::CallbackInfo& /*info*/) { Shutdown(); }

}  // namespace libdbus
