#include "items.h"

#include <stdio.h>
#include <string.h>

static bool is_text(DBusMessageIter* iter, const char* expected) {
  const char* text;
  dbus_message_iter_get_basic(iter, &text);
  return strcmp(text, expected) == 0;
}

// Points `value` at what a dict with string keys holds under `key`.
static bool look_up(DBusMessageIter* dict, const char* key, DBusMessageIter* value) {
  DBusMessageIter entries;
  dbus_message_iter_recurse(dict, &entries);
  while (dbus_message_iter_get_arg_type(&entries) != DBUS_TYPE_INVALID) {
    dbus_message_iter_recurse(&entries, value);
    if (is_text(value, key)) return dbus_message_iter_next(value);
    dbus_message_iter_next(&entries);
  }
  return false;
}

bool announces_item(DBusMessage* signal, uint32_t index) {
  if (!dbus_message_has_signature(signal, "oa{sa{sv}}")) return false;
  char path[48];
  sprintf(path, ITEM_PATH, index);
  DBusMessageIter body, properties, variant, value;
  dbus_message_iter_init(signal, &body);
  if (!is_text(&body, path)) return false;
  dbus_message_iter_next(&body);
  if (!look_up(&body, DEVICE, &properties)) return false;
  if (!look_up(&properties, "Index", &variant)) return false;
  dbus_message_iter_recurse(&variant, &value);
  if (dbus_message_iter_get_arg_type(&value) != DBUS_TYPE_UINT32) return false;
  uint32_t announced;
  dbus_message_iter_get_basic(&value, &announced);
  return announced == index;
}
