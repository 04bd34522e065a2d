# SPDX-License-Identifier: GPL-2.0-only
# Builds and installs the commands.

O ?= ../build
PREFIX ?= /usr/local
CFLAGS ?= -O2 -g
override CFLAGS += -std=gnu11 -Wall -Wextra -Wshadow -Wmissing-prototypes
override CPPFLAGS += -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -I../include/uapi

# A command is the C files of its folder, and those of common/.
COMMANDS := fewwire-try iebusctl onewirectl unioctl
HEADERS := $(wildcard ../include/uapi/linux/*.h)

# Only fewwire-check needs a library.
HAVE_GPIOD = $(shell echo 'int main(void) { return 0; }' | $(CC) $(CPPFLAGS) $(LDFLAGS) \
	-include gpiod.h -xc - -lgpiod -o /dev/null 2>/dev/null && echo y)
INSTALLED := $(COMMANDS) $(if $(HAVE_GPIOD),fewwire-check)

define compile
@mkdir -p $(@D)
$(CC) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.c,$^) $(LDLIBS)
endef

all: $(addprefix $(O)/bin/,$(INSTALLED))
	$(if $(filter fewwire-check,$(INSTALLED)),, \
		@echo 'fewwire: leaving out fewwire-check, which needs libgpiod-dev')

install: all
	install -D -t $(DESTDIR)$(PREFIX)/sbin $(addprefix $(O)/bin/,$(INSTALLED))
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/share/man/man8 $(wildcard $(INSTALLED:=/*.8))
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/include/linux \
		$(filter-out %-sim.h,$(HEADERS))

$(O)/bin/fewwire-check: ../include/linux/fewwire-limits.h
$(O)/bin/fewwire-check: override LDLIBS += -lgpiod

.SECONDEXPANSION:
$(O)/bin/%: $$(wildcard $$*/*.[ch] common/*.[ch]) $(HEADERS) Makefile
	$(compile)

.DELETE_ON_ERROR:
.PHONY: all install
