#pragma once

#include <unistd.h>

namespace libdbus {

// The least number for a duplicate. A program may have closed its standard streams.
constexpr int kFirstAfterStdio = 3;

// Closes a descriptor. A negative one, as a failed system call gives, stands for none.
class OwnedFd {
 public:
  explicit OwnedFd(int fd) : fd_(fd) {}
  OwnedFd(const OwnedFd&) = delete;
  OwnedFd& operator=(const OwnedFd&) = delete;
  ~OwnedFd() { Close(); }

  void Close() {
    if (fd_ >= 0) close(fd_);
    fd_ = -1;
  }

  int get() const { return fd_; }
  explicit operator bool() const { return fd_ >= 0; }

 private:
  int fd_;
};

}  // namespace libdbus
