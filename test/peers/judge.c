// Gives libdbus's verdict on inputs. It only parses, and never connects to anything.
//
//   judge names       The verdicts of the validators, as seven digits: signature, single type, bus
//                     name, interface, member, error name, object path.
//   judge addresses   "-" if dbus_parse_address refuses. Otherwise, for each entry, its transport
//                     and the hex of its values for "path", "host" and "guid".
//
// Inputs come on standard input, each ended by a NUL. Each gets one line.

#include <dbus/dbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void judge_name(const char* text) {
  dbus_bool_t (*const validators[])(const char*, DBusError*) = {
      dbus_signature_validate, dbus_signature_validate_single, dbus_validate_bus_name,
      dbus_validate_interface, dbus_validate_member,           dbus_validate_error_name,
      dbus_validate_path,
  };
  for (size_t i = 0; i < sizeof(validators) / sizeof(*validators); i++) {
    putchar(validators[i](text, NULL) ? '1' : '0');
  }
}

static void print_value(DBusAddressEntry* entry, const char* key) {
  const char* value = dbus_address_entry_get_value(entry, key);
  putchar(',');
  for (; value && *value; value++) printf("%02x", (unsigned char)*value);
}

static void judge_address(const char* text) {
  DBusAddressEntry** entries;
  int count;
  if (!dbus_parse_address(text, &entries, &count, NULL)) {
    putchar('-');
    return;
  }
  for (int i = 0; i < count; i++) {
    for (const char* at = dbus_address_entry_get_method(entries[i]); *at; at++) {
      putchar(*at == '\n' ? '?' : *at);
    }
    print_value(entries[i], "path");
    print_value(entries[i], "host");
    print_value(entries[i], "guid");
    putchar(';');
  }
  dbus_address_entries_free(entries);
}

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  void (*const judge)(const char*) = strcmp(argv[1], "names") == 0 ? judge_name : judge_address;
  char* text = NULL;
  size_t capacity = 0;
  while (getdelim(&text, &capacity, '\0', stdin) > 0) {
    judge(text);
    putchar('\n');
  }
  free(text);
  return 0;
}
