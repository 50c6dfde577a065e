#include "driver.h"

#include <sys/ioctl.h>
#include <sys/socket.h>

#include <cerrno>
#include <climits>
#include <utility>

#include "errors.h"
#include "large_reads.h"
#include "receive_limit.h"

namespace libdbus {
namespace {

// What one dbus_watch_handle reads at most: two system calls of 2 KiB. No API changes that.
constexpr int kBytesPerRead = 4096;
// Reads per turn of the loop. Small messages cost far more per byte than the middle of a large one.
constexpr int kReadsWithMessages = 8;
constexpr int kReadsWithinOneMessage = 512;
// The kernel's limit. With libdbus's default of 16, a peer that sent more would disconnect us.
constexpr long kMaxDescriptorsPerMessage = 253;

// The usual 208 KiB hold only some 300 small messages. Once they are full, each further send costs
// a failed write and a poll, and each part of a large message a wake-up. The kernel may grant less.
void EnlargeSendBuffer(DBusConnection* connection) {
  constexpr int kSize = 1024 * 1024;
  int fd = -1;
  if (dbus_connection_get_socket(connection, &fd) == 0) return;
  setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &kSize, sizeof(kSize));
}

int BytesWaiting(int fd) {
  int waiting = 0;
  return ioctl(fd, FIONREAD, &waiting) == 0 ? waiting : 0;
}

// libdbus ignores EPIPE. Depending on its version, it would retry in a busy loop or wait for ever.
bool PeerHasShutItsInput(int fd) {
  return send(fd, nullptr, 0, MSG_NOSIGNAL | MSG_DONTWAIT) < 0 && errno == EPIPE;
}

}  // namespace

Driver::Driver(Napi::Env env, ConnectionHandle connection)
    : LoopClient(env),
      connection_(std::move(connection)),
      watches_(environment(), [this](int fd, unsigned flags) { OnReady(fd, flags); }),
      timeouts_(environment()),
      receiver_(connection_.get()) {
  next_turn_.Open(environment(), this, uv_idle_init);
}

void Driver::Start(Napi::Value on_wake) {
  on_wake_.emplace(on_wake, "DBUS_CONNECTION");
  DBusConnection* connection = connection_.get();
  dbus_connection_set_exit_on_disconnect(connection, FALSE);
  EnlargeSendBuffer(connection);
  dbus_connection_set_max_message_unix_fds(connection, kMaxDescriptorsPerMessage);
  dbus_connection_set_dispatch_status_function(connection, OnDispatchStatus, this, nullptr);
  RequireMemory(
      on_wake.Env(),
      dbus_connection_set_watch_functions(connection, Watches::Add, Watches::Remove,
                                          Watches::Toggle, &watches_, nullptr) != 0 &&
          dbus_connection_set_timeout_functions(connection, Timeouts::Add, Timeouts::Remove,
                                                Timeouts::Toggle, &timeouts_, nullptr) != 0);
  if (HasMessages()) Schedule();
}

void Driver::Shutdown() {
  if (!next_turn_) return;
  next_turn_.Close();
  timeouts_.Close();
  DBusConnection* connection = connection_.get();
  dbus_connection_close(connection);
  // Pending calls hold references to the connection until it has reported its end.
  while (MessageHandle::Adopt(dbus_connection_pop_message(connection))) {
  }
  for (DBusPreallocatedSend* unused : std::exchange(preallocated_, {})) {
    dbus_connection_free_preallocated_send(connection, unused);
  }
  dbus_connection_set_dispatch_status_function(connection, nullptr, nullptr, nullptr);
  dbus_connection_set_watch_functions(connection, nullptr, nullptr, nullptr, nullptr, nullptr);
  dbus_connection_set_timeout_functions(connection, nullptr, nullptr, nullptr, nullptr, nullptr);
}

void Driver::Schedule() {
  wake_wanted_ = true;
  if (awake_ || !next_turn_) return;
  uv_idle_start(next_turn_.get(),
                [](uv_idle_t* idle) { UvHandle<uv_idle_t>::OwnerOf<Driver>(idle).Wake(); });
}

void Driver::ReadWrite(int timeout_ms) {
  int fd = -1;
  if (dbus_connection_get_socket(connection_.get(), &fd) == 0) return;
  Transfer(fd, watches_.Wait(fd, timeouts_.Clamp(timeout_ms)));
  timeouts_.RunDue();
}

