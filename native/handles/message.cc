#include "message.h"

#include <string>
#include <vector>

#include "../arguments.h"
#include "../errors.h"
#include "../wire/descriptors.h"
#include "../wire/header_fields.h"
#include "../wire/tail.h"
#include "../wire/walker.h"
#include "../wire/wire.h"

namespace libdbus {

void Message::Export(Napi::Object exports) {
  Define(exports, "Message",
         {
             InstanceMethod<&Message::Reset>("reset"),
             InstanceMethod<&Message::Create>("create"),
             InstanceMethod<&Message::Load>("load"),
             InstanceMethod<&Message::CopyFrom>("copyFrom"),
             InstanceMethod<&Message::Append>("append"),
             InstanceMethod<&Message::AddExternalMemory>("addExternalMemory"),
             InstanceMethod<&Message::Marshal>("marshal"),
             InstanceMethod<&Message::Size>("size"),
             InstanceMethod<&Message::DuplicateDescriptors>("duplicateDescriptors"),
             InstanceMethod<&Message::Type>("type"),
             InstanceMethod<&Message::Signature>("signature"),
             InstanceMethod<&Message::Text>("text"),
             InstanceMethod<&Message::SetText>("setText"),
             InstanceMethod<&Message::Flags>("flags"),
             InstanceMethod<&Message::SetFlags>("setFlags"),
             InstanceMethod<&Message::Serial>("serial"),
             InstanceMethod<&Message::SetSerial>("setSerial"),
             InstanceMethod<&Message::ReplySerial>("replySerial"),
             InstanceMethod<&Message::SetReplySerial>("setReplySerial"),
         });
}

Message::~Message() {
  if (weight_ != 0) AddWeight(-weight_);
}

void Message::AddWeight(int64_t bytes) {
  int64_t total = 0;
  weight_ += bytes;
  napi_adjust_external_memory(Env(), bytes, &total);
}

void Message::Reset(const Napi::CallbackInfo& /*info*/) {
  held() = {};
  if (weight_ != 0) AddWeight(-weight_);
}

void Message::AddExternalMemory(const Napi::CallbackInfo& info) { AddWeight(ToUint(info[0])); }

void Message::Create(const Napi::CallbackInfo& info) {
  held() = MessageHandle::Adopt(dbus_message_new(ToInt(info[0])));
  RequireMemory(info.Env(), static_cast<bool>(held()));
}

void Message::Load(const Napi::CallbackInfo& info) {
  const std::vector<int> fds = ToInts(info[2]);
  const Bytes bytes = ToBytes(info[0], info[1]);
  held() = Demarshal(info.Env(), bytes, fds);
  if (!info[3].IsUndefined()) AppendTail(info.Env(), object(), ToBytes(info[3]));
  AddWeight(static_cast<int64_t>(bytes.size));
}

void Message::CopyFrom(const Napi::CallbackInfo& info) {
  Message& source = From(info[0]);
  held() = MessageHandle::Adopt(dbus_message_copy(source.object()));
  if (!held()) {
    ThrowFailure(info.Env(), DBUS_ERROR_LIMITS_EXCEEDED,
                 "The process has no memory or descriptors left to copy the message");
  }
  AddWeight(source.weight_);
}

void Message::Append(const Napi::CallbackInfo& info) {
  const std::vector<int> fds = ToInts(info[2]);
  const Bytes bytes = ToBytes(info[0], info[1]);
  const MessageHandle source = Demarshal(info.Env(), bytes, {});
  AppendArguments(info.Env(), source.get(), object(), fds);
  AddWeight(static_cast<int64_t>(bytes.size));
}

Napi::Value Message::Marshal(const Napi::CallbackInfo& info) {
  return Marshalled(info.Env(), object()).ToBuffer(info.Env());
}

Napi::Value Message::Size(const Napi::CallbackInfo& info) {
  return Napi::Value::From(info.Env(), Marshalled(info.Env(), object()).size());
}

Napi::Value Message::DuplicateDescriptors(const Napi::CallbackInfo& info) {
  Descriptors found;
  CollectDescriptors(info.Env(), object(), found);
  return found.Release(info.Env());
}

Napi::Value Message::Type(const Napi::CallbackInfo& info) {
  return Napi::Value::From(info.Env(), dbus_message_get_type(object()));
}

Napi::Value Message::Signature(const Napi::CallbackInfo& info) {
  return Napi::String::New(info.Env(), dbus_message_get_signature(object()));
}

Napi::Value Message::Text(const Napi::CallbackInfo& info) {
  return StringOrUndefined(info.Env(), TextFieldOf(info.Env(), ToInt(info[0])).get(object()));
}

void Message::SetText(const Napi::CallbackInfo& info) {
  const TextField& field = TextFieldOf(info.Env(), ToInt(info[0]));
  const bool remove = info[1].IsUndefined();
  const std::string text = remove ? "" : ToString(info[1]);
  RequireMemory(info.Env(), field.set(object(), remove ? nullptr : text.c_str()) != 0);
}

Napi::Value Message::Flags(const Napi::CallbackInfo& info) {
  return Napi::Value::From(info.Env(), GetFlags(object()));
}

void Message::SetFlags(const Napi::CallbackInfo& info) {
  libdbus::SetFlags(object(), ToUint(info[0]));
}

Napi::Value Message::Serial(const Napi::CallbackInfo& info) {
  return Napi::Value::From(info.Env(), dbus_message_get_serial(object()));
}

void Message::SetSerial(const Napi::CallbackInfo& info) {
  // A libdbus built with assertions lets a serial change only by way of zero.
  dbus_message_set_serial(object(), 0);
  dbus_message_set_serial(object(), ToUint(info[0]));
}

Napi::Value Message::ReplySerial(const Napi::CallbackInfo& info) {
  return Napi::Value::From(info.Env(), dbus_message_get_reply_serial(object()));
}

void Message::SetReplySerial(const Napi::CallbackInfo& info) {
  RequireMemory(info.Env(), dbus_message_set_reply_serial(object(), ToUint(info[0])) != 0);
}

}  // namespace libdbus
