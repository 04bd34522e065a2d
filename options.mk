# SPDX-License-Identifier: GPL-2.0-only
# Kconfig's options, for a build outside the kernel's tree. Choose m or n on
# make's command line or in config.mk, as in CONFIG_UNIO_EEPROM=n.
#
# An option whose dependencies are missing is turned off, with a note. If the
# user has set it to m, that is an error instead.

-include $(src)/config.mk

# Report this once, rather than as a compiler error for each file. Only kbuild sets srctree.
ifneq ($(srctree),)
ifeq ($(wildcard $(srctree)/include/linux/cleanup.h),)
$(error This kernel has no <linux/cleanup.h>: upgrade to Linux 6.1.79 or later, or to 6.6 or later)
endif
endif

fewwire-lacks = $(strip $(foreach need,$(1),$(if $(filter y m,$(CONFIG_$(need))),,CONFIG_$(need))))

# A missing dependency is either one of these options, or one of the kernel's.
fewwire-theirs = $(filter-out $(fewwire-ours),$(call fewwire-lacks,$(1)))
fewwire-remedy = $(if $(fewwire-theirs),; install a kernel built with $(fewwire-theirs))
fewwire-needs = needs $(fewwire-lacks)$(fewwire-remedy)
fewwire-ours :=

# $(call fewwire-option,NAME,DEFAULT,DEPENDENCIES)
define fewwire-option
ifeq ($$(origin CONFIG_$(1)),undefined)
  CONFIG_$(1) := $$(if $$(call fewwire-lacks,$(3)),n,$(2))
  ifneq ($$(CONFIG_$(1)),$(2))
    $$(info fewwire: leaving out CONFIG_$(1), which $$(call fewwire-needs,$(3)))
  endif
else ifeq ($$(CONFIG_$(1)),m)
  ifneq ($$(call fewwire-lacks,$(3)),)
    $$(error CONFIG_$(1) $$(call fewwire-needs,$(3)))
  endif
else ifneq ($$(CONFIG_$(1)),n)
  $$(error CONFIG_$(1) must be m or n)
endif
export CONFIG_$(1)
fewwire-ours += CONFIG_$(1)
endef

$(eval $(call fewwire-option,UNIO,m,))
$(eval $(call fewwire-option,UNIO_GPIO,m,UNIO GPIOLIB HIGH_RES_TIMERS))
$(eval $(call fewwire-option,UNIO_EEPROM,m,UNIO NVMEM NVMEM_SYSFS))

$(eval $(call fewwire-option,ONEWIRE,m,CRC8 CRC16))
$(eval $(call fewwire-option,ONEWIRE_GPIO,m,ONEWIRE GPIOLIB HIGH_RES_TIMERS))
$(eval $(call fewwire-option,ONEWIRE_DS2482,m,ONEWIRE I2C))
$(eval $(call fewwire-option,ONEWIRE_DS2480B,m,ONEWIRE SERIAL_DEV_BUS))
$(eval $(call fewwire-option,ONEWIRE_THERM,m,ONEWIRE HWMON))
$(eval $(call fewwire-option,ONEWIRE_EEPROM,m,ONEWIRE NVMEM NVMEM_SYSFS))
$(eval $(call fewwire-option,ONEWIRE_DS28E17,m,ONEWIRE I2C))
$(eval $(call fewwire-option,ONEWIRE_SWITCH,m,ONEWIRE GPIOLIB))
$(eval $(call fewwire-option,ONEWIRE_DS2423,m,ONEWIRE NVMEM NVMEM_SYSFS))
$(eval $(call fewwire-option,ONEWIRE_DS2438,m,ONEWIRE HWMON))
$(eval $(call fewwire-option,ONEWIRE_DS2450,m,ONEWIRE HWMON))
$(eval $(call fewwire-option,ONEWIRE_W1,m,ONEWIRE W1))

$(eval $(call fewwire-option,SPI_TIMED_GPIO,m,SPI_MASTER GPIOLIB HIGH_RES_TIMERS))
$(eval $(call fewwire-option,SPI_TARGET_GPIO,m,SPI_MASTER GPIOLIB HIGH_RES_TIMERS))
$(eval $(call fewwire-option,SPI_DAISY_CHAIN,m,SPI_MASTER))
$(eval $(call fewwire-option,MICROWIRE,m,SPI_MASTER))
$(eval $(call fewwire-option,MICROWIRE_EEPROM,m,MICROWIRE NVMEM NVMEM_SYSFS))

$(eval $(call fewwire-option,IEBUS,m,))
$(eval $(call fewwire-option,IEBUS_GPIO,m,IEBUS GPIOLIB HIGH_RES_TIMERS))
$(eval $(call fewwire-option,IEBUS_UPD72042,m,IEBUS SPI_MASTER GPIOLIB))
$(eval $(call fewwire-option,IEBUS_AVCLAN_PLAYER,m,IEBUS))

$(eval $(call fewwire-option,SMBUS_GPIO,m,I2C GPIOLIB HIGH_RES_TIMERS))
$(eval $(call fewwire-option,SMBUS_NOTIFY,m,I2C))
$(eval $(call fewwire-option,SMBUS_ARA,m,I2C))
$(eval $(call fewwire-option,SMBUS_ARP,m,I2C SMBUS_NOTIFY))

$(eval $(call fewwire-option,CAN_GPIO,m,CAN_DEV CAN_NETLINK CAN_RX_OFFLOAD GPIOLIB HIGH_RES_TIMERS))

$(eval $(call fewwire-option,SERIAL_GPIO,m,SERIAL_CORE GPIOLIB HIGH_RES_TIMERS))

$(eval $(call fewwire-option,FEWWIRE_SCOPE,m,GPIOLIB HIGH_RES_TIMERS))

fewwire-on-gpio := UNIO_GPIO ONEWIRE_GPIO SPI_TIMED_GPIO IEBUS_GPIO SMBUS_GPIO CAN_GPIO SERIAL_GPIO \
	SPI_TARGET_GPIO FEWWIRE_SCOPE
export CONFIG_FEWWIRE_BITBANG := $(if $(filter m,$(foreach name,$(fewwire-on-gpio),$(CONFIG_$(name)))),m,n)
fewwire-ours += CONFIG_FEWWIRE_BITBANG

$(eval $(call fewwire-option,FEWWIRE_TRY,m,GPIOLIB))

$(eval $(call fewwire-option,FEWWIRE_SIM,n,GPIOLIB_IRQCHIP HIGH_RES_TIMERS DEBUG_FS OF NET))
$(eval $(call fewwire-option,FEWWIRE_KUNIT_TEST,n,KUNIT UNIO ONEWIRE MICROWIRE IEBUS FEWWIRE_BITBANG))
