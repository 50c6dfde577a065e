#include "driver.h"

#include <poll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <climits>
#include <utility>

#include "../errors.h"

namespace libdbus {
namespace {

// What one dbus_watch_handle reads at most: two system calls of 2 KiB. No API changes that.
constexpr int kBytesPerRead = 4096;
// Reads per turn of the loop. Small messages cost far more per byte than the middle of a large one.
constexpr int kReadsWithMessages = 8;
constexpr int kReadsWithinOneMessage = 512;
// One dbus_watch_handle stops writing after 2 KiB. A turn has time for this many at least.
constexpr int kLeastWrites = 64;
// The kernel counts its own overhead, so a socket can be full with few bytes of small messages.
constexpr int kMayBeFull = 8 * 1024;
// How long the other side gets to write again, once a full socket has room.
constexpr Time kRefillTime = 100 * kMillisecond;
// With no input waiting there is none to lose, and a burst of sends looks again only this often.
constexpr Time kQuiet = kMillisecond / 20;
// The kernel's limit. With libdbus's default of 16, a peer that sent more would disconnect us.
constexpr long kMaxDescriptorsPerMessage = 253;
// The usual 208 KiB hold only some 300 small messages. Once they are full, each further send costs
// a failed write and a poll, and each part of a large message a wake-up. The kernel may grant less.
constexpr int kSendBufferSize = 1024 * 1024;

int BytesWaiting(int fd) {
  int waiting = 0;
  return ioctl(fd, FIONREAD, &waiting) == 0 ? waiting : 0;
}

// Asking for the size takes two locks, and asking whether there is any takes one.
long UnsentBytes(DBusConnection* connection) {
  if (dbus_connection_has_messages_to_send(connection) == 0) return 0;
  return dbus_connection_get_outgoing_size(connection);
}

// libdbus ignores EPIPE. Depending on its version, it would retry in a busy loop or wait for ever.
bool PeerHasShutItsInput(int fd) {
  return send(fd, nullptr, 0, MSG_NOSIGNAL | MSG_DONTWAIT) < 0 && errno == EPIPE;
}

// At its receive limit, libdbus would drop the peer's last messages, or put Disconnected ahead of
// them. This is for a connection that is ending, when the socket's buffer bounds what is left.
void LiftReceiveLimit(DBusConnection* connection) {
  dbus_connection_set_max_received_unix_fds(connection, LONG_MAX);
  dbus_connection_set_max_received_size(connection, LONG_MAX);
}

// Closing a Unix socket with input unread is an error at the other end, on which libdbus drops what
// it has not read there. TCP has no way to stop the input, and so takes a round trip instead.
void DiscardInput(int fd) {
  int domain = 0;
  socklen_t size = sizeof(domain);
  if (getsockopt(fd, SOL_SOCKET, SO_DOMAIN, &domain, &size) != 0 || domain != AF_UNIX) return;
  if (shutdown(fd, SHUT_RDWR) != 0) return;
  std::array<char, kBytesPerRead> unread{};
  while (recv(fd, unread.data(), unread.size(), MSG_DONTWAIT) > 0) {
  }
}

}  // namespace

Driver::Driver(Napi::Env env, ConnectionHandle connection)
    : LoopClient(env),
      connection_(std::move(connection)),
      watches_(loop(), [this](int fd, unsigned flags) { OnReady(fd, flags); }),
      receiver_(connection_.get()),
      next_turn_(loop(), [this] { Wake(); }),
      tcp_link_(loop(), [this] { OnDeadLink(); }) {}

void Driver::Start(Napi::Value on_wake) {
  on_wake_.emplace(on_wake, "DBUS_CONNECTION");
  DBusConnection* connection = connection_.get();
  dbus_connection_set_exit_on_disconnect(connection, FALSE);
  setsockopt(Socket(), SOL_SOCKET, SO_SNDBUF, &kSendBufferSize, sizeof(kSendBufferSize));
  tcp_link_.Watch([this] { return Socket(); });
  dbus_connection_set_max_message_unix_fds(connection, kMaxDescriptorsPerMessage);
  RequireMemory(on_wake.Env(),
                dbus_connection_set_watch_functions(connection, Watches::Add, Watches::Remove,
                                                    Watches::Toggle, &watches_, nullptr) != 0);
}

void Driver::SetDemand(bool reading, bool backlog) {
  watches_.SetReading(reading);
  backlog_ = backlog;
}

Driver::Status Driver::CurrentStatus() const {
  DBusConnection* connection = connection_.get();
  // JavaScript has closed it, and so knows.
  if (connection == nullptr) return told_;
  // Asking may finish authentication, and with it turn the peer away.
  const bool authenticated =
      std::get<0>(told_) || dbus_connection_get_is_authenticated(connection) != 0;
  return {authenticated, IsConnected(), UnsentBytes(connection)};
}

bool Driver::HasWork() const {
  return on_wake_ && (backlog_ || (watches_.is_reading() && receiver_.HasMessages()) ||
                      CurrentStatus() != told_);
}

void Driver::Review() {
  if (!is_awake_ && !next_turn_.is_running() && HasWork()) next_turn_.Start(Now());
}

void Driver::Wake() {
  if (!on_wake_) return;
  const Time now = Now();
  const Time length = loop()->StartSlice(now);
  is_awake_ = true;
  WakeWithin({now + length, length > kShortestSlice});
}

void Driver::WakeWithin(Slice slice) {
  const auto self = shared_from_this();
  do {
    const Status status = CurrentStatus();
    if (!on_wake_->Call(std::exchange(told_, status) != status ? 1 : 0)) Shutdown();
  } while (loop()->DrainsMicrotasks() && FindWork(slice));

  const bool may_go_on = !loop()->DrainsMicrotasks() && (LooksForInput(slice) || HasWork());
  if (!may_go_on) return Rest();
  loop()->AfterMicrotasks([driver = weak_from_this(), slice] {
    if (const auto alive = driver.lock()) alive->GoOn(slice);
  });
}

void Driver::GoOn(Slice slice) {
  if (FindWork(slice)) {
    WakeWithin(slice);
  } else {
    Rest();
  }
}

bool Driver::FindWork(Slice slice) {
  if (Now() >= slice.end) return false;
  if (HasWork()) return true;
  if (!LooksForInput(slice)) return false;
  ReadMore(Socket());
  return HasWork();
}

// A quiet connection that is served again at once is spared the system call.
bool Driver::LooksForInput(Slice slice) const {
  return (slice.is_long || receiver_.busy()) && watches_.is_reading() && connection_;
}

void Driver::Rest() {
  is_awake_ = false;
  Review();
  loop()->EndSlice(receiver_.busy(), next_turn_.is_running());
}

void Driver::OnReady(int fd, unsigned flags) {
  // While JavaScript is behind, input waits in the socket instead of piling up in libdbus.
  if (next_turn_.is_running() && (flags & DBUS_WATCH_HANGUP) == 0) {
    if (watches_.Handle(fd, flags & DBUS_WATCH_WRITABLE)) WriteMore(fd);
    return;
  }
  Transfer(fd, flags);
  if (HasWork()) Wake();
}

void Driver::ReadWrite(int timeout_ms) {
  const int fd = Socket();
  if (fd >= 0) Transfer(fd, watches_.Wait(fd, timeout_ms));
}

void Driver::ReadWaiting() {
  const int fd = Socket();
  // One more than the bytes need, which finds the end of a socket that has one.
  int reads = BytesWaiting(fd) / kBytesPerRead + 2;
  while (reads-- > 0 && watches_.Handle(fd, DBUS_WATCH_READABLE)) {
  }
}

bool Driver::IsBackedUp() {
  MeasureInput(Socket());
  return Now() < backed_up_until_;
}

long Driver::AfterSend() {
  if (!connection_) return 0;
  const long unsent = UnsentBytes(connection_.get());
  // Otherwise a backlog that is gone again by the next wake-up would look like no change.
  std::get<2>(told_) = unsent;
  if (unsent > 0 && !watches_.WaitsToWrite(Socket())) CloseIfUnwritable();
  return unsent;
}

// If a write finds the peer gone, libdbus closes without reading the peer's last messages.
void Driver::BeforeSend() {
  if (is_bus_ || Now() < quiet_until_) return;
  pollfd request{Socket(), POLLIN, 0};
  if (poll(&request, 1, 0) <= 0) {
    quiet_until_ = Now() + kQuiet;
  } else if ((request.revents & (POLLERR | POLLHUP)) != 0) {
    Transfer(request.fd, kBroken);
  }
}

void Driver::Close() {
  tcp_link_.Stop();
  DiscardInput(Socket());
  const ConnectionHandle handle = std::move(connection_);
  DBusConnection* connection = handle.get();
  if (connection == nullptr) return;
  LiftReceiveLimit(connection);
  dbus_connection_close(connection);
  receiver_.TakeRest();
  dbus_connection_set_watch_functions(connection, nullptr, nullptr, nullptr, nullptr, nullptr);
}

void Driver::Shutdown() {
  Close();
  SetDemand(false, false);
  next_turn_.Start(kNever);
}

void Driver::Transfer(int fd, unsigned flags) {
  DBusConnection* connection = connection_.get();
  if ((flags & DBUS_WATCH_HANGUP) != 0 && dbus_connection_get_is_authenticated(connection) != 0) {
    ReadRestAndClose(fd);
    return;
  }
  if (!watches_.Handle(fd, flags)) return;
  if ((flags & DBUS_WATCH_READABLE) != 0) ReadMore(fd);
  if ((flags & DBUS_WATCH_WRITABLE) != 0) WriteMore(fd);
}

void Driver::OnDeadLink() {
  ReadRestAndClose(Socket());
  Review();
}

void Driver::ReadMore(int fd) {
  int waiting = 0;
  for (int reads = 1; reads < kReadsWithinOneMessage; reads++) {
    // A quiet connection is spared the system call that asks for more, and a large message the
    // locks that asking after each read would take.
    const bool is_enough = reads % kReadsWithMessages == 0 || (reads == 1 && !receiver_.busy());
    if (is_enough && receiver_.HasMessages()) return;
    if (waiting <= 0 && IsConnected()) waiting = MeasureInput(fd);
    if (waiting <= 0 || !watches_.Handle(fd, DBUS_WATCH_READABLE)) return;
    waiting -= kBytesPerRead;
  }
}

// Until a write finishes no message, which means that the socket is full.
void Driver::WriteMore(int fd) {
  const Time end = Now() + kShortestSlice;
  long unsent = UnsentBytes(connection_.get());
  for (int writes = 1; unsent > 0 && (writes < kLeastWrites || Now() < end); writes++) {
    watches_.Handle(fd, DBUS_WATCH_WRITABLE);
    const long before = std::exchange(unsent, UnsentBytes(connection_.get()));
    if (unsent == before) break;
  }
  CloseIfUnwritable();
}

int Driver::MeasureInput(int fd) {
  const int waiting = BytesWaiting(fd);
  if (waiting >= kMayBeFull) backed_up_until_ = Now() + kRefillTime;
  return waiting;
}

void Driver::CloseIfUnwritable() {
  if (dbus_connection_has_messages_to_send(connection_.get()) == 0) return;
  const int fd = Socket();
  if (fd >= 0 && PeerHasShutItsInput(fd)) ReadRestAndClose(fd);
}

void Driver::ReadRestAndClose(int fd) {
  LiftReceiveLimit(connection_.get());
  for (int before = INT_MAX, waiting = 0;
       IsConnected() && (waiting = BytesWaiting(fd)) > 0 && waiting < before; before = waiting) {
    watches_.ReadEvenIfDisabled(fd);
  }
  dbus_connection_close(connection_.get());
}

bool Driver::IsConnected() const {
  return dbus_connection_get_is_connected(connection_.get()) != 0;
}

int Driver::Socket() const {
  int fd = -1;
  return connection_ && dbus_connection_get_socket(connection_.get(), &fd) != 0 ? fd : -1;
}

}  // namespace libdbus
