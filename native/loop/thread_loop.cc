#include <poll.h>
#include <pthread.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>

#include <atomic>
#include <utility>
#include <vector>

#include "../errors.h"
#include "../owned_fd.h"
#include "back_ends.h"

namespace libdbus {
namespace {

// In case a test runner has replaced the timer that `defer` uses.
constexpr int kResumeAnywayMs = 50;

// Every descriptor is in one epoll set. A thread does nothing but wait until the set is ready, and
// then has the JavaScript thread take the events from it. All I/O happens on the JavaScript thread.
//
// A turn is what libuv's is: the timers, then the descriptors. Microtasks run only once the runtime
// has control again, so a turn is taken in steps, and each rings the doorbell for the next.
class ThreadLoop final : public Loop {
 public:
  explicit ThreadLoop(Napi::Env env) : env_(env) {}

  static std::shared_ptr<Loop> Start(Napi::Env env, Napi::Function defer) {
    using Share = std::shared_ptr<ThreadLoop>;
    auto self = std::make_shared<ThreadLoop>(env);
    if (!self->epoll_ || !self->timer_ || !self->handled_) ThrowTooManyDescriptors(env);
    self->timer_poll_.Want(DBUS_WATCH_READABLE);

    const auto finalize = [](napi_env, void* share, void*) {
      const std::unique_ptr<Share> last(static_cast<Share*>(share));
      (*last)->Stop();
    };
    const auto dispatch = [](napi_env live, napi_value function, void* loop, void*) {
      if (live != nullptr) static_cast<ThreadLoop*>(loop)->Dispatch(function);
    };
    auto share = std::make_unique<Share>(self);
    if (napi_create_threadsafe_function(env, defer, nullptr, Napi::String::New(env, "DBUS_LOOP"), 0,
                                        1, share.get(), finalize, self.get(), dispatch,
                                        &self->doorbell_) != napi_ok) {
      throw Napi::Error::New(env);
    }
    static_cast<void>(share.release());
    self->SetKeepAlive(false);
    if (pthread_create(&self->thread_, nullptr, Wait, self.get()) != 0) ThrowTooManyThreads(env);
    self->has_thread_ = true;
    return self;
  }

  std::unique_ptr<Poll> Watch(int fd, Listener listener) override {
    auto poll = std::make_unique<EpollEntry>(epoll_.get(), fd, std::move(listener));
    // Tried now, because Want has no way to fail.
    if (!poll->Control(EPOLL_CTL_ADD, 0) || !poll->Control(EPOLL_CTL_DEL, 0)) return nullptr;
    return poll;
  }

  bool DrainsMicrotasks() const override { return false; }
  void AfterMicrotasks(const std::function<void()>& step) override { steps_.push_back(step); }

  // The thread would ring too late for the runtime's next turn, so what is ready is rung for here.
  void Resume() override {
    if (is_stopped_ || !is_resting_.exchange(false)) return;
    if (!IsReady(0) || !Ring()) eventfd_write(handled_.get(), 1);
  }

  bool Step() override {
    if (is_stopped_) return false;
    if (!steps_.empty()) {
      for (const auto& step : std::exchange(steps_, {})) step();
    } else if (!is_poll_next_ && AreTimersDue()) {
      is_poll_next_ = true;
      RunTimers();
    } else {
      is_poll_next_ = false;
      ServeDescriptors();
    }
    const bool has_steps = !steps_.empty() || is_poll_next_;
    is_resting_ = !has_steps;
    return has_steps;
  }

  // Not an asynchronous hook, which Deno frees twice when it is removed.
  bool CloseAtExit(std::function<void()> shut_down) override {
    shut_down_ = std::move(shut_down);
    return napi_add_env_cleanup_hook(env_, OnExit, this) == napi_ok;
  }

 private:
  struct EpollEntry final : Poll {
    EpollEntry(int set, int descriptor, Listener on_ready)
        : epoll(set), fd(descriptor), listener(std::move(on_ready)) {}
    ~EpollEntry() override { Want(0); }

    // epoll reports a hang-up unasked, so an entry that wants nothing leaves the set.
    void Want(unsigned wanted) override {
      const uint32_t before = events;
      events = ((wanted & DBUS_WATCH_READABLE) != 0 ? EPOLLIN : 0U) |
               ((wanted & DBUS_WATCH_WRITABLE) != 0 ? EPOLLOUT : 0U) |
               ((wanted & DBUS_WATCH_HANGUP) != 0 ? EPOLLRDHUP : 0U);
      if (events == before) return;
      if (before == 0) {
        Control(EPOLL_CTL_ADD, events);
      } else {
        Control(events == 0 ? EPOLL_CTL_DEL : EPOLL_CTL_MOD, events);
      }
    }

    bool Control(int operation, uint32_t mask) {
      epoll_event event{mask, {this}};
      return epoll_ctl(epoll, operation, fd, &event) == 0;
    }

    int epoll;
    int fd;
    Listener listener;
    uint32_t events = 0;
    uint64_t last_turn = 0;
  };

