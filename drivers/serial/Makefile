# SPDX-License-Identifier: GPL-2.0-only

obj-$(CONFIG_SERIAL_GPIO) += serial-gpio.o
serial-gpio-y := core.o line.o modem.o port.o rx.o tx.o
