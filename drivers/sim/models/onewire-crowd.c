// SPDX-License-Identifier: GPL-2.0-only
/*
 * The ROM commands of a crowd of up to SIM_CROWD_MAX chips. Without function commands on top,
 * the members are DS1990As. Each member is a bit in a bitmap, so the cost of a slot does not
 * depend on their number.
 */

#include <linux/bitmap.h>
#include <linux/container_of.h>

#include "models.h"
#include "onewire-crowd.h"

#define SIM_CROWD_SERIAL_MASK	GENMASK_ULL(47, 0)

static struct sim_crowd *to_crowd(struct sim_onewire_link *link)
{
	return container_of(link, struct sim_crowd, link);
}

/* Return a pseudo-random serial number. Each step is invertible, so all members' numbers differ. */
static u64 sim_crowd_serial(u32 seed, unsigned int member)
{
	u64 serial = (u64)seed * SIM_CROWD_MAX + member + 1;
	unsigned int round;

	for (round = 0; round < 3; round++) {
		serial = serial * 0x9e3779b97f4bULL & SIM_CROWD_SERIAL_MASK;
		serial ^= serial >> 23;
	}

	return serial;
}

static void sim_crowd_generate_member(struct sim_crowd *crowd, unsigned int member, int defect)
{
	u64 serial = sim_crowd_serial(crowd->seed, member);
	u64 rom = sim_onewire_make_rom(crowd->family, serial, defect);
	unsigned int bit;

	crowd->roms[member] = cpu_to_le64(rom);
	for (bit = 0; bit < SIM_ONEWIRE_ROM_BITS; bit++, rom >>= 1)
		__assign_bit(member, crowd->zeros[bit], !(rom & 1));
}

/* Generate all ROMs. "bad-rom" applies to the first member only. */
static void sim_crowd_generate(struct sim_crowd *crowd)
{
	unsigned int member;

	for (member = 0; member < SIM_CROWD_MAX; member++)
		sim_crowd_generate_member(crowd, member, member ? 0 : crowd->bad_rom);
	crowd->cached_seed = crowd->seed;
	crowd->cached_bad_rom = crowd->bad_rom;
}

static void sim_crowd_update(struct sim_crowd *crowd)
{
	if (crowd->seed != crowd->cached_seed || crowd->bad_rom != crowd->cached_bad_rom)
		sim_crowd_generate(crowd);
}

static void sim_crowd_send_bit(struct sim_crowd *crowd)
{
	sim_onewire_send(&crowd->link, !bitmap_intersects(crowd->active, crowd->zeros[crowd->bits],
							  SIM_CROWD_MAX));
}

/* Deactivate the members whose next ROM bit is not @bit. Return true if any remain. */
static bool sim_crowd_filter(struct sim_crowd *crowd, bool bit)
{
	const unsigned long *zeros = crowd->zeros[crowd->bits++];

	if (bit)
		return bitmap_andnot(crowd->active, crowd->active, zeros, SIM_CROWD_MAX);

	return bitmap_and(crowd->active, crowd->active, zeros, SIM_CROWD_MAX);
}

static void sim_crowd_select(struct sim_crowd *crowd)
{
	if (crowd->select)
		crowd->select(crowd);
	else
		sim_onewire_wait_reset(&crowd->link);
}

static void sim_crowd_read_slot(struct sim_onewire_link *link, s64 now, bool bit)
{
	struct sim_crowd *crowd = to_crowd(link);

	if (++crowd->bits == SIM_ONEWIRE_ROM_BITS)
		sim_crowd_select(crowd);
	else
		sim_crowd_send_bit(crowd);
}

static void sim_crowd_match_slot(struct sim_onewire_link *link, s64 now, bool bit)
{
	struct sim_crowd *crowd = to_crowd(link);

	if (!sim_crowd_filter(crowd, bit)) {
		sim_onewire_wait_reset(link);
	} else if (crowd->bits == SIM_ONEWIRE_ROM_BITS) {
		crowd->matches++;
		sim_crowd_select(crowd);
	}
}

static void sim_crowd_bit_slot(struct sim_onewire_link *link, s64 now, bool bit);

