#include "watches.h"

#include <poll.h>

#include <algorithm>
#include <new>
#include <utility>

namespace libdbus {

Watches::Watches(std::shared_ptr<Loop> loop, Listener listener)
    : loop_(std::move(loop)), listener_(std::move(listener)) {}

dbus_bool_t Watches::Add(DBusWatch* watch, void* data) noexcept try {
  auto* self = static_cast<Watches*>(data);
  const int fd = dbus_watch_get_unix_fd(watch);
  Socket* socket = self->Find(fd);
  if (socket == nullptr) {
    auto added = std::make_unique<Socket>();
    added->fd = fd;
    added->poll =
        self->loop_->Watch(fd, [self, fd](unsigned flags) { self->listener_(fd, flags); });
    if (!added->poll) return FALSE;
    socket = self->sockets_.emplace_back(std::move(added)).get();
  }
  socket->watches.push_back(watch);
  dbus_watch_set_data(watch, socket, nullptr);
  self->Update(*socket);
  return TRUE;
} catch (const std::bad_alloc&) {
  return FALSE;
}

// libdbus closes the descriptor right after this, so the poll has to stop here.
void Watches::Remove(DBusWatch* watch, void* data) noexcept {
  auto* self = static_cast<Watches*>(data);
  auto* socket = static_cast<Socket*>(dbus_watch_get_data(watch));
  if (socket == nullptr) return;
  dbus_watch_set_data(watch, nullptr, nullptr);
  socket->watches.erase(std::find(socket->watches.begin(), socket->watches.end(), watch));
  if (!socket->watches.empty()) {
    self->Update(*socket);
    return;
  }
  self->sockets_.erase(std::find_if(self->sockets_.begin(), self->sockets_.end(),
                                    [socket](const auto& each) { return each.get() == socket; }));
}

void Watches::Toggle(DBusWatch* watch, void* data) noexcept {
  auto* socket = static_cast<Socket*>(dbus_watch_get_data(watch));
  if (socket != nullptr) static_cast<Watches*>(data)->Update(*socket);
}

bool Watches::Handle(int fd, unsigned flags) {
  bool handled = false;
  // Handling one watch can free both, so each is looked up afresh.
  for (const unsigned direction : {DBUS_WATCH_READABLE, DBUS_WATCH_WRITABLE}) {
    DBusWatch* watch = (flags & direction) != 0 ? FindEnabled(fd, direction) : nullptr;
    if (watch == nullptr) continue;
    dbus_watch_handle(watch, flags & (direction | DBUS_WATCH_ERROR | DBUS_WATCH_HANGUP));
    handled = true;
  }
  return handled;
}

void Watches::ReadEvenIfDisabled(int fd) {
  const Socket* socket = Find(fd);
  if (socket == nullptr) return;
  for (DBusWatch* watch : socket->watches) {
    if ((dbus_watch_get_flags(watch) & DBUS_WATCH_READABLE) == 0) continue;
    dbus_watch_handle(watch, DBUS_WATCH_READABLE);
    return;
  }
}

unsigned Watches::Wait(int fd, int timeout_ms) {
  pollfd request{fd, 0, 0};
  if (FindEnabled(fd, DBUS_WATCH_READABLE) != nullptr) request.events |= POLLIN;
  if (FindEnabled(fd, DBUS_WATCH_WRITABLE) != nullptr) request.events |= POLLOUT;
  if (poll(&request, 1, timeout_ms) <= 0) return 0;
  if ((request.revents & (POLLERR | POLLHUP | POLLNVAL)) != 0) return kBroken;
  return ((request.revents & POLLIN) != 0 ? DBUS_WATCH_READABLE : 0) |
         ((request.revents & POLLOUT) != 0 ? DBUS_WATCH_WRITABLE : 0);
}

void Watches::SetReading(bool reading) {
  reading_ = reading;
  for (const auto& socket : sockets_) Update(*socket);
}

Watches::Socket* Watches::Find(int fd) const {
  for (const auto& socket : sockets_) {
    if (socket->fd == fd) return socket.get();
  }
  return nullptr;
}

DBusWatch* Watches::FindEnabled(int fd, unsigned direction) const {
  const Socket* socket = Find(fd);
  if (socket == nullptr) return nullptr;
  for (DBusWatch* watch : socket->watches) {
    if (dbus_watch_get_enabled(watch) != 0 && (dbus_watch_get_flags(watch) & direction) != 0) {
      return watch;
    }
  }
  return nullptr;
}

void Watches::Update(Socket& socket) {
  const bool reads = reading_ && FindEnabled(socket.fd, DBUS_WATCH_READABLE) != nullptr;
  // A socket whose peer has left stays writable for ever, and libdbus only notices by reading.
  socket.poll->Want((reads ? DBUS_WATCH_READABLE : 0) |
                    (WaitsToWrite(socket.fd) ? DBUS_WATCH_WRITABLE | DBUS_WATCH_HANGUP : 0));
}

}  // namespace libdbus
