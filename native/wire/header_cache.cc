#include "header_cache.h"

#include <cstdint>
#include <cstring>
#include <functional>
#include <optional>
#include <string_view>

#include "../errors.h"
#include "header_fields.h"
#include "wire.h"

namespace libdbus {
namespace {

constexpr size_t kFieldsLengthOffset = 12;
constexpr size_t kFieldsOffset = 16;
constexpr size_t kMaxCachedHeaderSize = 1024;
constexpr char kHostByteOrder =
    __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? DBUS_LITTLE_ENDIAN : DBUS_BIG_ENDIAN;

struct SimpleMessage {
  std::string_view kind;
  std::string_view names;
  uint32_t reply_serial = 0;
  int argument_type = DBUS_TYPE_INVALID;
  std::string_view body;
};

uint32_t Uint32At(std::string_view bytes, size_t offset) {
  uint32_t value = 0;
  std::memcpy(&value, bytes.data() + offset, sizeof(value));
  return value;
}

// The encoder writes the names first, then the reply serial, then the signature. Each field starts
// with 8 bytes: its code, its type, and a number, the length of a name, or a short signature.
std::optional<SimpleMessage> Split(std::string_view bytes) {
  if (bytes.size() < kFieldsOffset || bytes[0] != kHostByteOrder) return {};
  const size_t fields_size = Uint32At(bytes, kFieldsLengthOffset);
  const size_t body_start = PaddedTo8(kFieldsOffset + fields_size);
  if (fields_size > kMaxCachedHeaderSize || body_start > bytes.size()) return {};

  size_t at = kFieldsOffset;
  const auto is_at = [&](int code) { return at < body_start && bytes[at] == code; };
  while (at < body_start && !is_at(DBUS_HEADER_FIELD_REPLY_SERIAL) &&
         !is_at(DBUS_HEADER_FIELD_SIGNATURE)) {
    at = PaddedTo8(at + 8 + Uint32At(bytes, at + 4) % kMaxCachedHeaderSize + 1);
  }
  SimpleMessage message;
  message.kind = bytes.substr(1, 2);
  message.names = bytes.substr(kFieldsOffset, at - kFieldsOffset);
  message.body = bytes.substr(body_start);
  if (is_at(DBUS_HEADER_FIELD_REPLY_SERIAL)) {
    message.reply_serial = Uint32At(bytes, at + 4);
    at += 8;
  }
  if (is_at(DBUS_HEADER_FIELD_SIGNATURE) && bytes[at + 4] == 1) {
    message.argument_type = static_cast<unsigned char>(bytes[at + 5]);
    at += 8;
  }
  return at == body_start ? std::optional(message) : std::nullopt;
}

// False unless the body is one valid value of a plain type. libdbus would abort on a bad one.
bool ReadArgument(int type, std::string_view body, DBusBasicValue& value) {
  if (type == DBUS_TYPE_STRING || type == DBUS_TYPE_OBJECT_PATH) {
    if (body.size() <= 4 || body.find('\0', 4) != body.size() - 1) return false;
    // NOLINTNEXTLINE(cppcoreguidelines-pro-type-const-cast): libdbus only reads it.
    value.str = const_cast<char*>(body.data() + 4);
    return (type == DBUS_TYPE_STRING ? dbus_validate_utf8 : dbus_validate_path)(value.str,
                                                                                nullptr) != 0;
  }
  if (std::string_view("ybnqiuxtd").find(static_cast<char>(type)) == std::string_view::npos ||
      body.size() > sizeof(value.bytes)) {
    return false;
  }
  std::memcpy(value.bytes, body.data(), body.size());
  return type != DBUS_TYPE_BOOLEAN || value.bool_val <= 1;
}

}  // namespace

MessageHandle HeaderCache::Build(Napi::Env env, Bytes bytes) {
  const auto simple = Split({bytes.data, bytes.size});
  DBusBasicValue argument{};
  if (!simple || (simple->argument_type != DBUS_TYPE_INVALID &&
                  !ReadArgument(simple->argument_type, simple->body, argument))) {
    return Demarshal(env, bytes, {});
  }

  Slot& slot = slots_[std::hash<std::string_view>()(simple->names) % kSlots];
  const std::string_view key = slot.key;
  if (key.substr(0, 2) != simple->kind || key.substr(2) != simple->names) {
    slot.key.assign(simple->kind).append(simple->names);
    slot.header = {};
    return Demarshal(env, bytes, {});
  }
  if (!slot.header) {
    slot.header = CopyNames(env, Demarshal(env, bytes, {}).get());
    // Fills libdbus's index of the fields, which copies inherit.
    dbus_message_get_signature(slot.header.get());
  }

  auto message = MessageHandle::Adopt(dbus_message_copy(slot.header.get()));
  RequireMemory(env, static_cast<bool>(message));
  if (simple->argument_type != DBUS_TYPE_INVALID) {
    DBusMessageIter end;
    dbus_message_iter_init_append(message.get(), &end);
    RequireMemory(env, dbus_message_iter_append_basic(&end, simple->argument_type, &argument) != 0);
  }
  if (simple->reply_serial != 0) {
    RequireMemory(env, dbus_message_set_reply_serial(message.get(), simple->reply_serial) != 0);
  }
  return message;
}

}  // namespace libdbus
