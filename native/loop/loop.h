#pragma once

#include <dbus/dbus.h>

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>

namespace libdbus {

// Nanoseconds on the monotonic clock.
using Time = uint64_t;
constexpr Time kMillisecond = 1000000;
constexpr Time kSecond = 1000 * kMillisecond;
constexpr Time kNever = UINT64_MAX;

Time Now();
// Rounded up, and at most INT_MAX.
int MillisecondsUntil(Time deadline);

// The events of a descriptor are DBusWatchFlags. This one stands for an error or a hang-up, and
// includes READABLE, without which libdbus would disconnect at once and lose what is still unread.
constexpr unsigned kBroken =
    DBUS_WATCH_READABLE | DBUS_WATCH_WRITABLE | DBUS_WATCH_ERROR | DBUS_WATCH_HANGUP;

// How long JavaScript is woken again and again before timers and other I/O get a turn.
constexpr Time kShortestSlice = kMillisecond;
constexpr Time kLongestSlice = 5 * kMillisecond;

class Timer;

// The event loop of one JavaScript thread. Only Hold keeps it running; polls and timers do not.
class Loop {
 public:
  using Listener = std::function<void(unsigned events)>;

  // Destroy it before its descriptor is closed. Its own listener may do that.
  class Poll {
   public:
    virtual ~Poll() = default;
    // The listener is called on each turn for as long as one of these events holds. HANGUP
    // asks to hear, as kBroken, that the other side of a socket has stopped writing.
    virtual void Want(unsigned events) = 0;
  };

  virtual ~Loop() = default;

  // One poll per descriptor, which must not block. Null if it cannot be polled.
  virtual std::unique_ptr<Poll> Watch(int fd, Listener listener) = 0;
  // Whether microtasks have run when a Callback returns.
  virtual bool DrainsMicrotasks() const = 0;
  // For a loop where they have not: calls `step` once they have, before any other poll or timer.
  virtual void AfterMicrotasks(const std::function<void()>& /*step*/) {}
  // Has the loop close when its thread ends, after `shut_down` has ended every Poll. That may not
  // use Node-API, because Deno has disposed of a worker's engine by then. False on failure.
  virtual bool CloseAtExit(std::function<void()> shut_down) = 0;

  // See MakeThreadLoop.
  virtual void Resume() {}
  virtual bool Step() { return false; }

  // Counts the holders up or down.
  void Hold(bool more);

  // Gives the length of a slice that starts at `now`: as long as the program has done other work
  // since the last, within the bounds above. So it shares its time evenly with a flood. What one
  // driver leaves of a slice, the next may use.
  Time StartSlice(Time now);
  void EndSlice(bool is_flood, bool has_work_left);

 protected:
  // Call RunTimers on a later turn, at about that time. It replaces the last request.
  virtual void WakeAt(Time deadline) = 0;
  virtual void SetKeepAlive(bool keep_alive) = 0;
  void RunTimers();
  bool AreTimersDue() const { return armed_ != kNever && armed_ <= Now(); }

 private:
  friend class Timer;
  using Schedule = std::multimap<Time, Timer*>;

  // How things stood when a slice ended in a flood. Other slices are spared the two system calls.
  struct Flood {
    Time cpu_time;
    long preemptions;
    bool has_work_left;
  };

  void Arm();
  Time TimeOfOtherWork(Time now) const;

  Schedule timers_;
  Time armed_ = kNever;
  int holders_ = 0;
  Time slice_end_ = 0;
  Time away_since_ = 0;
  std::optional<Flood> flood_;
};

// Calls its function once for each Start, on a later turn. The function may destroy it.
class Timer {
 public:
  Timer(std::shared_ptr<Loop> loop, std::function<void()> on_due);
  Timer(const Timer&) = delete;
  Timer& operator=(const Timer&) = delete;
  ~Timer() { Start(kNever); }

  // Replaces the deadline. kNever stops the timer.
  void Start(Time deadline);
  bool is_running() const { return entry_.has_value(); }

 private:
  friend class Loop;

  std::shared_ptr<Loop> loop_;
  std::function<void()> on_due_;
  std::optional<Loop::Schedule::iterator> entry_;
};

}  // namespace libdbus
