// The values that the C programs send and expect. worker/payloads.cjs builds the same in
// JavaScript.
#pragma once

#include <dbus/dbus.h>
#include <stdbool.h>
#include <stdint.h>

#define TEXT "The quick brown fox"
#define MANAGED_OBJECTS 200
#define MAX_OBJECTS 2000
#define MAX_BYTES (10 << 20)

void init_payloads(void);

void append_text(DBusMessage* message);
void append_tree(DBusMessage* message, uint32_t objects);
void append_bytes(DBusMessage* message, uint32_t length);
DBusMessage* new_change(const char* path, uint32_t sequence);
// A change to one of the managed objects, which take turns.
DBusMessage* new_device_change(uint32_t sequence);

bool holds_text(DBusMessage* message);
bool holds_change(DBusMessage* message, uint32_t sequence);
// These return the number of objects or bytes, or 0 if any value is wrong.
uint32_t read_tree(DBusMessage* message);
uint32_t read_bytes(DBusMessage* message);
