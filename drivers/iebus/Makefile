# SPDX-License-Identifier: GPL-2.0-only

obj-$(CONFIG_IEBUS) += iebus.o
iebus-y := aliases.o chardev.o config.o controller.o core.o device.o receive.o sysfs.o trace.o
iebus-y += transfer.o

obj-$(CONFIG_IEBUS_GPIO) += iebus-gpio.o
iebus-gpio-y := gpio.o link.o station.o wire.o

obj-$(CONFIG_IEBUS_UPD72042) += iebus-upd72042.o
iebus-upd72042-y := upd72042.o upd72042-buffer.o upd72042-fault.o upd72042-io.o
iebus-upd72042-y += upd72042-master.o upd72042-offer.o upd72042-power.o upd72042-receive.o
iebus-upd72042-y += upd72042-service.o upd72042-status.o

obj-$(CONFIG_IEBUS_AVCLAN_PLAYER) += iebus-avclan-player.o
iebus-avclan-player-y := avclan-player.o

# For <trace/define_trace.h> to find trace.h.
CFLAGS_trace.o := -I$(src)
