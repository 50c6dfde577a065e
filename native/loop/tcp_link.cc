#include "tcp_link.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include <algorithm>
#include <utility>

namespace libdbus {
namespace {

// An idle socket is probed after 10 s, and the kernel gives up on it after 25 s.
constexpr int kIdleSeconds = 10;
constexpr int kSecondsBetweenProbes = 3;
constexpr int kProbes = 5;
// A busy one gets as long.
constexpr Time kLongestSilence = (kIdleSeconds + kProbes * kSecondsBetweenProbes) * kSecond;
// Silence alone proves nothing, since the kernel may not have asked, or one packet may be lost.
constexpr int kLeastUnanswered = 3;
// TCP_RTO_MAX_MS, of Linux 6.15. Without it, a peer that does not read is asked ever more rarely,
// in the end every two minutes.
constexpr int kLongestRetryOption = 44;
constexpr int kLongestRetryMs = 5000;

bool SetSocketOption(int fd, int level, int option, int value) {
  return setsockopt(fd, level, option, &value, sizeof(value)) == 0;
}

}  // namespace

TcpLink::TcpLink(std::shared_ptr<Loop> loop, std::function<void()> on_dead)
    : on_dead_(std::move(on_dead)), next_check_(std::move(loop), [this] { Check(); }) {}

void TcpLink::Watch(std::function<int()> socket) {
  const int fd = socket();
  if (!SetSocketOption(fd, IPPROTO_TCP, TCP_KEEPIDLE, kIdleSeconds)) return;
  SetSocketOption(fd, IPPROTO_TCP, TCP_KEEPINTVL, kSecondsBetweenProbes);
  SetSocketOption(fd, IPPROTO_TCP, TCP_KEEPCNT, kProbes);
  SetSocketOption(fd, IPPROTO_TCP, kLongestRetryOption, kLongestRetryMs);
  SetSocketOption(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
  socket_ = std::move(socket);
  next_check_.Start(Now() + kLongestSilence);
}

void TcpLink::Check() {
  const int fd = socket_();
  tcp_info info{};
  socklen_t size = sizeof(info);
  if (getsockopt(fd, IPPROTO_TCP, TCP_INFO, &info, &size) != 0) return;
  const Time silence = std::min(info.tcpi_last_ack_recv, info.tcpi_last_data_recv) * kMillisecond;
  if (silence < kLongestSilence) {
    next_check_.Start(Now() + kLongestSilence - silence);
  } else if (info.tcpi_retransmits + info.tcpi_probes < kLeastUnanswered) {
    next_check_.Start(Now() + kSecond);
  } else {
    // Otherwise the kernel would go on trying, and might deliver calls long after they had failed.
    const linger drop_unsent{1, 0};
    setsockopt(fd, SOL_SOCKET, SO_LINGER, &drop_unsent, sizeof(drop_unsent));
    on_dead_();
  }
}

}  // namespace libdbus
