"""Follows ObjectManagers on the session bus with GLib's GDBusObjectManagerClient.

Each client has an ID and a connection of its own. A line of input is a command, and is answered
with a line of JSON, [ID, answer]:

  join ID NAME PATH     null once the client has the listing, or else the name of the error
  report ID PROPERTY... {path: {interface: {cached, fetched}}} after a round trip to the service.
                        `fetched` is what Get gives for each PROPERTY that is not in GLib's cache.
"""
import json
import os
import queue
import sys
import threading
import traceback

from gi.repository import Gio, GLib

output = threading.Lock()


def answer(client_id, value):
    with output:
        print(json.dumps([client_id, value]), flush=True)


def connect():
    flags = Gio.DBusConnectionFlags
    return Gio.DBusConnection.new_for_address_sync(
        os.environ['DBUS_SESSION_BUS_ADDRESS'],
        flags.AUTHENTICATION_CLIENT | flags.MESSAGE_BUS_CONNECTION, None, None)


def fetch(proxy, name):
    arguments = GLib.Variant('(ss)', (proxy.get_interface_name(), name))
    try:
        return proxy.call_sync('org.freedesktop.DBus.Properties.Get', arguments, 0, -1, None)[0]
    except GLib.Error as error:
        return Gio.DBusError.get_remote_error(error)


def describe(proxy, names):
    cached = {name: proxy.get_cached_property(name).unpack()
              for name in proxy.get_cached_property_names()}
    fetched = {name: fetch(proxy, name) for name in names if name not in cached}
    return {'cached': cached, 'fetched': fetched}


def view_of(client, names):
    return {
        each.get_object_path(): {
            proxy.get_interface_name(): describe(proxy, names)
            for proxy in each.get_interfaces()
            if not proxy.get_interface_name().startswith('org.freedesktop.DBus.')
        }
        for each in client.get_objects()
    }


def follow(client_id, name, path, reports):
    # Signals wait in this context, in their order, until the report is asked for.
    context = GLib.MainContext()
    context.push_thread_default()
    connection = connect()
    try:
        client = Gio.DBusObjectManagerClient.new_sync(connection, 0, name, path, None, None, None)
    except GLib.Error as error:
        connection.close_sync(None)
        answer(client_id, Gio.DBusError.get_remote_error(error) or error.message)
        return
    answer(client_id, None)

    names = reports.get()
    connection.call_sync(name, '/', 'org.freedesktop.DBus.Peer', 'Ping', None, None, 0, -1, None)
    while context.iteration(False):
        pass
    view = view_of(client, names)
    connection.close_sync(None)
    answer(client_id, view)


def give_up(failure):
    traceback.print_exception(failure.exc_type, failure.exc_value, failure.exc_traceback)
    os._exit(1)


threading.excepthook = give_up
clients = {}
for line in sys.stdin:
    command, client_id, *words = line.split()
    if command == 'join':
        clients[client_id] = queue.Queue()
        arguments = (client_id, *words, clients[client_id])
        threading.Thread(target=follow, args=arguments, daemon=True).start()
    else:
        clients.pop(client_id).put(words)
