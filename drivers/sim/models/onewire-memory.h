/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The common part of the 1-Wire memories: the programming time and injected faults.
 */
#ifndef FEWWIRE_SIM_ONEWIRE_MEMORY_H
#define FEWWIRE_SIM_ONEWIRE_MEMORY_H

#include <linux/bits.h>
#include <linux/limits.h>

#include "onewire-rom.h"

#define SIM_ONEWIRE_BLANK	0xff

/**
 * struct sim_onewire_memory - a chip with non-volatile memory
 * @slave: its ROM layer
 * @programmed: called if the line has stayed high for the whole of sim_onewire_program()
 * @worn: an injected fault: programming appears to succeed, but stores nothing
 * @bad_crcs: the number of further CRCs to send with a wrong bit
 * @bad_reads: the number of further memory reads whose first byte is sent with a wrong bit
 * @copies: counts completed programming cycles
 */
struct sim_onewire_memory {
	struct sim_onewire_slave slave;
	void (*programmed)(struct sim_onewire_memory *memory);

	s32 worn;
	s32 bad_crcs;
	s32 bad_reads;
	s32 copies;

	/* private: */
	s64 program_start;
	struct sim_event program_end;
};

static_assert(offsetof(struct sim_onewire_memory, slave) == 0);

/* Build a table of the memory's values and the given ones. The state must begin with it. */
#define SIM_ONEWIRE_MEMORY_VALUES(...) SIM_ONEWIRE_VALUES(				\
	SIM_VALUE("worn", struct sim_onewire_memory, worn, 0, 1),			\
	SIM_VALUE("bad-crcs", struct sim_onewire_memory, bad_crcs, 0, S32_MAX),		\
	SIM_VALUE("bad-reads", struct sim_onewire_memory, bad_reads, 0, S32_MAX),	\
	SIM_COUNTER("copies", struct sim_onewire_memory, copies),			\
	__VA_ARGS__)

/*
 * Consume one of the @left remaining faults and return a mask of the bit to flip, or return 0
 * if none remain. The bit changes each time, as it would with noise, so that two corrupted
 * reads in a row differ.
 */
static inline u8 sim_onewire_wrong_bit(s32 *left)
{
	if (!*left)
		return 0;

	return BIT(--*left % BITS_PER_BYTE);
}

/* Send ones until a reset. Returns SIM_ONEWIRE_DONE. */
static inline int sim_onewire_memory_end(struct sim_onewire_memory *memory)
{
	return sim_onewire_repeat(&memory->slave, 0xff);
}

int sim_onewire_program(struct sim_onewire_memory *memory, s64 now, u32 duration_ns);
int sim_onewire_memory_setup(struct sim_onewire_memory *memory, struct sim_device *dev,
			     u8 *cells, size_t size);

#endif /* FEWWIRE_SIM_ONEWIRE_MEMORY_H */
