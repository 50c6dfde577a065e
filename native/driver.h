#pragma once

#include <dbus/dbus.h>
#include <napi.h>
#include <uv.h>

#include <memory>
#include <optional>
#include <vector>

#include "callback.h"
#include "environment.h"
#include "handle.h"
#include "header_cache.h"
#include "receiver.h"
#include "timeouts.h"
#include "watches.h"

namespace libdbus {

// Runs one DBusConnection on the event loop, and closes it when the last owner lets go.
//
// It does the I/O and then wakes JavaScript, which takes the messages. No JavaScript ever runs
// inside a libdbus call, so nothing that a handler does can deadlock on libdbus's locks.
class Driver final : public LoopClient, public std::enable_shared_from_this<Driver> {
 public:
  Driver(Napi::Env env, ConnectionHandle connection);
  ~Driver() override { Shutdown(); }

  // `on_wake(isNewTurn)` answers with a WakeResult.
  void Start(Napi::Value on_wake);
  void Shutdown() override;

  // Asks for a wake-up on the next turn of the loop.
  void Schedule();
  // One round of I/O that blocks the thread for at most `timeout_ms`.
  void ReadWrite(int timeout_ms);
  // Call after a send that left output waiting.
  void OnBacklog();

  Watches& watches() { return watches_; }
  HeaderCache& headers() { return headers_; }
  Receiver& receiver() { return receiver_; }
  std::vector<DBusPreallocatedSend*>& preallocated() { return preallocated_; }

 private:
  enum WakeResult { kDone = 0, kAfterMicrotasks = 1, kNextTurn = 2 };

  static void OnDispatchStatus(DBusConnection* connection, DBusDispatchStatus status,
                               void* data) noexcept;
  void OnReady(int fd, unsigned flags);
  void Transfer(int fd, unsigned flags);
  void ReadMore(int fd);
  void CloseIfUnwritable();
  void ReadRestAndClose(int fd);
  void Wake();
  bool HasMessages() const;
  bool IsConnected() const;

  ConnectionHandle connection_;
  Watches watches_;
  Timeouts timeouts_;
  Receiver receiver_;
  HeaderCache headers_;
  UvHandle<uv_idle_t> next_turn_;
  std::optional<Callback> on_wake_;
  std::vector<DBusPreallocatedSend*> preallocated_;
  // About how much has been read of a message that is not yet whole.
  size_t partial_bytes_ = 0;
  bool is_authenticated_ = false;
  bool awake_ = false;
  bool wake_wanted_ = false;
};

}  // namespace libdbus
