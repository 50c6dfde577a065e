#include "opener.h"

#include <pthread.h>

#include <atomic>
#include <cstdint>
#include <string>
#include <utility>

#include "arguments.h"
#include "connection.h"
#include "errors.h"
#include "handle.h"

namespace libdbus {
namespace {

constexpr int kMaxAbandonedThreads = 64;

std::atomic<int> abandoned_threads{0};

}  // namespace

// Shared with the thread, which alone touches `connection` and `error` until it sets `done`.
// `mutex` guards `done` and `signal`.
struct Opener::Attempt {
  explicit Attempt(std::string target) : address(std::move(target)) {
    uv_mutex_init(&mutex);
    uv_cond_init(&finished);
  }
  Attempt(const Attempt&) = delete;
  Attempt& operator=(const Attempt&) = delete;
  ~Attempt() {
    if (connection) dbus_connection_close(connection.get());
    uv_cond_destroy(&finished);
    uv_mutex_destroy(&mutex);
  }

  bool WaitUntilDone(uint64_t timeout_ms) {
    uv_mutex_lock(&mutex);
    if (!done && timeout_ms > 0)
      uv_cond_timedwait(&finished, &mutex, timeout_ms * kNanosecondsPerMs);
    const bool result = done;
    uv_mutex_unlock(&mutex);
    return result;
  }

  const std::string address;
  ConnectionHandle connection;
  ScopedError error;
  uv_mutex_t mutex{};
  uv_cond_t finished{};
  bool done = false;
  // Null once nobody waits for the result.
  uv_async_t* signal = nullptr;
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
  const uv_async_cb on_signal = [](uv_async_t* signal) {
    UvHandle<uv_async_t>::OwnerOf<Opener>(signal).on_done_.Call(0);
  };
  RequireMemory(info.Env(), done_signal_.Open(environment(), this, uv_async_init, on_signal));
  attempt->signal = done_signal_.get();

  auto threads_share = std::make_unique<std::shared_ptr<Attempt>>(attempt);
  pthread_t thread{};
  if (pthread_create(&thread, nullptr, Run, threads_share.get()) != 0) {
    ThrowFailure(info.Env(), DBUS_ERROR_LIMITS_EXCEEDED, "The process cannot start another thread");
  }
  static_cast<void>(threads_share.release());
  pthread_detach(thread);
  attempt_ = std::move(attempt);
}

void* Opener::Run(void* data) noexcept {
  const std::unique_ptr<std::shared_ptr<Attempt>> share(
      static_cast<std::shared_ptr<Attempt>*>(data));
  Attempt& attempt = **share;
  attempt.connection = ConnectionHandle::Adopt(
      dbus_connection_open_private(attempt.address.c_str(), attempt.error.get()));

  uv_mutex_lock(&attempt.mutex);
  attempt.done = true;
  if (attempt.signal != nullptr) {
    uv_async_send(attempt.signal);
  } else {
    abandoned_threads--;
  }
  uv_cond_signal(&attempt.finished);
  uv_mutex_unlock(&attempt.mutex);
  return nullptr;
}

void Opener::Shutdown() {
  if (const auto attempt = std::exchange(attempt_, nullptr)) {
    uv_mutex_lock(&attempt->mutex);
    attempt->signal = nullptr;
    if (!attempt->done) abandoned_threads++;
    uv_mutex_unlock(&attempt->mutex);
  }
  done_signal_.Close();
}

Napi::Value Opener::Wait(const Napi::CallbackInfo& info) {
  return Napi::Boolean::New(info.Env(), attempt_ && attempt_->WaitUntilDone(ToUint(info[0])));
}

void Opener::Finish(const Napi::CallbackInfo& info) {
  Connection& target = Connection::From(info[0]);
  if (!attempt_ || !attempt_->WaitUntilDone(0)) {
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
