#include "opener.h"

#include <poll.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <sys/wait.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <mutex>
#include <string>
#include <utility>

#include "../arguments.h"
#include "../errors.h"
#include "../handle.h"
#include "../owned_fd.h"
#include "connection.h"

namespace libdbus {
namespace {

constexpr int kMaxAbandonedThreads = 64;

std::atomic<int> abandoned_threads{0};

}  // namespace

// Shared with the thread, which alone touches `connection` and `error` until the stage is kDone.
struct Opener::Attempt {
  enum Stage { kRunning, kDone, kAbandoned };

  explicit Attempt(std::string target) : address(std::move(target)) {}
  Attempt(const Attempt&) = delete;
  Attempt& operator=(const Attempt&) = delete;
  ~Attempt() {
    if (connection) dbus_connection_close(connection.get());
  }

  const std::string address;
  ConnectionHandle connection;
  ScopedError error;
  std::atomic<Stage> stage{kRunning};
  // The Opener closes `done` of a finished attempt, since the thread may be slow to exit.
  std::mutex done_mutex;
  OwnedFd done{eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)};
};

void Opener::Export(Napi::Object exports) {
  exports.Set("Opener", DefineClass(exports.Env(), "Opener",
                                    {
                                        InstanceMethod<&Opener::Wait>("wait"),
                                        InstanceMethod<&Opener::Finish>("finish"),
                                        InstanceMethod<&Opener::Abandon>("abandon"),
                                    }));
}

Opener::Opener(const Napi::CallbackInfo& info)
    : ObjectWrap(info), LoopClient(info.Env()), on_done_(info[1], "DBUS_OPEN") {
  if (abandoned_threads >= kMaxAbandonedThreads) {
    ThrowFailure(info.Env(), DBUS_ERROR_LIMITS_EXCEEDED,
                 "64 earlier attempts to connect timed out and are still stuck");
  }
  auto attempt = std::make_shared<Attempt>(ToString(info[0]));
  if (!attempt->done) ThrowTooManyDescriptors(info.Env());
  auto poll = loop()->Watch(attempt->done.get(), [this](unsigned /*events*/) {
    poll_->Want(0);
    on_done_.Call(0);
  });
  RequireMemory(info.Env(), poll != nullptr);

  auto threads_share = std::make_unique<std::shared_ptr<Attempt>>(attempt);
  pthread_t thread{};
  if (pthread_create(&thread, nullptr, Run, threads_share.get()) != 0) {
    ThrowTooManyThreads(info.Env());
  }
  static_cast<void>(threads_share.release());
  pthread_detach(thread);
  attempt_ = std::move(attempt);
  poll_ = std::move(poll);
  poll_->Want(DBUS_WATCH_READABLE);
}

void* Opener::Run(void* data) noexcept {
  std::unique_ptr<std::shared_ptr<Attempt>> share(static_cast<std::shared_ptr<Attempt>*>(data));
  Attempt& attempt = **share;
  const bool may_fork = attempt.address.find("unixexec:") != std::string::npos;
  attempt.connection = ConnectionHandle::Adopt(
      dbus_connection_open_private(attempt.address.c_str(), attempt.error.get()));
  if (attempt.stage.exchange(Attempt::kDone) == Attempt::kAbandoned) abandoned_threads--;
  {
    const std::lock_guard lock(attempt.done_mutex);
    if (attempt.done) eventfd_write(attempt.done.get(), 1);
  }
  share.reset();

  // libdbus neither reaps its child nor tells the pid. It is this thread's only one.
  while (may_fork && (waitpid(-1, nullptr, __WNOTHREAD) > 0 || errno == EINTR)) {
  }
  return nullptr;
}

void Opener::Shutdown() {
  poll_.reset();
  const auto attempt = std::exchange(attempt_, nullptr);
  if (!attempt) return;
  if (attempt->stage.exchange(Attempt::kAbandoned) == Attempt::kRunning) {
    abandoned_threads++;
    return;
  }
  const std::lock_guard lock(attempt->done_mutex);
  attempt->done.Close();
}

Napi::Value Opener::Wait(const Napi::CallbackInfo& info) {
  pollfd done{attempt_ ? attempt_->done.get() : -1, POLLIN, 0};
  return Napi::Boolean::New(info.Env(), poll(&done, 1, std::max(ToInt(info[0]), 0)) > 0);
}

void Opener::Finish(const Napi::CallbackInfo& info) {
  Connection& target = Connection::From(info[0]);
  if (!attempt_ || attempt_->stage != Attempt::kDone) {
    throw Napi::Error::New(info.Env(), "the attempt has no result");
  }
  const auto attempt = attempt_;
  Shutdown();
  if (!attempt->connection) attempt->error.Throw(info.Env());
  target.Adopt(attempt->connection);
  attempt->connection = {};
}

void Opener::Abandon(const Napi::CallbackInfo& /*info*/) { Shutdown(); }

}  // namespace libdbus
