CFLAGS = -O2 -g -Wall -Werror $(shell pkg-config --cflags dbus-1)
LDLIBS = $(shell pkg-config --libs dbus-1)
SHARED = bus.c payloads.c properties.c items.c

all: ../build/service ../build/client

../build/%: %.c $(SHARED) $(wildcard *.h) Makefile
	mkdir -p ../build
	$(CC) $(CFLAGS) -o $@ $< $(SHARED) $(LDLIBS)
