#include "walker.h"

#include <cstddef>
#include <cstdint>

#include "../errors.h"
#include "wire.h"

namespace libdbus {
namespace {

// Any number of `h` values may name one descriptor, and each would cost a duplicate.
constexpr size_t kMaxDescriptorValues = 253;
// libdbus's iterators take up to microseconds for each value, and a peer can send millions.
constexpr size_t kMaxValuesBeforeLast = 256;
// A value costs as many steps as it is deep: leaving a struct walks its contents again.
constexpr size_t kMaxStepsToDescriptors = 2'000'000;

bool IsFixedArray(DBusMessageIter* iter) {
  if (dbus_message_iter_get_arg_type(iter) != DBUS_TYPE_ARRAY) return false;
  const int element = dbus_message_iter_get_element_type(iter);
  return element != DBUS_TYPE_UNIX_FD && dbus_type_is_fixed(element) != 0;
}

class Copier {
 public:
  explicit Copier(const std::vector<int>& fds, size_t max_values = SIZE_MAX)
      : fds_(fds), values_left_(max_values) {}

  bool CopyOne(DBusMessageIter* from, DBusMessageIter* to) {
    if (values_left_-- == 0) return false;
    const int type = dbus_message_iter_get_arg_type(from);
    return dbus_type_is_basic(type) != 0 ? CopyBasic(type, from, to)
                                         : CopyContainer(type, from, to);
  }

  bool CopyAll(DBusMessageIter* from, DBusMessageIter* to) {
    for (; dbus_message_iter_get_arg_type(from) != DBUS_TYPE_INVALID;
         dbus_message_iter_next(from)) {
      if (!CopyOne(from, to)) return false;
    }
    return true;
  }

 private:
  bool CopyBasic(int type, DBusMessageIter* from, DBusMessageIter* to) {
    DBusBasicValue value{};
    if (type != DBUS_TYPE_UNIX_FD) {
      dbus_message_iter_get_basic(from, &value);
    } else if (next_fd_ < fds_.size()) {
      value.fd = fds_[next_fd_++];
    } else {
      return false;
    }
    return dbus_message_iter_append_basic(to, type, &value) != 0;
  }

  bool CopyContainer(int type, DBusMessageIter* from, DBusMessageIter* to) {
    DBusMessageIter source;
    dbus_message_iter_recurse(from, &source);
    DBusMemory signature(nullptr, dbus_free);
    const char* contents = nullptr;
    if (type == DBUS_TYPE_ARRAY || type == DBUS_TYPE_VARIANT) {
      signature.reset(dbus_message_iter_get_signature(type == DBUS_TYPE_ARRAY ? from : &source));
      if (!signature) return false;
      contents = signature.get() + (type == DBUS_TYPE_ARRAY ? 1 : 0);
    }

    DBusMessageIter target;
    if (dbus_message_iter_open_container(to, type, contents, &target) == 0) return false;
    const bool copied =
        IsFixedArray(from) ? CopyFixedArray(from, &source, &target) : CopyAll(&source, &target);
    if (copied) return dbus_message_iter_close_container(to, &target) != 0;
    dbus_message_iter_abandon_container(to, &target);
    return false;
  }

  static bool CopyFixedArray(DBusMessageIter* array, DBusMessageIter* from, DBusMessageIter* to) {
    const void* elements = nullptr;
    int count = 0;
    dbus_message_iter_get_fixed_array(from, static_cast<void*>(&elements), &count);
    return count == 0 ||
           dbus_message_iter_append_fixed_array(to, dbus_message_iter_get_element_type(array),
                                                static_cast<const void*>(&elements), count) != 0;
  }

  const std::vector<int>& fds_;
  size_t values_left_;
  size_t next_fd_ = 0;
};

void CollectFrom(Napi::Env env, DBusMessageIter* iter, Descriptors& found, size_t depth,
                 size_t& steps) {
  for (int type = 0; (type = dbus_message_iter_get_arg_type(iter)) != DBUS_TYPE_INVALID;
       dbus_message_iter_next(iter)) {
    steps += depth;
    if (steps > kMaxStepsToDescriptors) {
      ThrowFailure(env, DBUS_ERROR_LIMITS_EXCEEDED,
                   "The message has too many values besides its descriptors");
    }
    if (type == DBUS_TYPE_UNIX_FD) {
      if (found.size() == kMaxDescriptorValues) {
        ThrowFailure(env, DBUS_ERROR_LIMITS_EXCEEDED,
                     "The message names more than 253 descriptors");
      }
      int fd = -1;
      dbus_message_iter_get_basic(iter, &fd);
      if (fd < 0) {
        ThrowFailure(env, DBUS_ERROR_INCONSISTENT_MESSAGE,
                     "The message names a descriptor that it does not carry, "
                     "or the process has too many open descriptors");
      }
      found.Adopt(fd);
    } else if (dbus_type_is_container(type) != 0 && !IsFixedArray(iter)) {
      DBusMessageIter contents;
      dbus_message_iter_recurse(iter, &contents);
      CollectFrom(env, &contents, found, depth + 1, steps);
    }
  }
}

}  // namespace

void AppendArguments(Napi::Env env, DBusMessage* source, DBusMessage* target,
                     const std::vector<int>& fds) {
  // libdbus cannot undo half an append, so the part that may fail is rehearsed.
  Descriptors().Duplicate(env, fds);

  DBusMessageIter from;
  if (dbus_message_iter_init(source, &from) == 0) return;
  DBusMessageIter to;
  dbus_message_iter_init_append(target, &to);
  RequireMemory(env, Copier(fds).CopyAll(&from, &to));
}

bool AppendAllButLast(DBusMessage* source, DBusMessage* target) {
  DBusMessageIter from;
  if (dbus_message_iter_init(source, &from) == 0) return true;
  DBusMessageIter to;
  dbus_message_iter_init_append(target, &to);
  const std::vector<int> no_fds;
  for (Copier copier(no_fds, kMaxValuesBeforeLast); dbus_message_iter_has_next(&from) != 0;
       dbus_message_iter_next(&from)) {
    if (!copier.CopyOne(&from, &to)) return false;
  }
  return true;
}

void CollectDescriptors(Napi::Env env, DBusMessage* message, Descriptors& found) {
  DBusMessageIter iter;
  size_t steps = 0;
  if (dbus_message_iter_init(message, &iter) != 0) CollectFrom(env, &iter, found, 1, steps);
}

}  // namespace libdbus
