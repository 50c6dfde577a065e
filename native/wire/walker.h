#pragma once

#include <dbus/dbus.h>
#include <napi.h>

#include <vector>

#include "descriptors.h"

// The jobs that bytes cannot do, on libdbus's iterators. They walk messages that libdbus has
// validated, which bounds their recursion.
namespace libdbus {

// Appends the arguments of `source` to `target`, with duplicates of `fds` for its `h` values.
// A descriptor that is bad or cannot be duplicated leaves `target` unchanged.
void AppendArguments(Napi::Env env, DBusMessage* source, DBusMessage* target,
                     const std::vector<int>& fds);

// Appends the arguments of `source` but the last. False if one is an `h`, they hold many values, or
// memory runs out.
bool AppendAllButLast(DBusMessage* source, DBusMessage* target);

// Adds to `found` a duplicate for each `h` value of `message`, in order.
void CollectDescriptors(Napi::Env env, DBusMessage* message, Descriptors& found);

}  // namespace libdbus
