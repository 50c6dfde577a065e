#include "bus.h"

#include <stdio.h>
#include <stdlib.h>

#include "payloads.h"

// A prime, so that the calls spread over all the items before one has its second.
#define ITEM_STRIDE 7919

DBusConnection* bus;

void require(bool condition, const char* what) {
  if (condition) return;
  fprintf(stderr, "Expected %s\n", what);
  exit(1);
}

void connect_to(const char* address) {
  bus = dbus_connection_open_private(address, NULL);
  require(bus && dbus_bus_register(bus, NULL), "a bus at the address");
}

void add_change_match(const char* path) {
  char rule[256];
  snprintf(rule, sizeof rule, "type='signal',interface='%s',member='PropertiesChanged',path='%s'",
           DBUS_INTERFACE_PROPERTIES, path);
  DBusError error = DBUS_ERROR_INIT;
  dbus_bus_add_match(bus, rule, &error);
  require(!dbus_error_is_set(&error), "the match rule to be accepted");
}

bool is_change(DBusMessage* message) {
  return dbus_message_is_signal(message, DBUS_INTERFACE_PROPERTIES, "PropertiesChanged");
}

DBusMessage* next_message(void) {
  DBusMessage* message;
  while (!(message = dbus_connection_pop_message(bus))) {
    if (!dbus_connection_read_write(bus, -1)) exit(1);
  }
  return message;
}

uint32_t send_message(DBusMessage* message) {
  dbus_uint32_t serial;
  require(dbus_connection_send(bus, message, &serial), "memory for a message");
  dbus_message_unref(message);
  return serial;
}

void append_number(DBusMessage* message, uint32_t number) {
  dbus_message_append_args(message, DBUS_TYPE_UINT32, &number, DBUS_TYPE_INVALID);
}

void answer_echo(DBusMessage* call) {
  const char* text;
  require(dbus_message_get_args(call, NULL, DBUS_TYPE_STRING, &text, DBUS_TYPE_INVALID),
          "a string to echo");
  DBusMessage* reply = dbus_message_new_method_return(call);
  dbus_message_append_args(reply, DBUS_TYPE_STRING, &text, DBUS_TYPE_INVALID);
  send_message(reply);
}

void call_echo(const char* destination, uint32_t items, uint32_t count, uint32_t in_flight) {
  char item[48];
  for (uint32_t sent = 0, answered = 0; answered < count;) {
    for (; sent < count && sent - answered < in_flight; sent++) {
      if (items) sprintf(item, ITEM_PATH, (uint32_t)((uint64_t)sent * ITEM_STRIDE % items));
      DBusMessage* call =
          dbus_message_new_method_call(destination, items ? item : PATH, INTERFACE, "Echo");
      append_text(call);
      send_message(call);
    }
    DBusMessage* reply = next_message();
    int type = dbus_message_get_type(reply);
    if (type != DBUS_MESSAGE_TYPE_SIGNAL) {
      require(type == DBUS_MESSAGE_TYPE_METHOD_RETURN && holds_text(reply), "the text back");
      answered++;
    }
    dbus_message_unref(reply);
  }
}
