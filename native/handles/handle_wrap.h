#pragma once

#include <napi.h>

#include <vector>

namespace libdbus {

// A JavaScript object around a handle. `new` gives an empty one, which other calls fill, so the
// addon never has to construct objects or remember constructors.
//
// `Held` is a Handle. `Self` supplies a `kTag` that is unique to it.
template <typename Self, typename Held>
class HandleWrap : public Napi::ObjectWrap<Self> {
 public:
  explicit HandleWrap(const Napi::CallbackInfo& info) : Napi::ObjectWrap<Self>(info) {
    info.This().As<Napi::Object>().TypeTag(&Self::kTag);
  }

  static Self& From(Napi::Value value) {
    if (!value.IsObject() || !value.As<Napi::Object>().CheckTypeTag(&Self::kTag)) {
      throw Napi::TypeError::New(value.Env(), "expected a handle of another class");
    }
    return *Self::Unwrap(value.As<Napi::Object>());
  }

  // The handle, which may be empty.
  Held& held() { return held_; }

  // The libdbus object. Throws if there is none.
  auto* object() {
    if (!held_) throw Napi::Error::New(this->Env(), "the handle is empty");
    return held_.get();
  }

 protected:
  using Property = Napi::ClassPropertyDescriptor<Self>;

  static void Define(Napi::Object exports, const char* name, std::vector<Property> methods) {
    methods.push_back(Self::InstanceMethod("isValid", &Self::IsValid));
    exports.Set(name, Self::DefineClass(exports.Env(), name, methods));
  }

  Napi::Value IsValid(const Napi::CallbackInfo& info) {
    return Napi::Boolean::New(info.Env(), static_cast<bool>(held_));
  }

 private:
  Held held_;
};

}  // namespace libdbus
