#include "connection.h"

#include <sys/ioctl.h>

#include <algorithm>
#include <cerrno>
#include <type_traits>
#include <utility>

#include "../arguments.h"
#include "../errors.h"
#include "../wire/tail.h"
#include "../wire/wire.h"
#include "credentials.h"
#include "message.h"

namespace libdbus {

template <auto Method>
Napi::Value Connection::Enter(Info info) {
  if (!driver_) throw Napi::Error::New(info.Env(), "the handle is empty");
  Napi::Value result;
  try {
    if constexpr (std::is_void_v<decltype((this->*Method)(info))>) {
      (this->*Method)(info);
    } else {
      result = (this->*Method)(info);
    }
  } catch (...) {
    driver_->Review();
    throw;
  }
  driver_->Review();
  return result;
}

template <long (*Get)(DBusConnection*)>
Napi::Value Connection::GetLong(Info info) {
  return Napi::Value::From(info.Env(), held() ? Get(object()) : 0);
}

template <void (*Set)(DBusConnection*, long)>
void Connection::SetLong(Info info) {
  if (held()) Set(object(), ToInt(info[0]));
}

void Connection::Export(Napi::Object exports) {
  using C = Connection;
  Define(
      exports, "Connection",
      {
          InstanceMethod<&C::Enter<&C::Start>>("start"),
          InstanceMethod<&C::Enter<&C::Close>>("close"),
          InstanceMethod<&C::Enter<&C::MarkAsBus>>("markAsBus"),
          InstanceMethod<&C::Enter<&C::SetDemand>>("setDemand"),
          InstanceMethod<&C::Enter<&C::ReadWrite>>("readWrite"),
          InstanceMethod<&C::Enter<&C::ReadWaiting>>("readWaiting"),
          InstanceMethod<&C::Enter<&C::IsBackedUp>>("isBackedUp"),
          InstanceMethod<&C::Enter<&C::Receive>>("receive"),
          InstanceMethod<&C::Enter<&C::ReceiveAlone>>("receiveAlone"),
          InstanceMethod<&C::Enter<&C::SendBytes>>("sendBytes"),
          InstanceMethod<&C::Enter<&C::Send>>("send"),
          InstanceMethod<&C::Enter<&C::Preallocate>>("preallocate"),
          InstanceMethod<&C::Enter<&C::FreePreallocated>>("freePreallocated"),
          InstanceMethod<&C::Enter<&C::IsConnected>>("isConnected"),
          InstanceMethod<&C::Enter<&C::AuthInfo>>("authInfo"),
          InstanceMethod<&C::Enter<&C::PeerHasUnreadBytes>>("peerHasUnreadBytes"),
          InstanceMethod<&C::Enter<&C::GetLong<dbus_connection_get_outgoing_size>>>("outgoingSize"),
          InstanceMethod<&C::Enter<&C::GetLong<dbus_connection_get_outgoing_unix_fds>>>(
              "outgoingUnixFds"),
          InstanceMethod<&C::Enter<&C::SetLong<dbus_connection_set_max_message_size>>>(
              "setMaxMessageSize"),
          InstanceMethod<&C::Enter<&C::SetLong<dbus_connection_set_max_received_size>>>(
              "setMaxReceivedSize"),
      });
}

void Connection::Adopt(const ConnectionHandle& connection) {
  Release();
  headers_ = std::make_unique<HeaderCache>();
  driver_ = std::make_shared<Driver>(Env(), connection);
  held() = connection;
}

void Connection::Release() {
  if (!held()) return;
  for (DBusPreallocatedSend* unused : std::exchange(preallocated_, {})) {
    dbus_connection_free_preallocated_send(held().get(), unused);
  }
  headers_.reset();
  held() = {};
}

void Connection::Start(Info info) {
  if (held()) driver_->Start(info[0]);
}

void Connection::Close(Info /*info*/) {
  Release();
  driver_->Close();
}

void Connection::MarkAsBus(Info /*info*/) { driver_->MarkAsBus(); }
void Connection::SetDemand(Info info) { driver_->SetDemand(ToBool(info[0]), ToBool(info[1])); }
void Connection::ReadWrite(Info info) { driver_->ReadWrite(std::max(ToInt(info[0]), 0)); }
void Connection::ReadWaiting(Info /*info*/) { driver_->ReadWaiting(); }

Napi::Value Connection::IsBackedUp(Info info) {
  return Napi::Boolean::New(info.Env(), driver_->IsBackedUp());
}

Napi::Value Connection::Receive(Info info) {
  const Bytes slab = ToBytes(info[0]);
  const size_t offset = std::min<size_t>(ToUint(info[1]), slab.size);
  const int64_t result =
      driver_->receiver().Fill(info.Env(), {slab.data + offset, slab.size - offset});
  return Napi::Value::From(info.Env(), result);
}

Napi::Value Connection::ReceiveAlone(Info info) {
  return driver_->receiver().TakeAlone(info.Env(), Message::From(info[0]).held());
}

// Runs `send`. Gives the bytes that are left waiting, which saves a second call.
template <typename Function>
Napi::Value Connection::Transmit(DBusMessage* message, Function send) {
  if (!held()) return Napi::Number::New(Env(), 0);
  bool may_be_dropped = false;
  if (dbus_message_contains_unix_fds(message) != 0) {
    // Reading descriptors swaps a foreign byte order in place. That must not happen in mid-write.
    DBusMessageIter unused;
    dbus_message_iter_init(message, &unused);
    may_be_dropped = dbus_connection_has_messages_to_send(object()) == 0;
  }
  driver_->BeforeSend();
  errno = 0;
  RequireMemory(Env(), send() != 0);
  // libdbus drops such a message without a word. Behind others, there is no telling which it was.
  if (may_be_dropped && errno == ETOOMANYREFS) {
    ThrowFailure(
        Env(), DBUS_ERROR_LIMITS_EXCEEDED,
        "This user has more descriptors sent and not yet read than it may open (ulimit -n)");
  }
  return Napi::Value::From(Env(), driver_->AfterSend());
}

Napi::Value Connection::SendBytes(Info info) {
  const std::vector<int> fds = ToInts(info[3]);
  const Bytes bytes = ToBytes(info[1], info[2]);
  const MessageHandle message = fds.empty() && headers_ ? headers_->Build(info.Env(), bytes)
                                                        : Demarshal(info.Env(), bytes, fds);
  if (!info[4].IsUndefined()) AppendTail(info.Env(), message.get(), ToBytes(info[4]));
  dbus_message_set_serial(message.get(), ToUint(info[0]));
  return Transmit(message.get(),
                  [&] { return dbus_connection_send(object(), message.get(), nullptr); });
}

Napi::Value Connection::Send(Info info) {
  DBusMessage* message = Message::From(info[0]).object();
  const bool is_reserved = ToBool(info[1]) && !preallocated_.empty();
  return Transmit(message, [&]() -> dbus_bool_t {
    if (!is_reserved) return dbus_connection_send(object(), message, nullptr);
    dbus_connection_send_preallocated(object(), preallocated_.back(), message, nullptr);
    preallocated_.pop_back();
    return TRUE;
  });
}

void Connection::Preallocate(Info info) {
  if (!held()) return;
  DBusPreallocatedSend* resources = dbus_connection_preallocate_send(object());
  RequireMemory(info.Env(), resources != nullptr);
  preallocated_.push_back(resources);
}

void Connection::FreePreallocated(Info /*info*/) {
  if (preallocated_.empty()) return;
  dbus_connection_free_preallocated_send(object(), preallocated_.back());
  preallocated_.pop_back();
}

Napi::Value Connection::IsConnected(Info info) {
  return Napi::Boolean::New(info.Env(), held() && dbus_connection_get_is_connected(object()) != 0);
}

// What does not change once authentication has ended.
Napi::Value Connection::AuthInfo(Info info) {
  DBusConnection* connection = object();
  auto auth = Napi::Object::New(info.Env());
  SetOwn(auth, "isAuthenticated", dbus_connection_get_is_authenticated(connection) != 0);
  SetOwn(auth, "isAnonymous", dbus_connection_get_is_anonymous(connection) != 0);
  SetOwn(auth, "canSendFds", dbus_connection_can_send_type(connection, DBUS_TYPE_UNIX_FD) != 0);
  const DBusMemory id(dbus_connection_get_server_id(connection), dbus_free);
  SetOwn(auth, "serverId", StringOrUndefined(info.Env(), id.get()));
  SetOwn(auth, "credentials", ReadPeerCredentials(info.Env(), connection));
  return auth;
}

// Whether the other side has yet to read something that was written to the socket.
Napi::Value Connection::PeerHasUnreadBytes(Info info) {
  int fd = -1;
  int unread = 0;
  return Napi::Boolean::New(info.Env(), held() && dbus_connection_get_socket(object(), &fd) != 0 &&
                                            ioctl(fd, TIOCOUTQ, &unread) == 0 && unread > 0);
}

}  // namespace libdbus
