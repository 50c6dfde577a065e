#include "header_fields.h"

#include <array>
#include <utility>

#include "../errors.h"

namespace libdbus {
namespace {

constexpr std::array<std::pair<int, TextField>, 6> kTextFields{{
    {DBUS_HEADER_FIELD_PATH, {dbus_message_get_path, dbus_message_set_path}},
    {DBUS_HEADER_FIELD_INTERFACE, {dbus_message_get_interface, dbus_message_set_interface}},
    {DBUS_HEADER_FIELD_MEMBER, {dbus_message_get_member, dbus_message_set_member}},
    {DBUS_HEADER_FIELD_ERROR_NAME, {dbus_message_get_error_name, dbus_message_set_error_name}},
    {DBUS_HEADER_FIELD_DESTINATION, {dbus_message_get_destination, dbus_message_set_destination}},
    {DBUS_HEADER_FIELD_SENDER, {dbus_message_get_sender, dbus_message_set_sender}},
}};

}  // namespace

const TextField& TextFieldOf(Napi::Env env, int code) {
  for (const auto& [known, field] : kTextFields) {
    if (known == code) return field;
  }
  throw Napi::RangeError::New(env, "unknown header field");
}

uint32_t GetFlags(DBusMessage* message) {
  uint32_t flags = 0;
  if (dbus_message_get_no_reply(message) != 0) flags |= DBUS_HEADER_FLAG_NO_REPLY_EXPECTED;
  if (dbus_message_get_auto_start(message) == 0) flags |= DBUS_HEADER_FLAG_NO_AUTO_START;
  if (dbus_message_get_allow_interactive_authorization(message) != 0) {
    flags |= DBUS_HEADER_FLAG_ALLOW_INTERACTIVE_AUTHORIZATION;
  }
  return flags;
}

void SetFlags(DBusMessage* message, uint32_t flags) {
  const auto has = [flags](uint32_t flag) { return (flags & flag) != 0 ? TRUE : FALSE; };
  dbus_message_set_no_reply(message, has(DBUS_HEADER_FLAG_NO_REPLY_EXPECTED));
  dbus_message_set_auto_start(message, TRUE - has(DBUS_HEADER_FLAG_NO_AUTO_START));
  dbus_message_set_allow_interactive_authorization(
      message, has(DBUS_HEADER_FLAG_ALLOW_INTERACTIVE_AUTHORIZATION));
}

MessageHandle CopyNames(Napi::Env env, DBusMessage* source) {
  auto copy = MessageHandle::Adopt(dbus_message_new(dbus_message_get_type(source)));
  RequireMemory(env, static_cast<bool>(copy));
  SetFlags(copy.get(), GetFlags(source));
  for (const auto& entry : kTextFields) {
    const char* text = entry.second.get(source);
    if (text != nullptr) RequireMemory(env, entry.second.set(copy.get(), text) != 0);
  }
  return copy;
}

MessageHandle CopyHeader(Napi::Env env, DBusMessage* source) {
  MessageHandle copy = CopyNames(env, source);
  const dbus_uint32_t reply_serial = dbus_message_get_reply_serial(source);
  if (reply_serial != 0) {
    RequireMemory(env, dbus_message_set_reply_serial(copy.get(), reply_serial) != 0);
  }
  return copy;
}

}  // namespace libdbus
