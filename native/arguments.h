#pragma once

#include <napi.h>

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

// Readers of arguments. Node-API checks each type, and a wrong one throws.
namespace libdbus {

// Borrowed from a Uint8Array, and valid until JavaScript next runs.
struct Bytes {
  char* data;
  size_t size;
};

inline bool ToBool(Napi::Value value) { return value.As<Napi::Boolean>().Value(); }
inline int32_t ToInt(Napi::Value value) { return value.As<Napi::Number>().Int32Value(); }
inline uint32_t ToUint(Napi::Value value) { return value.As<Napi::Number>().Uint32Value(); }
inline std::string ToString(Napi::Value value) { return value.As<Napi::String>().Utf8Value(); }

inline Bytes ToBytes(Napi::Value value) {
  void* data = nullptr;
  size_t size = 0;
  if (napi_get_buffer_info(value.Env(), value, &data, &size) != napi_ok) {
    throw Napi::TypeError::New(value.Env(), "expected a Uint8Array");
  }
  return {static_cast<char*>(data), size};
}

// The first `length` bytes of `value`.
inline Bytes ToBytes(Napi::Value value, Napi::Value length) {
  const Bytes bytes = ToBytes(value);
  const size_t size = ToUint(length);
  if (size > bytes.size) throw Napi::RangeError::New(value.Env(), "length is past the buffer");
  return {bytes.data, size};
}

// An array of integers. Undefined stands for an empty one.
inline std::vector<int> ToInts(Napi::Value value) {
  std::vector<int> numbers;
  if (value.IsUndefined()) return numbers;
  const auto array = value.As<Napi::Array>();
  const uint32_t count = array.Length();
  numbers.reserve(count);
  for (uint32_t i = 0; i < count; i++) numbers.push_back(ToInt(array.Get(i)));
  return numbers;
}

// Defined rather than assigned, so that no setter on a prototype runs.
template <typename T>
void SetOwn(Napi::Object object, const char* key, const T& value) {
  const Napi::Value converted = Napi::Value::From(object.Env(), value);
  object.DefineProperty(Napi::PropertyDescriptor::Value(key, converted, napi_default_jsproperty));
}

inline Napi::Value StringOrUndefined(Napi::Env env, const char* text) {
  return text != nullptr ? Napi::String::New(env, text) : env.Undefined();
}

}  // namespace libdbus
