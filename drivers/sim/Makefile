# SPDX-License-Identifier: GPL-2.0-only

obj-$(CONFIG_FEWWIRE_SIM) += fewwire-sim.o fewwire-sim-expander.o fewwire-sim-nic.o
ifneq ($(CONFIG_ARM)$(CONFIG_ARM64),)
obj-$(CONFIG_FEWWIRE_SIM) += fewwire-sim-cpu.o
endif
ifdef CONFIG_SPI_MASTER
obj-$(CONFIG_FEWWIRE_SIM) += fewwire-sim-spi.o
endif
ifdef CONFIG_I2C
obj-$(CONFIG_FEWWIRE_SIM) += fewwire-sim-i2c.o fewwire-sim-i2c-bytes.o fewwire-sim-i2c-irq.o
obj-$(CONFIG_FEWWIRE_SIM) += fewwire-sim-i2c-power.o
endif
ifdef CONFIG_I2C_SLAVE
obj-$(CONFIG_FEWWIRE_SIM) += fewwire-sim-i2c-target.o
endif
ifdef CONFIG_SERIAL_CORE
obj-$(CONFIG_FEWWIRE_SIM) += fewwire-sim-uart.o
endif
ifdef CONFIG_OF_OVERLAY
obj-$(CONFIG_FEWWIRE_SIM) += fewwire-sim-overlay.o fewwire-sim-turns.o
endif

# The board's code runs inside the drivers' timed GPIO accesses, so omit tracing and hardening.
ccflags-remove-y += $(CC_FLAGS_FTRACE) -fno-optimize-sibling-calls -mbranch-protection=%
ccflags-y += -fno-stack-protector

fewwire-sim-cpu-y := cpu.o
fewwire-sim-expander-y := expander.o
fewwire-sim-i2c-y := i2c-host.o
fewwire-sim-i2c-bytes-y := i2c-bytes.o
fewwire-sim-i2c-irq-y := i2c-irq.o
fewwire-sim-i2c-power-y := i2c-power.o
fewwire-sim-i2c-target-y := i2c-target.o
fewwire-sim-nic-y := nic.o
fewwire-sim-overlay-y := overlay.o
fewwire-sim-spi-y := spi-host.o
fewwire-sim-turns-y := turns.o
fewwire-sim-uart-y := uart-host.o

fewwire-sim-y := access.o alarm.o board.o clock.o command.o debugfs.o device.o event.o fault.o
fewwire-sim-y += gpio.o irq.o irq-pending.o latency.o load.o machine.o net.o registers.o
fewwire-sim-y += replay.o reply.o sleep.o target.o trace.o value.o

fewwire-sim-y += models/models.o
fewwire-sim-y += models/iebus-bit.o models/iebus-frame.o models/iebus-peer.o
fewwire-sim-y += models/iebus-role.o models/iebus-transceiver.o
fewwire-sim-y += models/avclan.o
fewwire-sim-y += models/i2c-eeprom.o models/i2c-sht21.o
fewwire-sim-y += models/can-frame.o models/can-isotp.o models/can-link.o models/can-node.o
fewwire-sim-y += models/can-obd.o models/can-rules.o models/can-setup.o
fewwire-sim-y += models/onewire-crowd.o models/onewire-eeprom.o models/onewire-ibutton.o
fewwire-sim-y += models/onewire-ds2405.o models/onewire-ds2406.o models/onewire-ds2408.o
fewwire-sim-y += models/onewire-ds2413.o models/onewire-ds2423.o models/onewire-ds2438.o
fewwire-sim-y += models/onewire-ds2430a.o models/onewire-ds2502.o models/onewire-ds28e04.o
fewwire-sim-y += models/onewire-ds2450.o models/onewire-function.o
fewwire-sim-y += models/onewire-ds28e05.o models/onewire-ds28e17.o models/onewire-memory.o
fewwire-sim-y += models/onewire-limits.o models/onewire-link.o models/onewire-rom.o
fewwire-sim-y += models/onewire-thermometer.o models/pmos.o
fewwire-sim-y += models/onewire-thermometer-crowd.o models/onewire-thermometer-dies.o
fewwire-sim-y += models/onewire-ds28ea00.o models/onewire-max31850.o
fewwire-sim-y += models/onewire-ds2480b.o models/onewire-ds2482.o models/onewire-master.o
fewwire-sim-y += models/smbus-arp.o models/smbus-arp-crowd.o models/smbus-arp-device.o
fewwire-sim-y += models/smbus-battery.o models/smbus-chip.o models/smbus-engine.o
fewwire-sim-y += models/smbus-master.o models/smbus-target.o models/smbus-tester.o
fewwire-sim-y += models/smbus-wire.o
fewwire-sim-y += models/smbus-input.o
fewwire-sim-y += models/serial-peer.o models/serial-uart.o
fewwire-sim-y += models/microwire-eeprom.o models/spi-chain.o models/spi-flash.o
fewwire-sim-y += models/spi-port.o models/spi-probe.o models/resistor.o
fewwire-sim-y += models/unio-eeprom.o models/unio-slave.o
fewwire-sim-y += models/upd72042.o models/upd72042-bus.o models/upd72042-regs.o
fewwire-sim-y += models/upd72042-serial.o
