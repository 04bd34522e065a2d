# SPDX-License-Identifier: GPL-2.0-only

obj-$(CONFIG_CAN_GPIO) += can-gpio.o
can-gpio-y := codec.o gpio.o link.o netdev.o report.o tally.o wire.o
