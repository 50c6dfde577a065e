#include "connection.h"

#include <algorithm>
#include <cerrno>
#include <vector>

#include "arguments.h"
#include "credentials.h"
#include "errors.h"
#include "message.h"
#include "pending_call.h"
#include "tail.h"
#include "wire.h"

namespace libdbus {

template <dbus_bool_t (*Get)(DBusConnection*)>
Napi::Value Connection::Flag(const Napi::CallbackInfo& info) {
  return Napi::Boolean::New(info.Env(), Get(object()) != 0);
}

template <long (*Get)(DBusConnection*)>
Napi::Value Connection::Amount(const Napi::CallbackInfo& info) {
  return Napi::Value::From(info.Env(), Get(object()));
}

template <void (*Set)(DBusConnection*, long)>
void Connection::SetAmount(const Napi::CallbackInfo& info) {
  Set(object(), ToInt(info[0]));
}

void Connection::Export(Napi::Object exports) {
  using C = Connection;
  Define(
      exports, "Connection",
      {
          InstanceMethod<&C::Start>("start"),
          InstanceMethod<&C::Close>("close"),
          InstanceMethod<&C::Shutdown>("shutdown"),
          InstanceMethod<&C::Schedule>("schedule"),
          InstanceMethod<&C::SetReading>("setReading"),
          InstanceMethod<&C::SetKeepAlive>("setKeepAlive"),
          InstanceMethod<&C::ReadWrite>("readWrite"),
          InstanceMethod<&C::Receive>("receive"),
          InstanceMethod<&C::ReceiveAlone>("receiveAlone"),
          InstanceMethod<&C::SendBytes>("sendBytes"),
          InstanceMethod<&C::Send>("send"),
          InstanceMethod<&C::SendWithReply>("sendWithReply"),
          InstanceMethod<&C::Preallocate>("preallocate"),
          InstanceMethod<&C::FreePreallocated>("freePreallocated"),
          InstanceMethod<&C::CanSendDescriptors>("canSendDescriptors"),
          InstanceMethod<&C::ServerId>("serverId"),
          InstanceMethod<&C::PeerCredentials>("peerCredentials"),
          InstanceMethod<&C::Flag<dbus_connection_get_is_connected>>("isConnected"),
          InstanceMethod<&C::Flag<dbus_connection_get_is_authenticated>>("isAuthenticated"),
          InstanceMethod<&C::Flag<dbus_connection_get_is_anonymous>>("isAnonymous"),
          InstanceMethod<&C::Amount<dbus_connection_get_outgoing_size>>("outgoingSize"),
          InstanceMethod<&C::Amount<dbus_connection_get_outgoing_unix_fds>>("outgoingUnixFds"),
          InstanceMethod<&C::Amount<dbus_connection_get_max_message_size>>("maxMessageSize"),
          InstanceMethod<&C::Amount<dbus_connection_get_max_received_size>>("maxReceivedSize"),
          InstanceMethod<&C::SetAmount<dbus_connection_set_max_message_size>>("setMaxMessageSize"),
          InstanceMethod<&C::SetAmount<dbus_connection_set_max_received_size>>(
              "setMaxReceivedSize"),
      });
}

void Connection::Adopt(const ConnectionHandle& connection) {
  held() = {connection, std::make_shared<Driver>(Env(), connection)};
}

Driver& Connection::driver() {
  object();
  return *held().driver;
}

void Connection::Start(const Napi::CallbackInfo& info) { driver().Start(info[0]); }
void Connection::Close(const Napi::CallbackInfo& /*info*/) { dbus_connection_close(object()); }
void Connection::Shutdown(const Napi::CallbackInfo& /*info*/) { driver().Shutdown(); }
void Connection::Schedule(const Napi::CallbackInfo& /*info*/) { driver().Schedule(); }

void Connection::SetReading(const Napi::CallbackInfo& info) {
  driver().watches().SetReading(ToBool(info[0]));
}

void Connection::SetKeepAlive(const Napi::CallbackInfo& info) {
  driver().watches().SetKeepAlive(ToBool(info[0]));
}

void Connection::ReadWrite(const Napi::CallbackInfo& info) {
  driver().ReadWrite(std::max(ToInt(info[0]), 0));
}

Napi::Value Connection::Receive(const Napi::CallbackInfo& info) {
  const Bytes slab = ToBytes(info[0]);
  const size_t offset = std::min<size_t>(ToUint(info[1]), slab.size);
  const size_t result =
      driver().receiver().Fill(info.Env(), {slab.data + offset, slab.size - offset});
  return Napi::Value::From(info.Env(), result);
}

Napi::Value Connection::ReceiveAlone(const Napi::CallbackInfo& info) {
  return driver().receiver().TakeAlone(info.Env(), Message::From(info[0]).held());
}

// Runs `send`. Gives the serial, negated if output is left waiting, which saves a second call.
template <typename Function>
Napi::Value Connection::Transmit(DBusMessage* message, Function send) {
  bool may_be_dropped = false;
  if (dbus_message_contains_unix_fds(message) != 0) {
    // Reading descriptors swaps a foreign byte order in place. That must not happen in mid-write.
    DBusMessageIter unused;
    dbus_message_iter_init(message, &unused);
    may_be_dropped = dbus_connection_has_messages_to_send(object()) == 0;
  }
  errno = 0;
  RequireMemory(Env(), send() != 0);
  // libdbus drops such a message without a word. Behind others, there is no telling which it was.
  if (may_be_dropped && errno == ETOOMANYREFS) {
    ThrowFailure(
        Env(), DBUS_ERROR_LIMITS_EXCEEDED,
        "This user has more descriptors sent and not yet read than it may open (ulimit -n)");
  }
  const double serial = dbus_message_get_serial(message);
  const bool backlog = dbus_connection_has_messages_to_send(object()) != 0;
  if (backlog) driver().OnBacklog();
  return Napi::Number::New(Env(), backlog ? -serial : serial);
}

Napi::Value Connection::SendBytes(const Napi::CallbackInfo& info) {
  const std::vector<int> fds = ToInts(info[2]);
  const Bytes bytes = ToBytes(info[0], info[1]);
  const MessageHandle message =
      fds.empty() ? driver().headers().Build(info.Env(), bytes) : Demarshal(info.Env(), bytes, fds);
  if (!info[3].IsUndefined()) AppendTail(info.Env(), message.get(), ToBytes(info[3]));
  return Transmit(message.get(),
                  [&] { return dbus_connection_send(object(), message.get(), nullptr); });
}

Napi::Value Connection::Send(const Napi::CallbackInfo& info) {
  DBusMessage* message = Message::From(info[0]).object();
  auto& preallocated = driver().preallocated();
  const bool is_reserved = ToBool(info[1]) && !preallocated.empty();
  return Transmit(message, [&]() -> dbus_bool_t {
    if (!is_reserved) return dbus_connection_send(object(), message, nullptr);
    dbus_connection_send_preallocated(object(), preallocated.back(), message, nullptr);
    preallocated.pop_back();
    return TRUE;
  });
}

Napi::Value Connection::SendWithReply(const Napi::CallbackInfo& info) {
  DBusMessage* message = Message::From(info[0]).object();
  const int timeout_ms = std::max(ToInt(info[1]), 0);
  PendingCall& result = PendingCall::From(info[2]);
  return Transmit(message, [&] {
    DBusPendingCall* pending = nullptr;
    const dbus_bool_t sent =
        dbus_connection_send_with_reply(object(), message, &pending, timeout_ms);
    result.held() = PendingCallHandle::Adopt(pending);
    return sent;
  });
}

void Connection::Preallocate(const Napi::CallbackInfo& info) {
  DBusPreallocatedSend* resources = dbus_connection_preallocate_send(object());
  RequireMemory(info.Env(), resources != nullptr);
  driver().preallocated().push_back(resources);
}

void Connection::FreePreallocated(const Napi::CallbackInfo& /*info*/) {
  auto& preallocated = driver().preallocated();
  if (preallocated.empty()) return;
  dbus_connection_free_preallocated_send(object(), preallocated.back());
  preallocated.pop_back();
}

Napi::Value Connection::CanSendDescriptors(const Napi::CallbackInfo& info) {
  return Napi::Boolean::New(info.Env(),
                            dbus_connection_can_send_type(object(), DBUS_TYPE_UNIX_FD) != 0);
}

Napi::Value Connection::ServerId(const Napi::CallbackInfo& info) {
  const DBusMemory id(dbus_connection_get_server_id(object()), dbus_free);
  return StringOrUndefined(info.Env(), id.get());
}

Napi::Value Connection::PeerCredentials(const Napi::CallbackInfo& info) {
  return ReadPeerCredentials(info.Env(), object());
}

}  // namespace libdbus
