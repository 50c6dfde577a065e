#include "pipe.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "../arguments.h"
#include "../errors.h"
#include "../wire/wire.h"

namespace libdbus {
namespace {

constexpr ssize_t kChunkSize = 65536;

bool HasUnreadBytes(int fd) {
  int waiting = 0;
  return ioctl(fd, FIONREAD, &waiting) == 0 && waiting > 0;
}

// Reading gives 0 both for an empty packet and for the end.
bool HasEnded(int fd) {
  pollfd request{fd, POLLRDHUP, 0};
  return poll(&request, 1, 0) > 0 && !HasUnreadBytes(fd);
}

// 0 for a pipe.
int SocketOption(int fd, int name) {
  int value = 0;
  socklen_t size = sizeof(value);
  getsockopt(fd, SOL_SOCKET, name, &value, &size);
  return value;
}

// A peer that answers and closes without having read everything resets the socket. An error would
// destroy the stream with the answer in it, so a reset that comes with data counts as the end, as
// it does for a net.Socket. A packet socket reports the reset, once, ahead of that data.
Napi::Value ReadFailure(Napi::Env env, int fd) {
  const int error = errno;
  return Napi::Number::New(env, error == ECONNRESET && HasUnreadBytes(fd) ? -EAGAIN : -error);
}

// A stream socket would report it after the data. Asking for the error clears it.
void ForgetReset(int fd) { SocketOption(fd, SO_ERROR); }

// A pipe has no MSG_DONTWAIT, and any process that holds a duplicate can clear this flag. So it is
// set before each read and write.
int NonBlocking(int fd) {
  int on = 1;
  ioctl(fd, FIONBIO, &on);
  return fd;
}

}  // namespace

void Pipe::Export(Napi::Object exports) {
  exports.Set("Pipe", DefineClass(exports.Env(), "Pipe",
                                  {
                                      InstanceMethod<&Pipe::Traits>("traits"),
                                      InstanceMethod<&Pipe::Want>("want"),
                                      InstanceMethod<&Pipe::Read>("read"),
                                      InstanceMethod<&Pipe::Write>("write"),
                                      InstanceMethod<&Pipe::End>("end"),
                                      InstanceMethod<&Pipe::Close>("close"),
                                  }));
}

Pipe::Pipe(const Napi::CallbackInfo& info)
    : ObjectWrap(info), LoopClient(info.Env()), on_ready_(info[1], "DBUS_STREAM") {
  fd_.emplace(fcntl(ToInt(info[0]), F_DUPFD_CLOEXEC, kFirstAfterStdio));
  if (!*fd_) ThrowTooManyDescriptors(info.Env());
  socket_type_ = SocketOption(fd(), SO_TYPE);
  is_unix_stream_ = socket_type_ == SOCK_STREAM && SocketOption(fd(), SO_DOMAIN) == AF_UNIX;
  poll_ = loop()->Watch(NonBlocking(fd()), [this](unsigned /*events*/) {
    if (!on_ready_.Call(0)) Shutdown();
  });
  if (!poll_) ThrowFailure(info.Env(), DBUS_ERROR_NOT_SUPPORTED, "It cannot be polled");
}

void Pipe::Shutdown() {
  poll_.reset();
  fd_.reset();
}

bool Pipe::HasPackets() const { return socket_type_ != 0 && socket_type_ != SOCK_STREAM; }

Napi::Value Pipe::Traits(const Napi::CallbackInfo& info) {
  const int access = fcntl(fd(), F_GETFL) & O_ACCMODE;
  auto traits = Napi::Object::New(info.Env());
  SetOwn(traits, "readable", access != O_WRONLY);
  SetOwn(traits, "writable", access != O_RDONLY);
  SetOwn(traits, "hasPackets", HasPackets());
  return traits;
}

void Pipe::Want(const Napi::CallbackInfo& info) {
  if (!poll_) return;
  poll_->Want((ToBool(info[0]) ? DBUS_WATCH_READABLE : 0) |
              (ToBool(info[1]) ? DBUS_WATCH_WRITABLE : 0));
}

// One chunk or one whole packet, or null at the end.
Napi::Value Pipe::Read(const Napi::CallbackInfo& info) {
  const ssize_t packet =
      HasPackets() ? recv(fd(), nullptr, 0, MSG_PEEK | MSG_TRUNC | MSG_DONTWAIT) : 0;
  if (packet < 0) return ReadFailure(info.Env(), fd());
  const size_t room = std::max(packet, kChunkSize);
  const DBusMemory bytes(static_cast<char*>(dbus_malloc(room)), dbus_free);
  RequireMemory(info.Env(), bytes != nullptr);
  const ssize_t size = socket_type_ != 0 ? recv(fd(), bytes.get(), room, MSG_DONTWAIT)
                                         : read(NonBlocking(fd()), bytes.get(), room);
  if (size < 0) return ReadFailure(info.Env(), fd());
  if (size == 0 && (!HasPackets() || HasEnded(fd()))) return info.Env().Null();
  if (is_unix_stream_) ForgetReset(fd());
  return Napi::Buffer<char>::Copy(info.Env(), bytes.get(), size);
}

Napi::Value Pipe::Write(const Napi::CallbackInfo& info) {
  const Bytes bytes = ToBytes(info[0]);
  const ssize_t size = socket_type_ != 0
                           ? send(fd(), bytes.data, bytes.size, MSG_DONTWAIT | MSG_NOSIGNAL)
                           : write(NonBlocking(fd()), bytes.data, bytes.size);
  return Napi::Value::From(info.Env(), size < 0 ? -errno : size);
}

void Pipe::End(const Napi::CallbackInfo& /*info*/) { shutdown(fd(), SHUT_WR); }
void Pipe::Close(const Napi::CallbackInfo& /*info*/) { Shutdown(); }

}  // namespace libdbus
