// SPDX-License-Identifier: GPL-2.0-only
/*
 * The programming cycle of a 1-Wire EEPROM, during which the line must stay high to power it.
 */

#include <linux/container_of.h>
#include <linux/string.h>

#include "onewire-memory.h"

static void sim_onewire_program_end(struct sim_event *event, s64 now)
{
	struct sim_onewire_memory *memory =
		container_of(event, struct sim_onewire_memory, program_end);

	memory->copies++;
	memory->programmed(memory);
}

static void sim_onewire_program_aborted(struct sim_onewire_link *link, s64 now)
{
	struct sim_onewire_memory *memory =
		container_of(link, struct sim_onewire_memory, slave.link);

	sim_onewire_violation(link, now, "tPROG: line low while programming",
			      now - memory->program_start);
	sim_cancel(&memory->program_end);
}

/* Start programming. A falling edge aborts it. Return SIM_ONEWIRE_DONE. */
int sim_onewire_program(struct sim_onewire_memory *memory, s64 now, u32 duration_ns)
{
	memory->program_start = now;
	/* Finish 1 ns early, so that an edge that comes exactly on time is not a violation. */
	sim_schedule(&memory->program_end, now + duration_ns - 1);
	sim_onewire_expect_high(&memory->slave.link);

	return SIM_ONEWIRE_DONE;
}

/* Connect the data pin, erase @cells, and make them accessible to "simctl peek" and "poke". */
int sim_onewire_memory_setup(struct sim_onewire_memory *memory, struct sim_device *dev,
			     u8 *cells, size_t size)
{
	int ret;

	memory->slave.link.unexpected_fall = sim_onewire_program_aborted;
	ret = sim_onewire_setup(&memory->slave, dev);
	if (ret)
		return ret;

	sim_event_init(&memory->program_end, dev, sim_onewire_program_end);
	memset(cells, SIM_ONEWIRE_BLANK, size);
	dev->memory = cells;
	dev->memory_size = size;

	return 0;
}