  static void OnExit(void* data) noexcept {
    auto& self = *static_cast<ThreadLoop*>(data);
    self.shut_down_();
    auto* const doorbell = self.Stop();
    // Deno runs no finalizer for a worker, so the destructor may never come.
    self.timer_poll_.Want(0);
    for (OwnedFd* fd : {&self.epoll_, &self.timer_, &self.handled_}) fd->Close();
    if (doorbell != nullptr) napi_release_threadsafe_function(doorbell, napi_tsfn_abort);
  }

  static void* Wait(void* data) noexcept {
    auto* self = static_cast<ThreadLoop*>(data);
    for (;;) {
      if (!self->IsReady(-1)) continue;
      if (self->is_stopped_ || !self->Ring()) return nullptr;
      pollfd handled{self->handled_.get(), POLLIN, 0};
      while (poll(&handled, 1, kResumeAnywayMs) <= 0 && !self->is_resting_.exchange(false)) {
      }
      eventfd_t count = 0;
      eventfd_read(handled.fd, &count);
    }
  }

  bool IsReady(int timeout_ms) const {
    pollfd set{epoll_.get(), POLLIN, 0};
    return poll(&set, 1, timeout_ms) > 0;
  }

  bool Ring() const {
    return napi_call_threadsafe_function(doorbell_, nullptr, napi_tsfn_nonblocking) == napi_ok;
  }

  void Dispatch(napi_value defer) noexcept {
    const bool has_steps = Step();
    if (is_stopped_) return;
    // Resumed now, the loop would ring before the runtime has left its queue of such calls, and
    // under a flood Bun and Node would never get to their timers.
    if (Defer(defer, has_steps)) return;
    if (has_steps) {
      Ring();
    } else {
      Resume();
    }
  }

  // Whether JavaScript sees to what comes next.
  bool Defer(napi_value defer, bool has_steps) const {
    napi_value argument = nullptr;
    napi_value result = nullptr;
    bool is_taken = false;
    return napi_get_boolean(env_, has_steps, &argument) == napi_ok &&
           napi_call_function(env_, defer, defer, 1, &argument, &result) == napi_ok &&
           napi_get_value_bool(env_, result, &is_taken) == napi_ok && is_taken;
  }

  // Serves each that is ready once. They are taken singly, since a listener may end another's poll.
  void ServeDescriptors() {
    turn_++;
    for (epoll_event event{}; epoll_wait(epoll_.get(), &event, 1, 0) == 1;) {
      auto& entry = *static_cast<EpollEntry*>(event.data.ptr);
      if (std::exchange(entry.last_turn, turn_) == turn_) break;
      const Listener listener = entry.listener;
      const unsigned ready = ((event.events & EPOLLIN) != 0 ? DBUS_WATCH_READABLE : 0) |
                             ((event.events & EPOLLOUT) != 0 ? DBUS_WATCH_WRITABLE : 0);
      listener((event.events & (EPOLLERR | EPOLLHUP | EPOLLRDHUP)) != 0 ? kBroken : ready);
    }
  }

  // Gives the doorbell, the first time.
  napi_threadsafe_function Stop() {
    WakeAt(1);
    if (is_stopped_.exchange(true)) return nullptr;
    eventfd_write(handled_.get(), 1);
    if (has_thread_) pthread_join(thread_, nullptr);
    return doorbell_;
  }

  void WakeAt(Time deadline) override {
    itimerspec when{};
    if (deadline != kNever) {
      when.it_value.tv_sec = static_cast<time_t>(deadline / kSecond);
      when.it_value.tv_nsec = static_cast<long>(deadline % kSecond);
    }
    timerfd_settime(timer_.get(), TFD_TIMER_ABSTIME, &when, nullptr);
  }

  void SetKeepAlive(bool keep_alive) override {
    if (is_stopped_) return;
    keep_alive ? napi_ref_threadsafe_function(env_, doorbell_)
               : napi_unref_threadsafe_function(env_, doorbell_);
  }

  napi_env env_;
  OwnedFd epoll_{epoll_create1(EPOLL_CLOEXEC)};
  OwnedFd timer_{timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK)};
  OwnedFd handled_{eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)};
  // It only starts a turn. RunTimers ends by setting the timer anew, which also clears it.
  EpollEntry timer_poll_{epoll_.get(), timer_.get(), [](unsigned) {}};
  std::vector<std::function<void()>> steps_;
  bool is_poll_next_ = false;
  uint64_t turn_ = 0;
  std::function<void()> shut_down_;
  napi_threadsafe_function doorbell_ = nullptr;
  pthread_t thread_{};
  bool has_thread_ = false;
  // Set between turns. Whichever thread clears it sees to the next one.
  std::atomic<bool> is_resting_{false};
  std::atomic<bool> is_stopped_{false};
};

}  // namespace

std::shared_ptr<Loop> MakeThreadLoop(Napi::Env env, Napi::Function defer) {
  return ThreadLoop::Start(env, defer);
}

}  // namespace libdbus
