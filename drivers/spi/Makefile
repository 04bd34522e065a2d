# SPDX-License-Identifier: GPL-2.0-only

obj-$(CONFIG_SPI_TIMED_GPIO) += spi-timed-gpio.o
spi-timed-gpio-y := chip-select.o gpio.o mode-fault.o shift.o

obj-$(CONFIG_SPI_TARGET_GPIO) += spi-target-gpio.o
spi-target-gpio-y := target.o target-wire.o

obj-$(CONFIG_SPI_DAISY_CHAIN) += spi-daisy-chain.o
spi-daisy-chain-y := chain.o

obj-$(CONFIG_MICROWIRE) += microwire.o

obj-$(CONFIG_MICROWIRE_EEPROM) += microwire-eeprom.o
microwire-eeprom-y := eeprom.o eeprom-io.o
