#pragma once

#include <dbus/dbus.h>
#include <napi.h>

#include <cstdint>

#include "../handle.h"

namespace libdbus {

struct TextField {
  const char* (*get)(DBusMessage*);
  dbus_bool_t (*set)(DBusMessage*, const char*);
};

// A header field that holds a name, by its code in the specification.
const TextField& TextFieldOf(Napi::Env env, int code);

// The flags byte of the header.
uint32_t GetFlags(DBusMessage* message);
void SetFlags(DBusMessage* message, uint32_t flags);

// A new message of the same type, with the same flags and names.
MessageHandle CopyNames(Napi::Env env, DBusMessage* source);
// The same, and with the same reply serial.
MessageHandle CopyHeader(Napi::Env env, DBusMessage* source);

}  // namespace libdbus