static void sim_crowd_choice_slot(struct sim_onewire_link *link, s64 now, bool bit)
{
	struct sim_crowd *crowd = to_crowd(link);

	if (!sim_crowd_filter(crowd, bit)) {
		sim_onewire_wait_reset(link);
	} else if (crowd->bits == SIM_ONEWIRE_ROM_BITS) {
		sim_crowd_select(crowd);
	} else {
		link->slot = sim_crowd_bit_slot;
		sim_crowd_send_bit(crowd);
	}
}

static void sim_crowd_complement_slot(struct sim_onewire_link *link, s64 now, bool bit)
{
	link->slot = sim_crowd_choice_slot;
	sim_onewire_receive(link);
}

static void sim_crowd_bit_slot(struct sim_onewire_link *link, s64 now, bool bit)
{
	struct sim_crowd *crowd = to_crowd(link);

	link->slot = sim_crowd_complement_slot;
	sim_onewire_send(link, bitmap_subset(crowd->active, crowd->zeros[crowd->bits],
					     SIM_CROWD_MAX));
}

static void sim_crowd_command_slot(struct sim_onewire_link *link, s64 now, bool bit)
{
	struct sim_crowd *crowd = to_crowd(link);

	crowd->command = crowd->command >> 1 | bit << 7;
	if (++crowd->bits < BITS_PER_BYTE)
		return;

	crowd->bits = 0;
	switch (crowd->command) {
	case SIM_ONEWIRE_READ_ROM_OLD:
		if (crowd->family != SIM_DS1990_FAMILY) {
			sim_onewire_wait_reset(link);
			break;
		}
		fallthrough;
	case SIM_ONEWIRE_READ_ROM:
		link->slot = sim_crowd_read_slot;
		sim_crowd_send_bit(crowd);
		break;
	case SIM_ONEWIRE_MATCH_ROM:
		link->slot = sim_crowd_match_slot;
		break;
	case SIM_ONEWIRE_SKIP_ROM:
		sim_crowd_select(crowd);
		break;
	case SIM_ONEWIRE_ALARM_SEARCH:
		if (!crowd->filter_alarms || !crowd->filter_alarms(crowd, now)) {
			sim_onewire_wait_reset(link);
			break;
		}
		fallthrough;
	case SIM_ONEWIRE_SEARCH_ROM:
		link->slot = sim_crowd_bit_slot;
		sim_crowd_send_bit(crowd);
		break;
	default:
		sim_onewire_wait_reset(link);
	}
}

static bool sim_crowd_reset(struct sim_onewire_link *link, s64 now, s64 low)
{
	struct sim_crowd *crowd = to_crowd(link);

	sim_crowd_update(crowd);
	bitmap_zero(crowd->active, SIM_CROWD_MAX);
	bitmap_set(crowd->active, 0, crowd->count);
	crowd->bits = 0;
	link->slot = sim_crowd_command_slot;

	return crowd->count;
}

void sim_crowd_power_on(struct sim_device *dev, s64 now)
{
	struct sim_crowd *crowd = dev->state;

	sim_crowd_update(crowd);
	sim_onewire_link_power_on(&crowd->link, now, crowd->count);
}

int sim_crowd_setup(struct sim_device *dev, u8 family)
{
	struct sim_crowd *crowd = dev->state;

	crowd->family = family;
	crowd->link.standard = &sim_onewire_classic;
	crowd->link.reset = sim_crowd_reset;
	sim_crowd_generate(crowd);
	dev->memory = (u8 *)crowd->roms;
	dev->memory_size = sizeof(crowd->roms);

	return sim_onewire_link_setup(&crowd->link, dev);
}

static int sim_ds1990_crowd_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	return sim_crowd_setup(dev, SIM_DS1990_FAMILY);
}

static const struct sim_value sim_crowd_values[] = SIM_CROWD_VALUES({ });

const struct sim_model sim_crowd_models[] = {
	{
		.compatible = "fewwire,sim-onewire-crowd",
		.size = sizeof(struct sim_crowd),
		.values = sim_crowd_values,
		.setup = sim_ds1990_crowd_setup,
		.power_on = sim_crowd_power_on,
	},
	{ }
};
