# SPDX-License-Identifier: GPL-2.0-only

KDIR ?= /lib/modules/$(shell uname -r)/build
PREFIX ?= /usr/local
# udev reads rules only from /usr, /usr/local and /etc.
UDEVDIR ?= $(if $(filter /usr /usr/local,$(PREFIX)),$(PREFIX)/lib,/etc)/udev/rules.d
# Wireshark's plug-in folder, which ignores PREFIX. If this is empty, the dissector is not linked there.
WIRESHARKDIR ?= /usr/lib/$(shell $(CC) -print-multiarch 2>/dev/null)/wireshark/plugins
INSTALL_MOD_STRIP ?= 1

KBUILD = $(MAKE) -C $(KDIR) M=$(CURDIR)
RELEASE = $(shell cut -d '"' -f 2 $(KDIR)/include/generated/utsrelease.h)
INSTALLER = DESTDIR='$(DESTDIR)' PREFIX='$(PREFIX)' tools/packaging/installer
# make -n still runs any line that names $(MAKE), so such a line must test this.
DRY_RUN = $(findstring n,$(firstword -$(MAKEFLAGS)))
# A distribution's headers are configured to sign modules, but come without the key.
UNSIGNED = $(if $(wildcard $(KDIR)/certs/signing_key.x509),,CONFIG_MODULE_SIG_ALL=)

# Check the headers first, so that with -j the advice on installing them does not scroll away.
all: headers
	@$(MAKE) --no-print-directory modules tools overlays

help:
	@echo 'On a real board:'
	@echo '  make, make install  modules for the kernel in KDIR, the programs and the overlays'
	@echo '  make uninstall      remove all that again'
	@echo '  make deb            a DKMS package and a tools package, in build/deb'
	@echo 'On the virtual board, which these set up as needed:'
	@echo '  make demo           use every bus, and leave waveforms in build/demo'
	@echo '  make shell          an interactive shell; for either, MACHINE=pi0, pi3, pi4, pi5 or bbb'
	@echo '  make test [T=unio]  the quick tests, or those with a word in their names'
	@echo '  make test-all       the full matrix, or with SUITE= some of its parts: quick slow armhf'
	@echo '                      debug machines boards fuzz teardown kernels soak, or a bus such as can'
	@echo '  make test-install   both ways to install, in a clean Debian guest'
	@echo '  make test-mutants   break the drivers, and see the tests notice'
	@echo '  make bench          the figures beside their goals, with traces in build/bench;'
	@echo '                      T=machines for the boards, or MACHINE=pi4 or slow for one machine'
	@echo '  make lint           the linters'

headers:
	@tools/packaging/need-headers '$(KDIR)'

modules: headers
	+$(KBUILD) modules

tools:
	$(MAKE) -C tools

overlays:
	$(MAKE) -C dts

install: all
	@$(INSTALLER) clear-modules $(RELEASE)
	+$(KBUILD) INSTALL_MOD_PATH='$(DESTDIR)' INSTALL_MOD_DIR=updates/fewwire \
		INSTALL_MOD_STRIP=$(INSTALL_MOD_STRIP) $(UNSIGNED) cmd_depmod=: modules_install
	$(if $(DESTDIR),,PATH=$$PATH:/sbin depmod $(RELEASE))
	@$(if $(DRY_RUN),,$(INSTALLER) add) $(MAKE) install-files

# The contents of the tools package: everything but the modules, without the installer's set-up.
install-files:
	$(MAKE) -C tools PREFIX=$(PREFIX) install
	$(MAKE) -C dts PREFIX=$(PREFIX) install
	install -D -m 644 -t $(DESTDIR)$(UDEVDIR) tools/packaging/60-fewwire.rules
	install -D -t $(DESTDIR)$(PREFIX)/libexec/fewwire tools/packaging/setup
ifneq ($(WIRESHARKDIR),)
	install -d $(DESTDIR)$(WIRESHARKDIR)
	ln -sfr $(DESTDIR)$(PREFIX)/share/fewwire/iebus.lua $(DESTDIR)$(WIRESHARKDIR)
endif

uninstall:
	@$(INSTALLER) remove

deb:
	@tools/packaging/deb

clean:
	+test ! -d $(KDIR) || $(KBUILD) clean
	rm -rf build

demo:
	@tools/testing/demo/demo

shell:
	@tools/vm/run $(if $(MACHINE),--machine '$(MACHINE)') --shell

test:
	@tools/testing/run-tests $(if $(T),-k '$(T)')

test-slow: SUITE = slow
test-boards: SUITE = boards
test-pins: SUITE = pins
test-teardown: SUITE = teardown
fuzz: SUITE = fuzz
matrix: SUITE = kernels
soak: SUITE = soak

test-all test-slow test-boards test-pins test-teardown fuzz matrix soak:
	@SUITE='$(SUITE)' tools/testing/test-all

test-install:
	@tools/testing/install/test-install $(T)

test-mutants:
	@tools/testing/mutants/test-mutants $(T)

bench:
	@tools/testing/bench/bench $(T)

lint:
	@tools/testing/lint/lint

.PHONY: all help headers modules tools overlays install install-files uninstall deb clean
.PHONY: demo shell test test-install test-mutants bench lint
.PHONY: test-all test-slow test-boards test-pins test-teardown fuzz matrix soak
