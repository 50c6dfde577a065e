#pragma once

#include <dbus/dbus.h>
#include <napi.h>

#include <memory>
#include <optional>
#include <tuple>

#include "../environment.h"
#include "../handle.h"
#include "../wire/receiver.h"
#include "callback.h"
#include "tcp_link.h"
#include "watches.h"

namespace libdbus {

// Runs one DBusConnection on the event loop. It does the I/O and then wakes JavaScript, which takes
// the messages. No JavaScript ever runs inside a libdbus call, so nothing that a handler does can
// deadlock on libdbus's locks.
//
// Invariant: whenever HasWork, JavaScript is either awake or will be woken on the next turn.
// HasWork looks at states and remembers no events, and Review asks it after every entry into
// libdbus and every return from JavaScript.
class Driver final : public LoopClient, public std::enable_shared_from_this<Driver> {
 public:
  Driver(Napi::Env env, ConnectionHandle connection);
  ~Driver() override { Shutdown(); }

  // `on_wake(hasNews)` is told whether the connection's Status has changed.
  void Start(Napi::Value on_wake);
  // Whether JavaScript wants new messages, and whether it has some of its own still to deliver.
  void SetDemand(bool reading, bool backlog);
  void Review();

  // One round of I/O that blocks the thread for at most `timeout_ms`.
  void ReadWrite(int timeout_ms);
  // Reads what the socket holds now.
  void ReadWaiting();
  // A bus does not come and go as peers do, so sends to it are spared the look for a hang-up.
  void MarkAsBus() { is_bus_ = true; }
  // Call before a send.
  void BeforeSend();
  // Whether the other side may hold messages that the socket had no room for.
  bool IsBackedUp();
  // Call after a send. Gives the bytes that are left waiting, which JavaScript has to be told.
  long AfterSend();

  // Closes the connection and lets go of it. What has been read stays in the receiver.
  void Close();
  void Shutdown() override;

  Receiver& receiver() { return receiver_; }

 private:
  // Authenticated, connected, and the bytes that wait to be written.
  using Status = std::tuple<bool, bool, long>;

  // The part of a turn in which JavaScript is woken. After a long one, the next may be far off.
  struct Slice {
    Time end;
    bool is_long;
  };

  Status CurrentStatus() const;
  bool HasWork() const;
  void Wake();
  void WakeWithin(Slice slice);
  void GoOn(Slice slice);
  // Whether the slice has time left and there is work for it, if need be from the socket.
  bool FindWork(Slice slice);
  bool LooksForInput(Slice slice) const;
  void Rest();
  void OnReady(int fd, unsigned flags);
  void Transfer(int fd, unsigned flags);
  void OnDeadLink();
  void ReadMore(int fd);
  void WriteMore(int fd);
  int MeasureInput(int fd);
  void CloseIfUnwritable();
  void ReadRestAndClose(int fd);
  bool IsConnected() const;
  int Socket() const;

  ConnectionHandle connection_;
  Watches watches_;
  Receiver receiver_;
  Timer next_turn_;
  TcpLink tcp_link_;
  std::optional<Callback> on_wake_;
  Status told_{false, true, 0};
  Time quiet_until_ = 0;
  bool is_bus_ = false;
  Time backed_up_until_ = 0;
  bool backlog_ = false;
  bool is_awake_ = false;
};

}  // namespace libdbus
