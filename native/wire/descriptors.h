#pragma once

#include <napi.h>

#include <cstddef>
#include <vector>

namespace libdbus {

// Descriptors that close with this object, unless JavaScript takes them first.
class Descriptors {
 public:
  Descriptors() = default;
  Descriptors(const Descriptors&) = delete;
  Descriptors& operator=(const Descriptors&) = delete;
  ~Descriptors();

  void Adopt(int fd) { fds_.push_back(fd); }
  // Adds a close-on-exec duplicate of each, or throws with the reason why one cannot be made.
  void Duplicate(Napi::Env env, const std::vector<int>& fds);
  size_t size() const { return fds_.size(); }
  // Gives the numbers as an array, and with them the duty to close them.
  Napi::Value Release(Napi::Env env);

 private:
  std::vector<int> fds_;
};

// Exports duplicateDescriptors, socketPair, closeDescriptor, moveDescriptor, isSocket and
// disownDescriptor.
void ExportDescriptorFunctions(Napi::Env env, Napi::Object exports);

}  // namespace libdbus
