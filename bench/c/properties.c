#include "properties.h"

#include <string.h>

static void append_value(DBusMessageIter* variant, const Property* property) {
  if (!property->strings) {
    dbus_message_iter_append_basic(variant, property->signature[0], &property->value);
    return;
  }
  DBusMessageIter array;
  dbus_message_iter_open_container(variant, DBUS_TYPE_ARRAY, "s", &array);
  for (const char* const* text = property->strings; *text; text++) {
    dbus_message_iter_append_basic(&array, DBUS_TYPE_STRING, text);
  }
  dbus_message_iter_close_container(variant, &array);
}

void append_properties(DBusMessageIter* parent, const Property* properties, int count) {
  DBusMessageIter dict, entry, variant;
  dbus_message_iter_open_container(parent, DBUS_TYPE_ARRAY, "{sv}", &dict);
  for (const Property* property = properties; property < properties + count; property++) {
    dbus_message_iter_open_container(&dict, DBUS_TYPE_DICT_ENTRY, NULL, &entry);
    dbus_message_iter_append_basic(&entry, DBUS_TYPE_STRING, &property->name);
    dbus_message_iter_open_container(&entry, DBUS_TYPE_VARIANT, property->signature, &variant);
    append_value(&variant, property);
    dbus_message_iter_close_container(&entry, &variant);
    dbus_message_iter_close_container(&dict, &entry);
  }
  dbus_message_iter_close_container(parent, &dict);
}

bool at_end(DBusMessageIter* iter) {
  return dbus_message_iter_get_arg_type(iter) == DBUS_TYPE_INVALID;
}

static bool take_text(DBusMessageIter* iter, const char* expected) {
  const char* text;
  if (at_end(iter)) return false;
  dbus_message_iter_get_basic(iter, &text);
  dbus_message_iter_next(iter);
  return strcmp(text, expected) == 0;
}

bool take_entry(DBusMessageIter* entries, const char* key, DBusMessageIter* value) {
  if (at_end(entries)) return false;
  dbus_message_iter_recurse(entries, value);
  dbus_message_iter_next(entries);
  return take_text(value, key);
}

static bool holds_strings(DBusMessageIter* array, const char* const* expected) {
  DBusMessageIter item;
  if (dbus_message_iter_get_element_type(array) != DBUS_TYPE_STRING) return false;
  dbus_message_iter_recurse(array, &item);
  for (; *expected; expected++) {
    if (!take_text(&item, *expected)) return false;
  }
  return at_end(&item);
}

static bool holds_value(DBusMessageIter* iter, const Property* property) {
  int type = dbus_message_iter_get_arg_type(iter);
  if (type != property->signature[0]) return false;
  if (type == DBUS_TYPE_ARRAY) return holds_strings(iter, property->strings);
  DBusBasicValue value;
  dbus_message_iter_get_basic(iter, &value);
  switch (type) {
    case DBUS_TYPE_STRING:
    case DBUS_TYPE_OBJECT_PATH:
      return strcmp(value.str, property->value.str) == 0;
    case DBUS_TYPE_INT16:
    case DBUS_TYPE_UINT16:
      return value.u16 == property->value.u16;
    default:
      return value.u32 == property->value.u32;
  }
}

bool holds_properties(DBusMessageIter* dict, const Property* properties, int count) {
  DBusMessageIter entries, variant, value;
  dbus_message_iter_recurse(dict, &entries);
  for (int i = 0; i < count; i++) {
    if (!take_entry(&entries, properties[i].name, &variant)) return false;
    dbus_message_iter_recurse(&variant, &value);
    if (!holds_value(&value, &properties[i])) return false;
  }
  return at_end(&entries);
}
