# SPDX-License-Identifier: GPL-2.0-only

obj-$(CONFIG_SMBUS_GPIO) += smbus-gpio.o
smbus-gpio-y := gpio.o gpio-idle.o gpio-master.o gpio-timing.o gpio-wire.o
smbus-gpio-$(CONFIG_I2C_SLAVE) += gpio-target.o gpio-target-bit.o gpio-target-detect.o
smbus-gpio-$(CONFIG_I2C_SLAVE) += gpio-target-stretch.o

obj-$(CONFIG_SMBUS_NOTIFY) += smbus-notify.o
smbus-notify-y := notify.o

obj-$(CONFIG_SMBUS_ARA) += smbus-ara.o
smbus-ara-y := ara.o

obj-$(CONFIG_SMBUS_ARP) += smbus-arp.o
smbus-arp-y := arp-adapter.o arp-client.o arp-command.o arp-core.o arp-lookup.o arp-match.o
smbus-arp-y += arp-pec.o arp-resolve.o arp-scan.o arp-sysfs.o arp-udid.o
smbus-arp-$(CONFIG_I2C_SLAVE) += arp-snoop.o
