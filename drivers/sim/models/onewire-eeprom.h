/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The common part of the 1-Wire EEPROMs that have the registers TA1, TA2 and E/S. A model of a
 * chip with further commands builds on it.
 */
#ifndef FEWWIRE_SIM_ONEWIRE_EEPROM_H
#define FEWWIRE_SIM_ONEWIRE_EEPROM_H

#include "onewire-memory.h"

/* The indices of a command's bytes. The command byte has index 0. */
#define SIM_DS243X_TA1		1
#define SIM_DS243X_TA2		2
#define SIM_DS243X_ES		3

#define SIM_DS243X_PAGE		32
#define SIM_DS28EC20_SIZE	0xa40

/**
 * struct sim_ds243x_registers - the layout of a part's write-protection registers
 * @start: the address of the first protection byte, which is also the size of the data
 * @block: the number of data bytes that each protection byte covers
 * @block_lock: the address of the byte that forbids copies to write-protected blocks
 * @page_lock: the address of the byte that forbids copies to the register page
 * @factory: the address of the factory byte. It and the bytes above it are read-only.
 * @user_bytes: the number of bytes after @factory that are writable after all, unless the
 *	factory byte locks them
 * @end: a copy to this address or above is refused
 */
struct sim_ds243x_registers {
	u16 start;
	u16 block;
	u16 block_lock;
	u16 page_lock;
	u16 factory;
	u16 user_bytes;
	u16 end;
};

/**
 * struct sim_ds243x_part - the differences between the parts
 * @family: its family code
 * @size: the number of bytes that Read Memory can read
 * @address_mask: the bits of an address that the part keeps
 * @last: the last offset in the scratchpad, which is also the mask for an offset
 * @has_resume: the part supports Resume
 * @whole_rows: the part copies only a full scratchpad
 * @reads_to_ending: Read Scratchpad stops at the ending offset
 * @reads_with_crc: Read Scratchpad ends with a CRC
 * @reads_move_target: Read Memory loads TA1 and TA2
 * @extended: the part has Extended Read Memory and the BS flag, and also sets its PF flag after
 *	an incomplete address
 * @program_ns: the time that a copy takes
 * @registers: its register page, or NULL
 * @standard: its limits at standard speed
 * @fast: its limits at overdrive speed
 */
struct sim_ds243x_part {
	u8 family;
	u16 size;
	u16 address_mask;
	u8 last;
	bool has_resume;
	bool whole_rows;
	bool reads_to_ending;
	bool reads_with_crc;
	bool reads_move_target;
	bool extended;
	u32 program_ns;
	const struct sim_ds243x_registers *registers;
	const struct sim_onewire_limits *standard;
	const struct sim_onewire_limits *fast;
};

struct sim_ds243x {
	struct sim_onewire_memory memory;
	const struct sim_ds243x_part *part;

	u16 target;
	u8 status;
	bool bad_sequence;
	u8 scratchpad[SIM_DS243X_PAGE];
	u8 cells[SIM_DS28EC20_SIZE];

	u8 command;
	/* The address that came with the command. */
	u16 address;
	u16 crc;
	/* Write Scratchpad has received its address, and the scratchpad is not yet full. */
	bool filling;
};

static_assert(offsetof(struct sim_ds243x, memory) == 0);

static inline void sim_ds243x_add_to_crc(struct sim_ds243x *chip, u8 byte)
{
	chip->crc = sim_onewire_crc(SIM_ONEWIRE_CRC16, chip->crc, byte);
}

u8 sim_ds243x_crc_byte(struct sim_ds243x *chip, bool high);
void sim_ds243x_parse_header(struct sim_ds243x *chip, unsigned int index, u8 byte);
int sim_ds243x_reply(struct sim_onewire_slave *slave, s64 now, unsigned int index, u8 byte);
void sim_ds243x_power_on(struct sim_device *dev, s64 now);
int sim_ds243x_setup(struct sim_device *dev, struct fwnode_handle *node);

#endif /* FEWWIRE_SIM_ONEWIRE_EEPROM_H */