void Driver::OnBacklog() {
  if (!watches_.WaitsToWrite()) CloseIfUnwritable();
}

void Driver::OnDispatchStatus(DBusConnection* /*connection*/, DBusDispatchStatus status,
                              void* data) noexcept {
  if (status == DBUS_DISPATCH_DATA_REMAINS) static_cast<Driver*>(data)->Schedule();
}

void Driver::OnReady(int fd, unsigned flags) {
  // While JavaScript is behind, input waits in the socket instead of piling up in libdbus.
  if (wake_wanted_) {
    if (watches_.Handle(fd, flags & DBUS_WATCH_WRITABLE)) CloseIfUnwritable();
    return;
  }
  DBusConnection* connection = connection_.get();
  const bool is_starting = !is_authenticated_;
  const bool writes = (flags & DBUS_WATCH_WRITABLE) != 0;
  const long unsent = writes ? dbus_connection_get_outgoing_size(connection) : 0;
  awake_ = true;
  Transfer(fd, flags);
  awake_ = false;
  if (is_starting) is_authenticated_ = dbus_connection_get_is_authenticated(connection) != 0;
  // Part of a large message, read or written, is no news to JavaScript.
  if (wake_wanted_ || is_starting || HasMessages() ||
      (writes && dbus_connection_get_outgoing_size(connection) != unsent)) {
    Wake();
  }
}

void Driver::Transfer(int fd, unsigned flags) {
  DBusConnection* connection = connection_.get();
  if ((flags & DBUS_WATCH_HANGUP) != 0 && dbus_connection_get_is_authenticated(connection) != 0) {
    ReadRestAndClose(fd);
    return;
  }
  if (!watches_.Handle(fd, flags)) return;
  if ((flags & DBUS_WATCH_READABLE) != 0) ReadMore(fd);
  if ((flags & DBUS_WATCH_WRITABLE) != 0) CloseIfUnwritable();
}

void Driver::CloseIfUnwritable() {
  int fd = -1;
  if (dbus_connection_has_messages_to_send(connection_.get()) != 0 &&
      dbus_connection_get_socket(connection_.get(), &fd) != 0 && PeerHasShutItsInput(fd)) {
    ReadRestAndClose(fd);
  }
}

// At its receive limit, libdbus would drop the peer's last messages or never see the end. The
// socket's buffer bounds what is left, so all of it is read.
void Driver::ReadRestAndClose(int fd) {
  const LiftedReceiveLimit lifted(connection_.get());
  for (int before = INT_MAX, waiting = 0;
       IsConnected() && (waiting = BytesWaiting(fd)) > 0 && waiting < before; before = waiting) {
    watches_.ReadEvenIfDisabled(fd);
  }
  dbus_connection_close(connection_.get());
}

void Driver::ReadMore(int fd) {
  int waiting = 0;
  for (int reads = 1;; reads++) {
    if (HasMessages()) {
      partial_bytes_ = 0;
      // A quiet connection is spared the system call that asks for more.
      if (reads >= kReadsWithMessages || (reads == 1 && !receiver_.busy())) return;
    } else {
      KeepReadBufferOnHeap(partial_bytes_ += kBytesPerRead);
      if (reads == kReadsWithinOneMessage) return;
    }
    if (waiting <= 0 && IsConnected()) waiting = BytesWaiting(fd);
    if (waiting <= 0 || !watches_.Handle(fd, DBUS_WATCH_READABLE)) return;
    waiting -= kBytesPerRead;
  }
}

bool Driver::HasMessages() const {
  return dbus_connection_get_dispatch_status(connection_.get()) == DBUS_DISPATCH_DATA_REMAINS;
}

bool Driver::IsConnected() const {
  return dbus_connection_get_is_connected(connection_.get()) != 0;
}

void Driver::Wake() {
  // JavaScript may drop the last handle.
  const auto self = shared_from_this();
  uv_idle_stop(next_turn_.get());
  awake_ = true;
  int32_t result = kDone;
  bool new_turn = true;
  do {
    wake_wanted_ = false;
    result = on_wake_ ? on_wake_->Call(std::exchange(new_turn, false) ? 1 : 0) : kDone;
  } while (result == kAfterMicrotasks && next_turn_);
  awake_ = false;
  if (result == kNextTurn || wake_wanted_) Schedule();
}

}  // namespace libdbus
