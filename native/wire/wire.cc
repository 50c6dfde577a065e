#include "wire.h"

#include "../errors.h"
#include "header_fields.h"
#include "walker.h"

namespace libdbus {

Marshalled::Marshalled(Napi::Env env, DBusMessage* message) {
  char* data = nullptr;
  int size = 0;
  RequireMemory(env, dbus_message_marshal(message, &data, &size) != 0);
  data_.reset(data);
  size_ = size;
}

Napi::Value Marshalled::ToBuffer(Napi::Env env) const {
  return Napi::Buffer<char>::Copy(env, data(), size());
}

MessageHandle Demarshal(Napi::Env env, Bytes bytes, const std::vector<int>& fds) {
  if (bytes.size == 0 || bytes.size > DBUS_MAXIMUM_MESSAGE_LENGTH) {
    ThrowFailure(env, DBUS_ERROR_INVALID_ARGS, "A message has from 16 bytes to 128 MiB");
  }
  ScopedError error;
  auto message = MessageHandle::Adopt(
      dbus_message_demarshal(bytes.data, static_cast<int>(bytes.size), error.get()));
  if (!message) error.Throw(env);
  dbus_message_set_serial(message.get(), 0);
  if (fds.empty()) return message;

  // Appending `h` values is the only way to attach descriptors.
  MessageHandle with_descriptors = CopyHeader(env, message.get());
  AppendArguments(env, message.get(), with_descriptors.get(), fds);
  return with_descriptors;
}

}  // namespace libdbus
