# SPDX-License-Identifier: GPL-2.0-only

obj-$(CONFIG_FEWWIRE_BITBANG) += fewwire-bitbang.o
fewwire-bitbang-y := backend.o budget.o clock.o core.o cost.o edge.o gpio.o gpio-cost.o irq.o \
		     latency.o line.o listener.o pins.o poll.o qos.o run.o sample.o spin.o stats.o \
		     sysfs.o throttle.o wait.o watch.o wiring.o

# For <trace/define_trace.h> to find trace.h.
CFLAGS_stats.o := -I$(src)
