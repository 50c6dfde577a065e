#include "receiver.h"

#include <cstring>
#include <utility>

namespace libdbus {
namespace {

constexpr size_t kBusyBatchBytes = 3072;

}  // namespace

bool Receiver::HasMessages() const {
  if (next_ || connection_ == nullptr) return next_ || !rest_.empty();
  return dbus_connection_get_dispatch_status(connection_) == DBUS_DISPATCH_DATA_REMAINS;
}

void Receiver::TakeRest() {
  while (MessageHandle message = TakeNext()) rest_.push_back(std::move(message));
  connection_ = nullptr;
}

int64_t Receiver::Fill(Napi::Env env, Bytes batch) {
  size_t used = 0;
  while (next_ || Pop(env)) {
    const size_t size = next_->bytes.size();
    if (next_->carrier || next_->tail || PaddedTo8(size) > batch.size - used) {
      if (used == 0) return kNeedsOwnBuffer;
      break;
    }
    std::memcpy(batch.data + used, next_->bytes.data(), size);
    used += PaddedTo8(size);
    next_.reset();
  }
  if (used > 0) busy_ = used >= kBusyBatchBytes;
  return static_cast<int64_t>(used);
}

Napi::Value Receiver::TakeAlone(Napi::Env env, MessageHandle& carrier) {
  if (!next_) return env.Undefined();
  Popped popped = std::move(*next_);
  next_.reset();
  carrier = std::move(popped.carrier);
  return popped.tail ? popped.tail->JoinTo(env, popped.bytes) : popped.bytes.ToBuffer(env);
}

MessageHandle Receiver::TakeNext() {
  if (connection_ != nullptr) return MessageHandle::Adopt(dbus_connection_pop_message(connection_));
  if (rest_.empty()) return {};
  MessageHandle first = std::move(rest_.front());
  rest_.pop_front();
  return first;
}

bool Receiver::Pop(Napi::Env env) {
  const auto message = TakeNext();
  if (!message) return false;
  MessageHandle carrier;
  if (dbus_message_contains_unix_fds(message.get()) != 0) {
    // With no descriptors to spare this stays empty, and reading the body reports their loss.
    carrier = MessageHandle::Adopt(dbus_message_copy(message.get()));
    if (carrier) dbus_message_set_serial(carrier.get(), dbus_message_get_serial(message.get()));
  } else if (auto tail = TrailingBytes::Of(message)) {
    if (const MessageHandle head = tail->Head(env)) {
      next_.emplace(Popped{Marshalled(env, head.get()), {}, std::move(tail)});
      return true;
    }
  }
  next_.emplace(Popped{Marshalled(env, message.get()), std::move(carrier), {}});
  return true;
}

}  // namespace libdbus
