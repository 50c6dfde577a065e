// The workloads on plain libdbus. Usage: client ADDRESS, with commands as for worker/main.cjs.
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>

#include "bus.h"
#include "payloads.h"

#define BURST_PATH "/org/example/burst/c"

static double cpu, wall;

static double microseconds(struct timeval time) { return time.tv_sec * 1e6 + time.tv_usec; }

// As worker/clock.cjs.
static void add_times(int sign) {
  struct rusage usage;
  struct timespec now;
  getrusage(RUSAGE_SELF, &usage);
  clock_gettime(CLOCK_MONOTONIC, &now);
  cpu += sign * (microseconds(usage.ru_utime) + microseconds(usage.ru_stime));
  wall += sign * (now.tv_sec * 1e6 + now.tv_nsec / 1e3);
}

static void start_clock(void) { add_times(-1); }

static void stop_clock(void) { add_times(1); }

static DBusMessage* new_call(const char* member) {
  return dbus_message_new_method_call(SERVICE, PATH, INTERFACE, member);
}

// Cheaper than dbus_connection_send_with_reply_and_block, which keeps a DBusPendingCall.
static DBusMessage* round_trip(DBusMessage* call, void (*on_other)(DBusMessage* message)) {
  uint32_t serial = send_message(call);
  for (;;) {
    DBusMessage* message = next_message();
    if (dbus_message_get_reply_serial(message) == serial) return message;
    if (on_other) on_other(message);
    dbus_message_unref(message);
  }
}

static void expect_number(DBusMessage* reply, uint32_t expected) {
  uint32_t number;
  require(dbus_message_get_args(reply, NULL, DBUS_TYPE_UINT32, &number, DBUS_TYPE_INVALID) &&
              number == expected,
          "the service to confirm the count");
  dbus_message_unref(reply);
}

static void call(uint32_t count, uint32_t in_flight) { call_echo(SERVICE, 0, count, in_flight); }

static void on_call(DBusMessage* message) {
  if (dbus_message_is_method_call(message, INTERFACE, "Echo")) answer_echo(message);
}

static void serve(uint32_t count, uint32_t in_flight) {
  DBusMessage* request = new_call("CallBack");
  append_number(request, count);
  append_number(request, in_flight);
  expect_number(round_trip(request, on_call), count);
}

static void receive_tree(uint32_t count, uint32_t objects) {
  while (count--) {
    DBusMessage* request = new_call("GetTree");
    append_number(request, objects);
    DBusMessage* reply = round_trip(request, NULL);
    require(read_tree(reply) == objects, "the tree");
    dbus_message_unref(reply);
  }
}

static void send_tree(uint32_t count, uint32_t objects) {
  while (count--) {
    DBusMessage* request = new_call("PutTree");
    append_tree(request, objects);
    expect_number(round_trip(request, NULL), objects);
  }
}

static void receive_bytes(uint32_t count, uint32_t length) {
  while (count--) {
    DBusMessage* request = new_call("GetBytes");
    append_number(request, length);
    DBusMessage* reply = round_trip(request, NULL);
    stop_clock();
    require(read_bytes(reply) == length, "the bytes");
    start_clock();
    dbus_message_unref(reply);
  }
}

static void send_bytes(uint32_t count, uint32_t length) {
  while (count--) {
    DBusMessage* request = new_call("PutBytes");
    append_bytes(request, length);
    expect_number(round_trip(request, NULL), length);
  }
}

static uint32_t changes_heard;

static void on_signal(DBusMessage* message) {
  if (is_change(message)) require(holds_change(message, changes_heard++), "the next change");
}

static void receive_signals(uint32_t count, uint32_t unused) {
  const char* path = BURST_PATH;
  DBusMessage* request = new_call("Burst");
  append_number(request, count);
  dbus_message_append_args(request, DBUS_TYPE_OBJECT_PATH, &path, DBUS_TYPE_INVALID);
  changes_heard = 0;
  expect_number(round_trip(request, on_signal), count);
  require(changes_heard == count, "every signal");
}

static void emit_signals(uint32_t count, uint32_t batch) {
  for (uint32_t i = 0; i < count; i++) {
    send_message(new_change(EMITTER_PATH, i));
    if ((i + 1) % batch == 0) dbus_connection_flush(bus);
  }
  expect_number(round_trip(new_call("Tally"), NULL), count);
}

typedef void Workload(uint32_t count, uint32_t size);

static const struct {
  const char* name;
  Workload* run;
} WORKLOADS[] = {
    {"call", call},
    {"serve", serve},
    {"receiveTree", receive_tree},
    {"sendTree", send_tree},
    {"receiveBytes", receive_bytes},
    {"sendBytes", send_bytes},
    {"receiveSignals", receive_signals},
    {"emitSignals", emit_signals},
};

static Workload* find_workload(const char* name) {
  for (size_t i = 0; i < sizeof WORKLOADS / sizeof *WORKLOADS; i++) {
    if (strcmp(name, WORKLOADS[i].name) == 0) return WORKLOADS[i].run;
  }
  return NULL;
}

int main(int argc, char** argv) {
  require(argc == 2, "an address");
  init_payloads();
  connect_to(argv[1]);
  add_change_match(BURST_PATH);
  setvbuf(stdout, NULL, _IOLBF, 0);
  puts("{}");
  char name[32];
  uint32_t count, size;
  while (scanf("%31s %u %u", name, &count, &size) == 3) {
    Workload* run = find_workload(name);
    require(run, "a known workload");
    cpu = wall = 0;
    start_clock();
    run(count, size);
    stop_clock();
    printf("{\"cpu\":%f,\"wall\":%f}\n", cpu / count, wall / count);
  }
}
