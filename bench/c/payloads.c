#include "payloads.h"

#include <stdio.h>
#include <string.h>

#include "bus.h"
#include "properties.h"

enum { DEVICE_PROPERTIES = 13, CHANGED_PROPERTIES = 3 };

typedef struct {
  char path[48], address[24], name[24];
  Property properties[DEVICE_PROPERTIES];
} Device;

static const char* const DEVICE_INTERFACE = DEVICE;
static const char* const UUIDS[] = {"0000110b-0000-1000-8000-00805f9b34fb",
                                    "0000110e-0000-1000-8000-00805f9b34fb", NULL};

static Device devices[MAX_OBJECTS];
static uint8_t payload_bytes[MAX_BYTES];

static void init_device(Device* device, int i) {
  sprintf(device->path, "/org/example/hci0/dev_%d", i);
  sprintf(device->address, "00:1A:7D:DA:%02X:%02X", (i >> 8) & 255, i & 255);
  sprintf(device->name, "Device %d", i);
  const Property properties[DEVICE_PROPERTIES] = {
      {"Address", "s", .value.str = device->address},
      {"Name", "s", .value.str = device->name},
      {"Alias", "s", .value.str = device->name},
      {"Icon", "s", .value.str = "audio-headset"},
      {"Adapter", "o", .value.str = "/org/example/hci0"},
      {"Class", "u", .value.u32 = 0x240000 + i},
      {"Appearance", "q", .value.u16 = i},
      {"RSSI", "n", .value.i16 = -30 - i % 60},
      {"Paired", "b", .value.bool_val = i % 2 == 0},
      {"Trusted", "b", .value.bool_val = i % 3 == 0},
      {"Blocked", "b", .value.bool_val = FALSE},
      {"Connected", "b", .value.bool_val = i % 5 == 0},
      {"UUIDs", "as", .strings = UUIDS},
  };
  memcpy(device->properties, properties, sizeof properties);
}

void init_payloads(void) {
  for (int i = 0; i < MAX_OBJECTS; i++) init_device(&devices[i], i);
  for (int i = 0; i < MAX_BYTES; i++) payload_bytes[i] = i % 251;
}

void append_text(DBusMessage* message) {
  const char* text = TEXT;
  dbus_message_append_args(message, DBUS_TYPE_STRING, &text, DBUS_TYPE_INVALID);
}

bool holds_text(DBusMessage* message) {
  const char* text;
  return dbus_message_get_args(message, NULL, DBUS_TYPE_STRING, &text, DBUS_TYPE_INVALID) &&
         strcmp(text, TEXT) == 0;
}

void append_tree(DBusMessage* message, uint32_t objects) {
  DBusMessageIter body, tree, object, interfaces, interface;
  dbus_message_iter_init_append(message, &body);
  dbus_message_iter_open_container(&body, DBUS_TYPE_ARRAY, "{oa{sa{sv}}}", &tree);
  for (uint32_t i = 0; i < objects; i++) {
    const char* path = devices[i].path;
    dbus_message_iter_open_container(&tree, DBUS_TYPE_DICT_ENTRY, NULL, &object);
    dbus_message_iter_append_basic(&object, DBUS_TYPE_OBJECT_PATH, &path);
    dbus_message_iter_open_container(&object, DBUS_TYPE_ARRAY, "{sa{sv}}", &interfaces);
    dbus_message_iter_open_container(&interfaces, DBUS_TYPE_DICT_ENTRY, NULL, &interface);
    dbus_message_iter_append_basic(&interface, DBUS_TYPE_STRING, &DEVICE_INTERFACE);
    append_properties(&interface, devices[i].properties, DEVICE_PROPERTIES);
    dbus_message_iter_close_container(&interfaces, &interface);
    dbus_message_iter_close_container(&object, &interfaces);
    dbus_message_iter_close_container(&tree, &object);
  }
  dbus_message_iter_close_container(&body, &tree);
}

uint32_t read_tree(DBusMessage* message) {
  DBusMessageIter body, tree, object, interfaces, properties;
  if (!dbus_message_has_signature(message, "a{oa{sa{sv}}}")) return 0;
  dbus_message_iter_init(message, &body);
  dbus_message_iter_recurse(&body, &tree);
  uint32_t count = 0;
  for (; !at_end(&tree); count++) {
    if (count == MAX_OBJECTS || !take_entry(&tree, devices[count].path, &object)) return 0;
    dbus_message_iter_recurse(&object, &interfaces);
    if (!take_entry(&interfaces, DEVICE_INTERFACE, &properties) || !at_end(&interfaces)) return 0;
    if (!holds_properties(&properties, devices[count].properties, DEVICE_PROPERTIES)) return 0;
  }
  return count;
}

void append_bytes(DBusMessage* message, uint32_t length) {
  const uint8_t* bytes = payload_bytes;
  dbus_message_append_args(message, DBUS_TYPE_ARRAY, DBUS_TYPE_BYTE, &bytes, (int)length,
                           DBUS_TYPE_INVALID);
}

uint32_t read_bytes(DBusMessage* message) {
  const uint8_t* bytes;
  int length;
  bool right = dbus_message_get_args(message, NULL, DBUS_TYPE_ARRAY, DBUS_TYPE_BYTE, &bytes,
                                     &length, DBUS_TYPE_INVALID) &&
               length <= MAX_BYTES && memcmp(bytes, payload_bytes, length) == 0;
  return right ? length : 0;
}

static void init_change(Property* changed, uint32_t sequence) {
  changed[0] = (Property){"Sequence", "u", .value.u32 = sequence};
  changed[1] = (Property){"State", "s", .value.str = "playing"};
  changed[2] = (Property){"Connected", "b", .value.bool_val = TRUE};
}

static DBusMessage* new_signal(const char* path, const Property* changed, int count) {
  DBusMessage* signal =
      dbus_message_new_signal(path, DBUS_INTERFACE_PROPERTIES, "PropertiesChanged");
  DBusMessageIter body, invalidated;
  dbus_message_iter_init_append(signal, &body);
  dbus_message_iter_append_basic(&body, DBUS_TYPE_STRING, &DEVICE_INTERFACE);
  append_properties(&body, changed, count);
  dbus_message_iter_open_container(&body, DBUS_TYPE_ARRAY, "s", &invalidated);
  dbus_message_iter_close_container(&body, &invalidated);
  return signal;
}

DBusMessage* new_change(const char* path, uint32_t sequence) {
  Property changed[CHANGED_PROPERTIES];
  init_change(changed, sequence);
  return new_signal(path, changed, CHANGED_PROPERTIES);
}

DBusMessage* new_device_change(uint32_t sequence) {
  const Property changed[] = {
      {"Class", "u", .value.u32 = sequence},
      {"RSSI", "n", .value.i16 = -100 - sequence % 7},
  };
  return new_signal(devices[sequence % MANAGED_OBJECTS].path, changed, 2);
}

bool holds_change(DBusMessage* message, uint32_t sequence) {
  Property changed[CHANGED_PROPERTIES];
  init_change(changed, sequence);
  DBusMessageIter body;
  const char* interface;
  if (!dbus_message_has_signature(message, "sa{sv}as")) return false;
  dbus_message_iter_init(message, &body);
  dbus_message_iter_get_basic(&body, &interface);
  dbus_message_iter_next(&body);
  if (strcmp(interface, DEVICE_INTERFACE) != 0) return false;
  if (!holds_properties(&body, changed, CHANGED_PROPERTIES)) return false;
  dbus_message_iter_next(&body);
  return dbus_message_iter_get_element_count(&body) == 0;
}
