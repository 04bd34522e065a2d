# SPDX-License-Identifier: GPL-2.0-only

obj-$(CONFIG_CAN_GPIO) += can-gpio.o
can-gpio-y := codec.o events.o fault.o gpio.o link.o netdev.o report.o wire.o
