# SPDX-License-Identifier: GPL-2.0-only

# "make clean" reads this file without the kernel's configuration.
ifneq ($(and $(KBUILD_EXTMOD),$(CONFIG_MODULES)),)
include $(src)/options.mk
endif

subdir-ccflags-y += -I$(src)/include -I$(src)/include/uapi

obj-y += drivers/bitbang/ drivers/unio/ drivers/onewire/ drivers/spi/ drivers/iebus/
obj-y += drivers/i2c/ drivers/can/ drivers/serial/ drivers/try/ drivers/scope/

# For tests only. The DKMS package leaves out these folders, and this file from here on.
obj-y += drivers/sim/ kunit/
