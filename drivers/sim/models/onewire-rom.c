// SPDX-License-Identifier: GPL-2.0-only
/*
 * The ROM commands of a 1-Wire slave, and the byte transfer for the function command that
 * follows. The link's slot callback is the state of the state machine: each *_slot() function is
 * called at the end of a time slot, and sets up the next slot.
 */

#include <linux/bitops.h>
#include <linux/container_of.h>
#include <linux/limits.h>

#include "onewire-rom.h"

#define SIM_ONEWIRE_CRC_SHIFT	56

static struct sim_onewire_slave *to_slave(struct sim_onewire_link *link)
{
	return container_of(link, struct sim_onewire_slave, link);
}

/*
 * Return a 64-bit ROM code, with its first bit on the wire in bit 0. @defect is 0,
 * SIM_ONEWIRE_ROM_BAD_CRC or SIM_ONEWIRE_ROM_ZERO.
 */
u64 sim_onewire_make_rom(u8 family, u64 serial, int defect)
{
	u64 rom = serial << BITS_PER_BYTE | family;
	unsigned int shift;
	u8 crc = 0;

	if (defect == SIM_ONEWIRE_ROM_ZERO)
		return 0;

	for (shift = 0; shift < SIM_ONEWIRE_CRC_SHIFT; shift += BITS_PER_BYTE)
		crc = sim_onewire_crc(SIM_ONEWIRE_CRC8, crc, rom >> shift);
	if (defect == SIM_ONEWIRE_ROM_BAD_CRC)
		crc ^= 1;

	return rom | (u64)crc << SIM_ONEWIRE_CRC_SHIFT;
}

/* Recompute the ROM if simctl has changed it. Computing the CRC at every reset is too slow. */
static void sim_onewire_update_rom(struct sim_onewire_slave *slave)
{
	u64 serial = (u64)slave->serial_high << SIM_SERIAL_HALF_BITS | slave->serial_low;
	u64 source = serial << BITS_PER_BYTE | slave->bad_rom;
	u64 forced = slave->crc_ones >> BITS_PER_BYTE & ~serial;

	if (source == slave->rom_source)
		return;

	slave->rom_source = source;
	/* The CRC counts the bits in crc_ones as 1, as for a DS28E04's address pins. */
	slave->rom = sim_onewire_make_rom(slave->family, serial | forced, slave->bad_rom);
	slave->rom &= ~(forced << BITS_PER_BYTE);
}

static bool sim_onewire_rom_bit(const struct sim_onewire_slave *slave)
{
	return slave->rom >> slave->bits & 1;
}

/* Shift @bit into the current byte. Return true if the byte is complete. */
static bool sim_onewire_shift(struct sim_onewire_slave *slave, bool bit)
{
	slave->byte = slave->byte >> 1 | bit << 7;
	slave->bits = (slave->bits + 1) % BITS_PER_BYTE;

	return !slave->bits;
}

static void sim_onewire_repeat_slot(struct sim_onewire_link *link, s64 now, bool bit)
{
	struct sim_onewire_slave *slave = to_slave(link);

	slave->byte = ror8(slave->byte, 1);
	sim_onewire_send(link, slave->byte & 1);
}

/* Send @pattern repeatedly until a reset. Return SIM_ONEWIRE_DONE. */
int sim_onewire_repeat(struct sim_onewire_slave *slave, u8 pattern)
{
	slave->byte = pattern;
	slave->link.slot = sim_onewire_repeat_slot;
	sim_onewire_join_slots(&slave->link);
	sim_onewire_send(&slave->link, pattern & 1);

	return SIM_ONEWIRE_DONE;
}

static void sim_onewire_receive_slot(struct sim_onewire_link *link, s64 now, bool bit);
static void sim_onewire_send_slot(struct sim_onewire_link *link, s64 now, bool bit);

