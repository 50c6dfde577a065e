#include "loop.h"

#include <sys/resource.h>

#include <algorithm>
#include <climits>
#include <ctime>
#include <utility>

namespace libdbus {
namespace {

Time ReadClock(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return static_cast<Time>(time.tv_sec) * kSecond + time.tv_nsec;
}

long PreemptionsOfThread() {
  rusage usage{};
  getrusage(RUSAGE_THREAD, &usage);
  return usage.ru_nivcsw;
}

}  // namespace

Time Now() { return ReadClock(CLOCK_MONOTONIC); }

int MillisecondsUntil(Time deadline) {
  const Time now = Now();
  if (deadline <= now) return 0;
  return static_cast<int>(std::min<Time>((deadline - now - 1) / kMillisecond + 1, INT_MAX));
}

void Loop::Hold(bool more) {
  holders_ += more ? 1 : -1;
  SetKeepAlive(holders_ > 0);
}

Time Loop::StartSlice(Time now) {
  const Time earned = std::clamp(TimeOfOtherWork(now), kShortestSlice, kLongestSlice);
  slice_end_ = std::max(slice_end_, now + earned);
  return slice_end_ - now;
}

void Loop::EndSlice(bool is_flood, bool has_work_left) {
  away_since_ = Now();
  flood_.reset();
  if (!is_flood) return;
  flood_ = Flood{ReadClock(CLOCK_THREAD_CPUTIME_ID), PreemptionsOfThread(), has_work_left};
}

// Reading a flood has the daemon send more, while this thread waits for it or loses its core to it.
// If that counted as the program's own work, each slice would earn a longer one.
Time Loop::TimeOfOtherWork(Time now) const {
  const Time elapsed = now - away_since_;
  if (elapsed <= kShortestSlice || !flood_) return elapsed;
  // The loop cannot have slept, so the program was working, even if in a blocking call.
  if (flood_->has_work_left && flood_->preemptions == PreemptionsOfThread()) return elapsed;
  return ReadClock(CLOCK_THREAD_CPUTIME_ID) - flood_->cpu_time;
}

void Loop::RunTimers() {
  // A timer that starts meanwhile waits for the next turn, so that I/O gets its own.
  const Time start = Now();
  while (!timers_.empty() && timers_.begin()->first < start) {
    Timer& timer = *timers_.begin()->second;
    const auto on_due = timer.on_due_;
    timer.entry_.reset();
    timers_.erase(timers_.begin());
    on_due();
  }
  armed_ = 0;
  Arm();
}

void Loop::Arm() {
  const Time first = timers_.empty() ? kNever : timers_.begin()->first;
  if (std::exchange(armed_, first) != first) WakeAt(first);
}

Timer::Timer(std::shared_ptr<Loop> loop, std::function<void()> on_due)
    : loop_(std::move(loop)), on_due_(std::move(on_due)) {}

void Timer::Start(Time deadline) {
  if (entry_) loop_->timers_.erase(*entry_);
  entry_.reset();
  if (deadline != kNever) entry_ = loop_->timers_.emplace(deadline, this);
  loop_->Arm();
}

}  // namespace libdbus
