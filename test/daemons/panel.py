"""panel.py NAME PATH: reads a tray menu with libdbusmenu, as a panel does, and clicks each item."""
import sys

import gi

gi.require_version('Dbusmenu', '0.4')
from gi.repository import Dbusmenu, GLib

client = Dbusmenu.Client.new(sys.argv[1], sys.argv[2])
loop = GLib.MainLoop()
waiting = []


def click_next():
    if not waiting:
        return loop.quit()
    item = waiting.pop(0)
    print(item.property_get('label'))
    item.handle_event('clicked', GLib.Variant('i', 0), 0)


def on_result(_client, _item, _event, _data, _timestamp, error):
    print('failed' if error else 'clicked')
    click_next()


def start_when_loaded():
    root = client.get_root()
    items = root.get_children() if root else []
    if not items or not all(item.property_exist('label') for item in items):
        return GLib.SOURCE_CONTINUE
    waiting.extend(items)
    click_next()
    return GLib.SOURCE_REMOVE


client.connect('event-result', on_result)
GLib.timeout_add(20, start_when_loaded)
loop.run()
