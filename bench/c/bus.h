// What the service and the client share: one connection, used without a main loop.
#pragma once

#include <dbus/dbus.h>
#include <stdbool.h>
#include <stdint.h>

#define SERVICE "org.example.Bench"
#define INTERFACE "org.example.Bench"
#define OBJECT_MANAGER "org.freedesktop.DBus.ObjectManager"
#define PATH "/org/example/Bench"
#define EMITTER_PATH "/org/example/Emitter"
#define DEVICE "org.example.Device1"
#define MANAGER_PATH "/org/example"
#define ITEM_PATH "/org/example/items/%u"

extern DBusConnection* bus;

// Ends the program unless the condition holds.
void require(bool condition, const char* what);

void connect_to(const char* address);
void add_change_match(const char* path);
bool is_change(DBusMessage* message);

// Waits for a message. The program ends when the daemon does.
DBusMessage* next_message(void);
// Sends the message, drops the reference, and returns its serial.
uint32_t send_message(DBusMessage* message);
void append_number(DBusMessage* message, uint32_t number);
void answer_echo(DBusMessage* call);

// Calls Echo `count` times, `in_flight` at once, and checks each reply. The calls go to that many
// items in turn, or with none, to PATH.
void call_echo(const char* destination, uint32_t items, uint32_t count, uint32_t in_flight);