/* Resume a command by sending @byte, after reply() has returned SIM_ONEWIRE_DONE to pause it. */
void sim_onewire_continue(struct sim_onewire_slave *slave, u8 byte)
{
	slave->byte = byte;
	slave->link.slot = sim_onewire_send_slot;
	sim_onewire_join_slots(&slave->link);
	sim_onewire_send(&slave->link, byte & 1);
}

/* A byte of a function command is complete. Ask the model what comes next. */
static noinline void sim_onewire_next_byte(struct sim_onewire_slave *slave, s64 now)
{
	int reply = slave->reply(slave, now, slave->index++, slave->byte);

	if (reply == SIM_ONEWIRE_RECEIVE) {
		slave->link.slot = sim_onewire_receive_slot;
		sim_onewire_receive(&slave->link);
	} else if (reply != SIM_ONEWIRE_DONE) {
		slave->byte = reply;
		slave->link.slot = sim_onewire_send_slot;
		sim_onewire_send(&slave->link, reply & 1);
	}
}

static void sim_onewire_receive_slot(struct sim_onewire_link *link, s64 now, bool bit)
{
	struct sim_onewire_slave *slave = to_slave(link);

	if (unlikely(slave->received))
		slave->received(slave, slave->bits, bit);
	if (sim_onewire_shift(slave, bit))
		sim_onewire_next_byte(slave, now);
}

static void sim_onewire_send_slot(struct sim_onewire_link *link, s64 now, bool bit)
{
	struct sim_onewire_slave *slave = to_slave(link);

	if (sim_onewire_shift(slave, slave->byte & 1))
		sim_onewire_next_byte(slave, now);
	else
		sim_onewire_send(link, slave->byte & 1);
}

/* A ROM command has selected the chip. Receive a function command, if the part has any. */
static void sim_onewire_select(struct sim_onewire_slave *slave)
{
	if (!slave->reply) {
		sim_onewire_wait_reset(&slave->link);
		if (slave->selected)
			slave->selected(slave);
		return;
	}

	slave->bits = 0;
	slave->index = 0;
	slave->link.slot = sim_onewire_receive_slot;
	sim_onewire_receive(&slave->link);
}

static void sim_onewire_read_rom_slot(struct sim_onewire_link *link, s64 now, bool bit)
{
	struct sim_onewire_slave *slave = to_slave(link);

	if (++slave->bits == SIM_ONEWIRE_ROM_BITS)
		sim_onewire_select(slave);
	else
		sim_onewire_send(link, sim_onewire_rom_bit(slave));
}

static void sim_onewire_match_slot(struct sim_onewire_link *link, s64 now, bool bit)
{
	struct sim_onewire_slave *slave = to_slave(link);

	if (bit != sim_onewire_rom_bit(slave)) {
		/* A chip that Overdrive Match ROM does not address returns to its old speed. */
		if (link->overdrive && !slave->was_overdrive)
			sim_onewire_set_speed(link, false);
		sim_onewire_wait_reset(link);
	} else if (++slave->bits == SIM_ONEWIRE_ROM_BITS) {
		slave->resumable = slave->rom_command != SIM_ONEWIRE_TEST_MATCH;
		slave->matches += slave->resumable;
		sim_onewire_select(slave);
	}
}

static void sim_onewire_search_bit_slot(struct sim_onewire_link *link, s64 now, bool bit);

/*
 * A search takes three slots for each ROM bit: the slave sends the bit, sends its complement, and
 * receives the master's choice. Set up the first of them.
 */
static void sim_onewire_search_step(struct sim_onewire_slave *slave)
{
	slave->link.slot = sim_onewire_search_bit_slot;
	sim_onewire_send(&slave->link, sim_onewire_rom_bit(slave));
}

static void sim_onewire_search_choice_slot(struct sim_onewire_link *link, s64 now, bool bit)
{
	struct sim_onewire_slave *slave = to_slave(link);

	if (bit != sim_onewire_rom_bit(slave)) {
		sim_onewire_wait_reset(link);
	} else if (++slave->bits == SIM_ONEWIRE_ROM_BITS) {
		slave->resumable = true;
		sim_onewire_select(slave);
	} else {
		sim_onewire_search_step(slave);
	}
}

