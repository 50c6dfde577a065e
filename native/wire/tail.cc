#include "tail.h"

#include <cstdint>
#include <cstring>
#include <string_view>
#include <utility>

#include "../errors.h"
#include "header_fields.h"
#include "walker.h"

namespace libdbus {
namespace {

constexpr int kLeastTailSize = 64 * 1024;
constexpr size_t kBodyLengthOffset = 4;

// The head was built here, so it is in this machine's byte order.
void AddToLength(char* at, size_t amount) {
  uint32_t length = 0;
  std::memcpy(&length, at, sizeof(length));
  length += static_cast<uint32_t>(amount);
  std::memcpy(at, &length, sizeof(length));
}

}  // namespace

void AppendTail(Napi::Env env, DBusMessage* message, Bytes bytes) {
  if (bytes.size > DBUS_MAXIMUM_ARRAY_LENGTH) throw Napi::RangeError::New(env, "array too large");
  const char* data = bytes.size > 0 ? bytes.data : "";
  RequireMemory(env,
                dbus_message_append_args(message, DBUS_TYPE_ARRAY, DBUS_TYPE_BYTE, &data,
                                         static_cast<int>(bytes.size), DBUS_TYPE_INVALID) != 0);
}

TrailingBytes::TrailingBytes(MessageHandle message, Bytes bytes)
    : message_(std::move(message)), bytes_(bytes) {}

std::optional<TrailingBytes> TrailingBytes::Of(const MessageHandle& message) {
  const std::string_view signature = dbus_message_get_signature(message.get());
  if (signature.size() < 2 || signature.substr(signature.size() - 2) != "ay") return {};
  DBusMessageIter last;
  dbus_message_iter_init(message.get(), &last);
  while (dbus_message_iter_has_next(&last) != 0) dbus_message_iter_next(&last);
  if (dbus_message_iter_get_element_type(&last) != DBUS_TYPE_BYTE) return {};

  DBusMessageIter elements;
  dbus_message_iter_recurse(&last, &elements);
  char* data = nullptr;
  int size = 0;
  dbus_message_iter_get_fixed_array(&elements, static_cast<void*>(&data), &size);
  if (size < kLeastTailSize) return {};
  return TrailingBytes(message, {data, static_cast<size_t>(size)});
}

MessageHandle TrailingBytes::Head(Napi::Env env) const {
  MessageHandle head = CopyHeader(env, message_.get());
  if (!AppendAllButLast(message_.get(), head.get())) return {};
  AppendTail(env, head.get(), {nullptr, 0});
  dbus_message_set_serial(head.get(), dbus_message_get_serial(message_.get()));
  return head;
}

Napi::Value TrailingBytes::JoinTo(Napi::Env env, const Marshalled& head) const {
  const auto whole = Napi::Buffer<char>::New(env, head.size() + bytes_.size);
  char* const end_of_head = whole.Data() + head.size();
  std::memcpy(whole.Data(), head.data(), head.size());
  std::memcpy(end_of_head, bytes_.data, bytes_.size);
  AddToLength(whole.Data() + kBodyLengthOffset, bytes_.size);
  AddToLength(end_of_head - sizeof(uint32_t), bytes_.size);
  return whole;
}

}  // namespace libdbus
