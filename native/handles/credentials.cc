#include "credentials.h"

#include <sys/socket.h>
#include <sys/types.h>

#include <algorithm>
#include <cerrno>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "../arguments.h"

namespace libdbus {
namespace {

// A socket option whose length the kernel chooses.
template <typename T>
std::optional<std::vector<T>> ReadList(int fd, int option) {
  socklen_t size = 0;
  if (getsockopt(fd, SOL_SOCKET, option, nullptr, &size) != 0 && errno != ERANGE) return {};
  std::vector<T> items(size / sizeof(T));
  if (size > 0 && getsockopt(fd, SOL_SOCKET, option, items.data(), &size) != 0) return {};
  items.resize(size / sizeof(T));
  return items;
}

void AddGroups(Napi::Object credentials, int fd, gid_t primary) {
  auto groups = ReadList<gid_t>(fd, SO_PEERGROUPS);
  if (!groups) return;
  if (std::count(groups->begin(), groups->end(), primary) == 0) groups->push_back(primary);
  std::sort(groups->begin(), groups->end());
  auto numbers = Napi::Array::New(credentials.Env());
  for (uint32_t i = 0; i < groups->size(); i++) numbers.Set(i, (*groups)[i]);
  SetOwn(credentials, "groups", numbers);
}

void AddSecurityLabel(Napi::Object credentials, int fd) {
  const auto label = ReadList<char>(fd, SO_PEERSEC);
  if (!label) return;
  const std::string text(label->begin(), std::find(label->begin(), label->end(), '\0'));
  if (!text.empty()) SetOwn(credentials, "securityLabel", text);
}

}  // namespace

Napi::Object ReadPeerCredentials(Napi::Env env, DBusConnection* connection) {
  auto credentials = Napi::Object::New(env);
  int fd = -1;
  ucred peer{};
  socklen_t size = sizeof(peer);
  unsigned long authenticated_uid = 0;
  if (dbus_connection_get_socket(connection, &fd) != 0 &&
      getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
      peer.uid != static_cast<uid_t>(-1)) {
    SetOwn(credentials, "uid", peer.uid);
    // Zero stands for a process outside our PID namespace.
    if (peer.pid > 0) SetOwn(credentials, "pid", peer.pid);
    AddGroups(credentials, fd, peer.gid);
    AddSecurityLabel(credentials, fd);
  } else if (dbus_connection_get_unix_user(connection, &authenticated_uid) != 0) {
    // Over TCP, a cookie has proved the user.
    SetOwn(credentials, "uid", authenticated_uid);
  }
  return credentials;
}

}  // namespace libdbus
