#include "descriptors.h"

#include <dbus/dbus.h>
#include <fcntl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cstdint>
#include <string>

#include "../arguments.h"
#include "../environment.h"
#include "../errors.h"
#include "../owned_fd.h"

namespace libdbus {
namespace {

Napi::Value SocketPair(const Napi::CallbackInfo& info) {
  std::array<int, 2> ends{};
  const int type = ToBool(info[0]) ? SOCK_SEQPACKET : SOCK_STREAM;
  if (socketpair(AF_UNIX, type | SOCK_CLOEXEC, 0, ends.data()) != 0)
    ThrowTooManyDescriptors(info.Env());
  Descriptors pair;
  for (const int end : ends) pair.Adopt(end);
  return pair.Release(info.Env());
}

Napi::Value DuplicateDescriptors(const Napi::CallbackInfo& info) {
  Descriptors duplicates;
  duplicates.Duplicate(info.Env(), ToInts(info[0]));
  return duplicates.Release(info.Env());
}

bool Disown(const Napi::CallbackInfo& info) {
  return Environment::Of(info.Env())->descriptors().erase(ToInt(info[0])) > 0;
}

void DisownDescriptor(const Napi::CallbackInfo& info) { Disown(info); }

// False, with nothing closed, unless the descriptor came from here.
Napi::Value CloseDescriptor(const Napi::CallbackInfo& info) {
  const bool is_ours = Disown(info);
  if (is_ours) close(ToInt(info[0]));
  return Napi::Boolean::New(info.Env(), is_ours);
}

// `moveDescriptor(from, to)` makes the open number `to` stand for the file of `from`, and closes
// `from`. False, with nothing changed, on failure.
Napi::Value MoveDescriptor(const Napi::CallbackInfo& info) {
  const bool has_moved = dup3(ToInt(info[0]), ToInt(info[1]), O_CLOEXEC) >= 0;
  if (has_moved) CloseDescriptor(info);
  return Napi::Boolean::New(info.Env(), has_moved);
}

// Deno's fstat refuses a socket.
Napi::Value IsSocket(const Napi::CallbackInfo& info) {
  int type = 0;
  socklen_t size = sizeof(type);
  const bool has_type = getsockopt(ToInt(info[0]), SOL_SOCKET, SO_TYPE, &type, &size) == 0;
  return Napi::Boolean::New(info.Env(), has_type);
}

}  // namespace

Descriptors::~Descriptors() {
  for (const int fd : fds_) close(fd);
}

void Descriptors::Duplicate(Napi::Env env, const std::vector<int>& fds) {
  // All are checked first: a duplicate could take the number of a later one that is closed.
  for (const int fd : fds) {
    if (fcntl(fd, F_GETFD) >= 0) continue;
    ThrowFailure(env, DBUS_ERROR_INVALID_ARGS, "Descriptor " + std::to_string(fd) + " is not open");
  }
  for (const int fd : fds) {
    const int duplicate = fcntl(fd, F_DUPFD_CLOEXEC, kFirstAfterStdio);
    if (duplicate < 0) ThrowTooManyDescriptors(env);
    Adopt(duplicate);
  }
}

Napi::Value Descriptors::Release(Napi::Env env) {
  auto numbers = Napi::Array::New(env, fds_.size());
  for (uint32_t i = 0; i < fds_.size(); i++) numbers.Set(i, fds_[i]);
  Environment::Of(env)->descriptors().insert(fds_.begin(), fds_.end());
  fds_.clear();
  return numbers;
}

void ExportDescriptorFunctions(Napi::Env env, Napi::Object exports) {
  exports.Set("duplicateDescriptors", Napi::Function::New<DuplicateDescriptors>(env));
  exports.Set("socketPair", Napi::Function::New<SocketPair>(env));
  exports.Set("closeDescriptor", Napi::Function::New<CloseDescriptor>(env));
  exports.Set("moveDescriptor", Napi::Function::New<MoveDescriptor>(env));
  exports.Set("isSocket", Napi::Function::New<IsSocket>(env));
  exports.Set("disownDescriptor", Napi::Function::New<DisownDescriptor>(env));
}

}  // namespace libdbus
