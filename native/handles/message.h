#pragma once

#include <napi.h>

#include <cstdint>

#include "../handle.h"
#include "handle_wrap.h"

namespace libdbus {

// A DBusMessage. libdbus aborts on a bad name or a change to a locked message:
// lib/handles/message.ts rules out both before it calls here.
class Message final : public HandleWrap<Message, MessageHandle> {
 public:
  static constexpr napi_type_tag kTag{0x6c69626462757301, 0x9d3c1e7a54b2f860};

  static void Export(Napi::Object exports);
  using HandleWrap::HandleWrap;
  ~Message() override;

 private:
  void Reset(const Napi::CallbackInfo& info);
  void Create(const Napi::CallbackInfo& info);
  void Load(const Napi::CallbackInfo& info);
  void CopyFrom(const Napi::CallbackInfo& info);
  void Append(const Napi::CallbackInfo& info);
  void AddExternalMemory(const Napi::CallbackInfo& info);
  Napi::Value Marshal(const Napi::CallbackInfo& info);
  Napi::Value Size(const Napi::CallbackInfo& info);
  Napi::Value DuplicateDescriptors(const Napi::CallbackInfo& info);

  Napi::Value Type(const Napi::CallbackInfo& info);
  Napi::Value Signature(const Napi::CallbackInfo& info);
  Napi::Value Text(const Napi::CallbackInfo& info);
  void SetText(const Napi::CallbackInfo& info);
  Napi::Value Flags(const Napi::CallbackInfo& info);
  void SetFlags(const Napi::CallbackInfo& info);
  Napi::Value Serial(const Napi::CallbackInfo& info);
  void SetSerial(const Napi::CallbackInfo& info);
  Napi::Value ReplySerial(const Napi::CallbackInfo& info);
  void SetReplySerial(const Napi::CallbackInfo& info);

  // Tells the collector of memory that it cannot see, so that forgotten messages go in time.
  void AddWeight(int64_t bytes);

  int64_t weight_ = 0;
};

}  // namespace libdbus
