/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The ROM layer of a 1-Wire slave. A model adds its function commands on top of it.
 */
#ifndef FEWWIRE_SIM_ONEWIRE_ROM_H
#define FEWWIRE_SIM_ONEWIRE_ROM_H

#include <linux/build_bug.h>

#include "onewire-link.h"

#define SIM_ONEWIRE_READ_ROM		0x33
#define SIM_ONEWIRE_READ_ROM_OLD	0x0f
#define SIM_ONEWIRE_MATCH_ROM		0x55
#define SIM_ONEWIRE_SKIP_ROM		0xcc
#define SIM_ONEWIRE_SEARCH_ROM		0xf0
#define SIM_ONEWIRE_ALARM_SEARCH	0xec
#define SIM_ONEWIRE_RESUME		0xa5
#define SIM_ONEWIRE_OVERDRIVE_SKIP	0x3c
#define SIM_ONEWIRE_OVERDRIVE_MATCH	0x69
#define SIM_ONEWIRE_TEST_MATCH		0x96

#define SIM_ONEWIRE_ROM_BITS		64
#define SIM_SERIAL_HALF_BITS		24
#define SIM_SERIAL_HALF_MAX		0xffffff
#define SIM_DS1990_FAMILY		0x01

/* The values of "bad-rom". */
#define SIM_ONEWIRE_ROM_BAD_CRC		1
#define SIM_ONEWIRE_ROM_ZERO		2

/* Results of reply(). A result from 0 to 255 is the next byte to send. */
#define SIM_ONEWIRE_RECEIVE		(-1)
/*
 * The model has already set up the next slots, for example with sim_onewire_repeat(), so the
 * ROM layer must not start another byte.
 */
#define SIM_ONEWIRE_DONE		(-2)

/**
 * struct sim_onewire_slave - a chip with a ROM
 * @link: its link layer, in which the model sets the limits and unexpected_fall()
 * @family: its family code
 * @crc_ones: a mask of ROM bits in the serial number that count as 1 in the ROM's CRC, whatever
 *	their value
 * @has_resume: the chip supports Resume
 * @has_old_read: the chip supports 0x0f, the first iButtons' code for Read ROM
 * @has_test_match: the chip supports 0x96, which starts the DS2408's Disable Test Mode
 * @alarm: the chip responds to Alarm Search
 * @reply: called after each byte of a function command, whether sent or received. The command
 *	byte has @index 0. Returns the next byte to send, SIM_ONEWIRE_RECEIVE or
 *	SIM_ONEWIRE_DONE. NULL for a part without function commands.
 * @selected: optional, in place of @reply. Called when a ROM command has selected the chip.
 * @received: optional. Called for each bit that a function command receives, before @reply.
 *	@place is the bit's position in its byte.
 * @reset: optional. Called after a reset pulse of @low ns. @partial is true if the reset
 *	interrupted a byte.
 * @rom_command: the latest ROM command
 * @serial_low: the lower 24 bits of its serial number
 * @serial_high: the upper 24 bits
 * @bad_rom: 0, SIM_ONEWIRE_ROM_BAD_CRC or SIM_ONEWIRE_ROM_ZERO
 * @matches: counts selections by Match ROM or Overdrive Match ROM
 * @resumes: counts selections by Resume
 */
struct sim_onewire_slave {
	struct sim_onewire_link link;
	u8 family;
	u64 crc_ones;
	bool has_resume;
	bool has_old_read;
	bool has_test_match;
	bool alarm;
	int (*reply)(struct sim_onewire_slave *slave, s64 now, unsigned int index, u8 byte);
	void (*selected)(struct sim_onewire_slave *slave);
	void (*received)(struct sim_onewire_slave *slave, unsigned int place, bool bit);
	void (*reset)(struct sim_onewire_slave *slave, s64 now, s64 low, bool partial);
	u8 rom_command;

	s32 serial_low;
	s32 serial_high;
	s32 bad_rom;
	s32 matches;
	s32 resumes;

	/* private: */
	u64 rom;
	/* The serial number and @bad_rom from which @rom was computed. */
	u64 rom_source;
	/* The last Match ROM or search selected this chip, so Resume selects it again. */
	bool resumable;
	/* The chip was in overdrive before the current ROM command. */
	bool was_overdrive;
	/* The number of bits transferred, of the ROM or of @byte. */
	unsigned int bits;
	/* The position of @byte in the function command. */
	unsigned int index;
	u8 byte;
};

static_assert(offsetof(struct sim_onewire_slave, link) == 0);

/* Build a table of the slave's values and the given ones. The state must begin with the slave. */
#define SIM_ONEWIRE_VALUES(...) SIM_ONEWIRE_LINK_VALUES(					\
	SIM_VALUE("serial-low", struct sim_onewire_slave, serial_low, 0, SIM_SERIAL_HALF_MAX),	\
	SIM_VALUE("serial-high", struct sim_onewire_slave, serial_high, 0, SIM_SERIAL_HALF_MAX),\
	SIM_VALUE("bad-rom", struct sim_onewire_slave, bad_rom, 0, SIM_ONEWIRE_ROM_ZERO),	\
	SIM_COUNTER("matches", struct sim_onewire_slave, matches),				\
	SIM_COUNTER("resumes", struct sim_onewire_slave, resumes),				\
	__VA_ARGS__)

/* The polynomials x^8 + x^5 + x^4 + 1 and x^16 + x^15 + x^2 + 1, bit-reversed. */
#define SIM_ONEWIRE_CRC8		0x8c
#define SIM_ONEWIRE_CRC16		0xa001

static inline unsigned int sim_onewire_crc(unsigned int generator, unsigned int crc, u8 byte)
{
	unsigned int i;

	crc ^= byte;
	for (i = 0; i < 8; i++)
		crc = crc & 1 ? (crc >> 1) ^ generator : crc >> 1;

	return crc;
}

u64 sim_onewire_make_rom(u8 family, u64 serial, int defect);
int sim_onewire_setup(struct sim_onewire_slave *slave, struct sim_device *dev);
void sim_onewire_power_on(struct sim_onewire_slave *slave, s64 now);
void sim_onewire_restart(struct sim_onewire_slave *slave);
int sim_onewire_repeat(struct sim_onewire_slave *slave, u8 pattern);
void sim_onewire_continue(struct sim_onewire_slave *slave, u8 byte);

#endif /* FEWWIRE_SIM_ONEWIRE_ROM_H */
