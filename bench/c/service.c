// The far end of every workload. It checks all that it receives. Usage: service ADDRESS
#include <stdio.h>

#include "bus.h"
#include "items.h"
#include "payloads.h"

static uint32_t changes_heard;

static void reply_number(DBusMessage* call, uint32_t number) {
  DBusMessage* reply = dbus_message_new_method_return(call);
  append_number(reply, number);
  send_message(reply);
}

static uint32_t number_in(DBusMessage* call, uint32_t limit) {
  uint32_t number;
  require(dbus_message_get_args(call, NULL, DBUS_TYPE_UINT32, &number, DBUS_TYPE_INVALID) &&
              number <= limit,
          "a number within the limit");
  return number;
}

// The tree is built once for each size, so that the wall time is the client's and the daemon's.
static void reply_tree(DBusMessage* call, uint32_t objects) {
  static DBusMessage* trees[MAX_OBJECTS + 1];
  if (!trees[objects]) {
    trees[objects] = dbus_message_new_method_return(call);
    append_tree(trees[objects], objects);
  }
  DBusMessage* reply = dbus_message_copy(trees[objects]);
  dbus_message_set_destination(reply, dbus_message_get_sender(call));
  dbus_message_set_reply_serial(reply, dbus_message_get_serial(call));
  send_message(reply);
}

static void get_tree(DBusMessage* call) { reply_tree(call, number_in(call, MAX_OBJECTS)); }

static void change_devices(DBusMessage* call) {
  uint32_t count = number_in(call, UINT32_MAX);
  for (uint32_t i = 0; i < count; i++) send_message(new_device_change(i));
  reply_number(call, count);
}

static void get_bytes(DBusMessage* call) {
  DBusMessage* reply = dbus_message_new_method_return(call);
  append_bytes(reply, number_in(call, MAX_BYTES));
  send_message(reply);
}

static void put_tree(DBusMessage* call) { reply_number(call, read_tree(call)); }

static void put_bytes(DBusMessage* call) { reply_number(call, read_bytes(call)); }

static void number_and_path_in(DBusMessage* call, uint32_t* number, const char** path) {
  require(dbus_message_get_args(call, NULL, DBUS_TYPE_UINT32, number, DBUS_TYPE_OBJECT_PATH, path,
                                DBUS_TYPE_INVALID),
          "a number and a path");
}

static void burst(DBusMessage* call) {
  uint32_t count;
  const char* path;
  number_and_path_in(call, &count, &path);
  for (uint32_t i = 0; i < count; i++) send_message(new_change(path, i));
  reply_number(call, count);
}

static void change(DBusMessage* call) {
  uint32_t sequence;
  const char* path;
  number_and_path_in(call, &sequence, &path);
  send_message(new_change(path, sequence));
  reply_number(call, sequence);
}

// Every tenth item only, because the daemon compares each signal with every match rule.
static void signal_items(DBusMessage* call) {
  uint32_t count = number_in(call, UINT32_MAX);
  char path[48];
  for (uint32_t i = 0; i < count; i += 10) {
    sprintf(path, ITEM_PATH, i);
    send_message(new_change(path, i));
  }
  reply_number(call, count);
}

static void tally(DBusMessage* call) {
  reply_number(call, changes_heard);
  changes_heard = 0;
}

static void two_numbers_in(DBusMessage* call, uint32_t* first, uint32_t* second) {
  require(dbus_message_get_args(call, NULL, DBUS_TYPE_UINT32, first, DBUS_TYPE_UINT32, second,
                                DBUS_TYPE_INVALID),
          "two numbers");
}

static void call_back(DBusMessage* call) {
  uint32_t count, in_flight;
  two_numbers_in(call, &count, &in_flight);
  call_echo(dbus_message_get_sender(call), 0, count, in_flight);
  reply_number(call, count);
}

static void call_items(DBusMessage* call) {
  uint32_t count, items;
  two_numbers_in(call, &count, &items);
  call_echo(dbus_message_get_sender(call), items, count, 100);
  reply_number(call, count);
}

static uint32_t items_heard;
static DBusMessage* awaiting_items;

static void confirm_items(void) {
  if (!awaiting_items || items_heard < number_in(awaiting_items, UINT32_MAX)) return;
  reply_number(awaiting_items, items_heard);
  dbus_message_unref(awaiting_items);
  awaiting_items = NULL;
  items_heard = 0;
}

// Answered once that many items have been announced, which may be after the call has arrived.
static void await_items(DBusMessage* call) {
  awaiting_items = dbus_message_ref(call);
  confirm_items();
}

// The other libraries make their proxies from this.
static void introspect(DBusMessage* call) {
  const char* xml = "<node><interface name='" INTERFACE
                    "'><method name='Echo'>"
                    "<arg type='s' direction='in'/><arg type='s' direction='out'/>"
                    "</method></interface></node>";
  DBusMessage* reply = dbus_message_new_method_return(call);
  dbus_message_append_args(reply, DBUS_TYPE_STRING, &xml, DBUS_TYPE_INVALID);
  send_message(reply);
}

// A call to any other method is never answered.
static const struct {
  const char* name;
  void (*handle)(DBusMessage* call);
} METHODS[] = {
    {"Echo", answer_echo},
    {"GetTree", get_tree},
    {"PutTree", put_tree},
    {"GetBytes", get_bytes},
    {"PutBytes", put_bytes},
    {"Burst", burst},
    {"SignalItems", signal_items},
    {"Change", change},
    {"AwaitItems", await_items},
    {"Tally", tally},
    {"CallBack", call_back},
    {"CallItems", call_items},
    {"ChangeDevices", change_devices},
};

static void handle(DBusMessage* message) {
  if (is_change(message)) {
    require(holds_change(message, changes_heard++), "the next PropertiesChanged");
    return;
  }
  if (dbus_message_is_signal(message, OBJECT_MANAGER, "InterfacesAdded")) {
    require(announces_item(message, items_heard++), "the next item, with its index");
    confirm_items();
    return;
  }
  if (dbus_message_is_method_call(message, DBUS_INTERFACE_INTROSPECTABLE, "Introspect")) {
    introspect(message);
    return;
  }
  if (dbus_message_is_method_call(message, OBJECT_MANAGER, "GetManagedObjects")) {
    reply_tree(message, MANAGED_OBJECTS);
    return;
  }
  for (size_t i = 0; i < sizeof METHODS / sizeof *METHODS; i++) {
    if (dbus_message_is_method_call(message, INTERFACE, METHODS[i].name)) {
      METHODS[i].handle(message);
      return;
    }
  }
}

int main(int argc, char** argv) {
  require(argc == 2, "an address");
  init_payloads();
  connect_to(argv[1]);
  add_change_match(EMITTER_PATH);
  dbus_bus_add_match(bus, "type='signal',member='InterfacesAdded',path='" MANAGER_PATH "'", NULL);
  require(dbus_bus_request_name(bus, SERVICE, 0, NULL) == DBUS_REQUEST_NAME_REPLY_PRIMARY_OWNER,
          "to own the name");
  puts("{}");
  fflush(stdout);
  for (;;) {
    DBusMessage* message = next_message();
    handle(message);
    dbus_message_unref(message);
  }
}
