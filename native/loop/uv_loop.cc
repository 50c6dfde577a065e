// libuv's functions are only ever called, and their addresses never taken: that way they are bound
// on first use, and the binary loads in runtimes that lack them.
#include <uv.h>

#include <array>
#include <utility>

#include "back_ends.h"

namespace libdbus {
namespace {

uv_loop_t* UvLoopOf(Napi::Env env) {
  uv_loop_t* loop = nullptr;
  if (napi_get_uv_event_loop(env, &loop) != napi_ok) throw Napi::Error::New(env);
  return loop;
}

template <typename T>
uv_handle_t* AsHandle(T& handle) {
  return reinterpret_cast<uv_handle_t*>(&handle);
}

class UvLoop final : public Loop, public std::enable_shared_from_this<UvLoop> {
 public:
  explicit UvLoop(Napi::Env env) : env_(env), loop_(UvLoopOf(env)) {
    if (uv_async_init(loop_, &keep_alive_, nullptr) != 0) {
      throw Napi::Error::New(env, "libuv has no descriptor left");
    }
    uv_idle_init(loop_, &next_turn_);
    uv_timer_init(loop_, &timer_);
    for (uv_handle_t* handle : OwnHandles()) Opened(handle, this);
  }

  std::unique_ptr<Poll> Watch(int fd, Listener listener) override {
    auto watcher = std::make_unique<Watcher>(Watcher{{}, shared_from_this(), std::move(listener)});
    auto poll = std::make_unique<UvPoll>();
    if (exit_hook_ != nullptr || uv_poll_init(loop_, &watcher->poll, fd) != 0) return nullptr;
    Opened(AsHandle(watcher->poll), watcher.get());
    poll->watcher = watcher.release();
    return poll;
  }

  bool DrainsMicrotasks() const override { return true; }

  bool CloseAtExit(std::function<void()> shut_down) override {
    shut_down_ = std::move(shut_down);
    return napi_add_async_cleanup_hook(env_, OnExit, this, nullptr) == napi_ok;
  }

 private:
  // It outlives its UvPoll, until libuv has finished closing the handle.
  struct Watcher {
    uv_poll_t poll;
    std::shared_ptr<UvLoop> loop;
    Listener listener;
    int events = 0;
  };

  struct UvPoll final : Poll {
    ~UvPoll() override {
      if (watcher == nullptr) return;
      uv_close(AsHandle(watcher->poll), [](uv_handle_t* handle) {
        const std::unique_ptr<Watcher> closed(static_cast<Watcher*>(handle->data));
        closed->loop->Closed();
      });
    }

    void Want(unsigned wanted) override {
      const int events = ((wanted & DBUS_WATCH_READABLE) != 0 ? UV_READABLE : 0) |
                         ((wanted & DBUS_WATCH_WRITABLE) != 0 ? UV_WRITABLE : 0) |
                         ((wanted & DBUS_WATCH_HANGUP) != 0 ? UV_DISCONNECT : 0);
      // Restarting a poll costs system calls even when nothing changes. With no events it stops.
      if (std::exchange(watcher->events, events) == events) return;
      uv_poll_start(&watcher->poll, events, OnPoll);
    }

    Watcher* watcher = nullptr;
  };

  // The runtime waits until the hook is removed, which is once every handle has closed.
  static void OnExit(napi_async_cleanup_hook_handle hook, void* data) noexcept {
    auto& self = *static_cast<UvLoop*>(data);
    self.shut_down_();
    self.exit_hook_ = hook;
    for (uv_handle_t* handle : self.OwnHandles()) {
      uv_close(handle, [](uv_handle_t* each) { static_cast<UvLoop*>(each->data)->Closed(); });
    }
  }

  static void OnPoll(uv_poll_t* poll, int status, int events) noexcept {
    const auto* watcher = static_cast<Watcher*>(poll->data);
    // After an error libuv has stopped the poll, but there may be more to read than one pass takes.
    if (status < 0) uv_poll_start(poll, watcher->events, OnPoll);
    if (status < 0 || (events & UV_DISCONNECT) != 0) return watcher->listener(kBroken);
    watcher->listener(((events & UV_READABLE) != 0 ? DBUS_WATCH_READABLE : 0) |
                      ((events & UV_WRITABLE) != 0 ? DBUS_WATCH_WRITABLE : 0));
  }

  void WakeAt(Time deadline) override {
    if (exit_hook_ != nullptr) return;
    const auto run = [](auto* handle) { static_cast<UvLoop*>(handle->data)->RunTimers(); };
    uv_idle_stop(&next_turn_);
    uv_timer_stop(&timer_);
    if (deadline == kNever) return;
    // Some versions of libuv run a timer of 0 ms again and again before they poll.
    if (const int delay = MillisecondsUntil(deadline)) {
      uv_timer_start(&timer_, run, delay, 0);
    } else {
      uv_idle_start(&next_turn_, run);
    }
  }

  void SetKeepAlive(bool keep_alive) override {
    if (exit_hook_ != nullptr) return;
    keep_alive ? uv_ref(AsHandle(keep_alive_)) : uv_unref(AsHandle(keep_alive_));
  }

  std::array<uv_handle_t*, 3> OwnHandles() {
    return {AsHandle(keep_alive_), AsHandle(next_turn_), AsHandle(timer_)};
  }

  void Opened(uv_handle_t* handle, void* owner) {
    handle->data = owner;
    uv_unref(handle);
    open_handles_++;
  }

  void Closed() {
    if (--open_handles_ == 0) napi_remove_async_cleanup_hook(exit_hook_);
  }

  napi_env env_;
  uv_loop_t* loop_;
  uv_async_t keep_alive_{};
  uv_idle_t next_turn_{};
  uv_timer_t timer_{};
  int open_handles_ = 0;
  std::function<void()> shut_down_;
  napi_async_cleanup_hook_handle exit_hook_ = nullptr;
};

}  // namespace

std::shared_ptr<Loop> MakeUvLoop(Napi::Env env) { return std::make_shared<UvLoop>(env); }

bool HasWorkerLoop(Napi::Env env) { return UvLoopOf(env) != uv_default_loop(); }

}  // namespace libdbus
