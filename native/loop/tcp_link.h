#pragma once

#include <functional>
#include <memory>

#include "loop.h"

namespace libdbus {

// Notices that the host at the other end of a TCP socket has stopped answering. One that loses its
// power or its network says nothing, so the socket would otherwise look open for ever.
//
// Keep-alive covers only an idle socket. TCP_USER_TIMEOUT would cover the rest, but it also ends a
// connection whose peer is alive and does not read. So this asks the kernel what it has heard.
class TcpLink {
 public:
  TcpLink(std::shared_ptr<Loop> loop, std::function<void()> on_dead);

  // Does nothing for another kind of socket. `socket` gives -1 once the connection has ended.
  void Watch(std::function<int()> socket);
  void Stop() { next_check_.Start(kNever); }

 private:
  void Check();

  std::function<int()> socket_;
  std::function<void()> on_dead_;
  Timer next_check_;
};

}  // namespace libdbus
