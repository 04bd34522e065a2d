# SPDX-License-Identifier: GPL-2.0-only
# Builds and installs the commands.

O ?= ../build
PREFIX ?= /usr/local
CFLAGS ?= -O2 -g
override CFLAGS += -std=gnu11 -Wall -Wextra -Wshadow -Wmissing-prototypes -Wno-missing-field-initializers
override CPPFLAGS += -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -I../include/uapi

# These commands are built into the fewwire program, and installed as symbolic links to it.
LINKS := fewwire-check fewwire-try iebusctl onewirectl unioctl
FOLDERS := fewwire common $(LINKS)
OBJECTS := $(patsubst %.c,$(O)/obj/%.o,$(wildcard $(FOLDERS:=/*.c)))
HEADERS := $(wildcard ../include/uapi/linux/*.h)

all: $(addprefix $(O)/bin/,fewwire $(LINKS)) $(O)/iebus.lua

install: all
	install -D -t $(DESTDIR)$(PREFIX)/sbin $(O)/bin/fewwire
	cp -P $(addprefix $(O)/bin/,$(LINKS)) $(DESTDIR)$(PREFIX)/sbin
	install -d $(DESTDIR)$(PREFIX)/bin
	ln -sf ../sbin/fewwire $(DESTDIR)$(PREFIX)/bin/fewwire
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/share/man/man8 $(wildcard $(FOLDERS:=/*.8))
	install -D -m 644 fewwire/fewwire.bash \
		$(DESTDIR)$(PREFIX)/share/bash-completion/completions/fewwire
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/share/fewwire $(O)/iebus.lua
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/include/linux \
		$(filter-out %-sim.h,$(HEADERS))

$(O)/obj/%.o: %.c Makefile
	@mkdir -p $(@D)
	$(CC) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

$(O)/bin/fewwire: $(OBJECTS)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LDLIBS)

$(addprefix $(O)/bin/,$(LINKS)): $(O)/bin/fewwire
	ln -sf fewwire $@

# The Wireshark dissector is one file, so that it can be copied to another machine.
$(O)/iebus.lua: $(addprefix iebusctl/,dissector.lua avclan-names.c avclan-names.sed) Makefile
	@mkdir -p $(@D)
	sed -n -f iebusctl/avclan-names.sed iebusctl/avclan-names.c | \
		sed '/^-- The build puts the tables/r /dev/stdin' $< >$@

-include $(OBJECTS:.o=.d)

.DELETE_ON_ERROR:
.PHONY: all install