static void sim_onewire_search_complement_slot(struct sim_onewire_link *link, s64 now, bool bit)
{
	link->slot = sim_onewire_search_choice_slot;
	sim_onewire_receive(link);
}

static void sim_onewire_search_bit_slot(struct sim_onewire_link *link, s64 now, bool bit)
{
	link->slot = sim_onewire_search_complement_slot;
	sim_onewire_send(link, !sim_onewire_rom_bit(to_slave(link)));
}

/* Start a ROM command. Return false if the chip does not take part in it. */
static bool sim_onewire_rom_command(struct sim_onewire_slave *slave, u8 command)
{
	struct sim_onewire_link *link = &slave->link;

	slave->rom_command = command;
	slave->was_overdrive = link->overdrive;

	switch (command) {
	case SIM_ONEWIRE_READ_ROM_OLD:
		if (!slave->has_old_read)
			return false;
		fallthrough;
	case SIM_ONEWIRE_READ_ROM:
		link->slot = sim_onewire_read_rom_slot;
		sim_onewire_send(link, sim_onewire_rom_bit(slave));
		break;
	case SIM_ONEWIRE_OVERDRIVE_MATCH:
		if (!link->fast)
			return false;
		sim_onewire_set_speed(link, true);
		fallthrough;
	case SIM_ONEWIRE_MATCH_ROM:
		link->slot = sim_onewire_match_slot;
		break;
	case SIM_ONEWIRE_TEST_MATCH:
		if (!slave->has_test_match)
			return false;
		link->slot = sim_onewire_match_slot;
		break;
	case SIM_ONEWIRE_OVERDRIVE_SKIP:
		if (!link->fast)
			return false;
		sim_onewire_set_speed(link, true);
		fallthrough;
	case SIM_ONEWIRE_SKIP_ROM:
		sim_onewire_select(slave);
		break;
	case SIM_ONEWIRE_ALARM_SEARCH:
		if (!slave->alarm)
			return false;
		fallthrough;
	case SIM_ONEWIRE_SEARCH_ROM:
		sim_onewire_search_step(slave);
		break;
	case SIM_ONEWIRE_RESUME:
		if (!slave->has_resume || !slave->resumable)
			return false;
		slave->resumes++;
		sim_onewire_select(slave);
		return true;
	default:
		return false;
	}
	slave->resumable = false;

	return true;
}

static void sim_onewire_command_slot(struct sim_onewire_link *link, s64 now, bool bit)
{
	struct sim_onewire_slave *slave = to_slave(link);

	if (sim_onewire_shift(slave, bit) && !sim_onewire_rom_command(slave, slave->byte))
		sim_onewire_wait_reset(link);
}

static bool sim_onewire_rom_reset(struct sim_onewire_link *link, s64 now, s64 low)
{
	struct sim_onewire_slave *slave = to_slave(link);

	if (slave->reset)
		slave->reset(slave, now, low, slave->bits);

	sim_onewire_update_rom(slave);
	slave->bits = 0;
	link->slot = sim_onewire_command_slot;

	return true;
}

void sim_onewire_power_on(struct sim_onewire_slave *slave, s64 now)
{
	slave->resumable = false;
	sim_onewire_update_rom(slave);
	sim_onewire_link_power_on(&slave->link, now, true);
}

/* Restart after a brown-out, without a presence pulse. */
void sim_onewire_restart(struct sim_onewire_slave *slave)
{
	slave->resumable = false;
	sim_onewire_link_restart(&slave->link);
}

int sim_onewire_setup(struct sim_onewire_slave *slave, struct sim_device *dev)
{
	slave->rom_source = U64_MAX;
	slave->link.reset = sim_onewire_rom_reset;

	return sim_onewire_link_setup(&slave->link, dev);
}
