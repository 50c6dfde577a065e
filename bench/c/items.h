// The objects that a subtree announces.
#pragma once

#include "bus.h"

// Whether this InterfacesAdded is for the item with that index, and has it as its property Index.
bool announces_item(DBusMessage* signal, uint32_t index);
