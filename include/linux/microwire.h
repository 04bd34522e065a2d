/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Microwire frames over any SPI controller.
 *
 * A Microwire device ignores its input DI until it sees a start bit, which is a 1. It
 * samples DI on each rising clock edge, and changes its output DO on the same edge. It
 * answers a read command with a 0, the "dummy zero", and then the data.
 *
 * The functions here take strings of bits packed in the order of the wire: the first bit is
 * the most significant bit of the first byte. They all may sleep.
 */
#ifndef _LINUX_MICROWIRE_H
#define _LINUX_MICROWIRE_H

#include <linux/types.h>

struct spi_device;

/**
 * enum microwire_wiring - the idle level of DO, which it has while the device does not drive it
 * @MICROWIRE_DO_PULLED_UP: DO is high, so the dummy zero of every read can be seen
 * @MICROWIRE_DO_RESTS_LOW: DO is low, so the dummy zero cannot be seen
 * @MICROWIRE_DO_TIED_TO_DI: DO follows DI, to which a resistor connects it
 */
enum microwire_wiring {
	MICROWIRE_DO_PULLED_UP,
	MICROWIRE_DO_RESTS_LOW,
	MICROWIRE_DO_TIED_TO_DI,
};

/**
 * struct microwire - a Microwire device. Its driver fills in every member.
 * @spi: the SPI device
 * @output_delay_ns: the longest time from a rising clock edge until DO is valid, and from
 *	selection until DO shows the ready/busy status
 * @deselect_ns: the shortest time for which the device must be deselected between two frames
 * @wiring: how DO is wired
 */
struct microwire {
	struct spi_device *spi;
	u16 output_delay_ns;
	u16 deselect_ns;
	enum microwire_wiring wiring;
};

int microwire_setup(struct microwire *mw);
size_t microwire_max_bits(const struct microwire *mw);
int microwire_write(const struct microwire *mw, const u8 *frame, size_t bits);
int microwire_read(const struct microwire *mw, const u8 *command, size_t command_bits, u8 *data,
		   size_t data_bits);
int microwire_address_bits(const struct microwire *mw, const u8 *opcode, size_t opcode_bits,
			   size_t max_bits);
int microwire_ready(const struct microwire *mw);
int microwire_await_ready(const struct microwire *mw, u32 expected_us, u32 timeout_us);

#endif /* _LINUX_MICROWIRE_H */
