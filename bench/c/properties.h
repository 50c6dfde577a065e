// Writes an a{sv} from a table of properties, and compares one with such a table.
#pragma once

#include <dbus/dbus.h>
#include <stdbool.h>

typedef struct {
  const char* name;
  const char* signature;
  DBusBasicValue value;
  const char* const* strings;  // For "as"; ends with NULL.
} Property;

void append_properties(DBusMessageIter* parent, const Property* properties, int count);
bool holds_properties(DBusMessageIter* dict, const Property* properties, int count);

// Takes the dict entry at `entries` if it has that key, and leaves `value` at the entry's value.
bool take_entry(DBusMessageIter* entries, const char* key, DBusMessageIter* value);
bool at_end(DBusMessageIter* iter);
