// SPDX-License-Identifier: GPL-2.0-only
/*
 * The DS2502: 128 bytes of EPROM, with the switch that puts 12 V on the line to program it.
 */

#include <linux/bits.h>
#include <linux/container_of.h>
#include <linux/time64.h>

#include "models.h"
#include "onewire-memory.h"

#define SIM_DS2502_FAMILY		0x09

#define SIM_DS2502_WRITE_MEMORY		0x0f
#define SIM_DS2502_WRITE_STATUS		0x55
#define SIM_DS2502_READ_STATUS		0xaa
#define SIM_DS2502_READ_DATA		0xc3
#define SIM_DS2502_READ_MEMORY		0xf0

#define SIM_DS2502_PAGE			32
#define SIM_DS2502_DATA_SIZE		128
#define SIM_DS2502_STATUS_SIZE		8
/* The model keeps the status bytes after the data. The first holds the write-protect bits. */
#define SIM_DS2502_STATUS		SIM_DS2502_DATA_SIZE
#define SIM_DS2502_SIZE			(SIM_DS2502_STATUS + SIM_DS2502_STATUS_SIZE)

#define SIM_DS2502_PULSE_MIN_NS		(480 * NSEC_PER_USEC)
#define SIM_DS2502_PULSE_MAX_NS		(5000 * NSEC_PER_USEC)

/* The state says which byte is being transferred. */
enum sim_ds2502_state {
	SIM_DS2502_COMMAND,
	SIM_DS2502_TA1,
	SIM_DS2502_TA2,
	SIM_DS2502_READ_BYTE,
	SIM_DS2502_READ_CRC,
	SIM_DS2502_WRITE_BYTE,
	SIM_DS2502_WRITE_CRC,
	SIM_DS2502_VERIFY,
};

struct sim_ds2502 {
	struct sim_onewire_memory memory;
	struct sim_pin gate;
	s32 vpp_switch;
	s32 stray_pulses;
	u8 cells[SIM_DS2502_SIZE];

	enum sim_ds2502_state state;
	u8 command;
	/* The area that the command accesses (data or status), and the address within it. */
	u8 base;
	u8 size;
	u8 address;
	u8 crc;
	u8 scratchpad;
	bool data_sent;
	/* The start of the last slot of the CRC that precedes a program pulse. */
	s64 crc_fall;
	bool pulsing;
	s64 pulse_start;
};

static struct sim_ds2502 *to_ds2502(struct sim_onewire_slave *slave)
{
	return container_of(slave, struct sim_ds2502, memory.slave);
}

static u8 *sim_ds2502_cell(struct sim_ds2502 *chip)
{
	return &chip->cells[chip->base + chip->address];
}

static void sim_ds2502_program(struct sim_ds2502 *chip)
{
	bool open = chip->base == SIM_DS2502_STATUS ||
		    chip->cells[SIM_DS2502_STATUS] & BIT(chip->address / SIM_DS2502_PAGE);

	chip->memory.copies++;
	if (open && !chip->memory.worn)
		*sim_ds2502_cell(chip) &= chip->scratchpad;
	sim_onewire_continue(&chip->memory.slave, *sim_ds2502_cell(chip));
}

static void sim_ds2502_pulse_end(struct sim_ds2502 *chip, s64 now)
{
	s64 fall = sim_onewire_last_fall(&chip->memory.slave.link);
	s64 length = now - chip->pulse_start;
	struct sim_device *dev = chip->gate.dev;

	if (fall >= chip->pulse_start) {
		sim_violation(dev, now, "tPP: line low during a program pulse",
			      fall - chip->pulse_start);
		return;
	}

	if (chip->state != SIM_DS2502_VERIFY || fall != chip->crc_fall) {
		chip->stray_pulses++;
		return;
	}

	if (length < SIM_DS2502_PULSE_MIN_NS) {
		sim_violation(dev, now, "tPP: program pulse too short", length);
		return;
	}

	if (length > SIM_DS2502_PULSE_MAX_NS)
		sim_violation(dev, now, "tPP: program pulse too long", length);
	sim_ds2502_program(chip);
}

/* The switch conducts while its gate is low. */
static void sim_ds2502_gate_edge(struct sim_pin *pin, s64 now, bool level)
{
	struct sim_ds2502 *chip = container_of(pin, struct sim_ds2502, gate);

	if (level && chip->pulsing)
		sim_ds2502_pulse_end(chip, now);
	chip->pulsing = !level && chip->vpp_switch;
	chip->pulse_start = now;
}

static void sim_ds2502_add_to_crc(struct sim_ds2502 *chip, u8 byte)
{
	chip->crc = sim_onewire_crc(SIM_ONEWIRE_CRC8, chip->crc, byte);
}

/* Return the CRC as the next byte to send, restart it, and enter @state. */
static int sim_ds2502_send_crc(struct sim_ds2502 *chip, enum sim_ds2502_state state)
{
	u8 crc = chip->crc;

	chip->state = state;
	chip->crc = 0;

	return crc ^ sim_onewire_wrong_bit(&chip->memory.bad_crcs);
}

static int sim_ds2502_send_cell(struct sim_ds2502 *chip)
{
	u8 byte = *sim_ds2502_cell(chip);

	sim_ds2502_add_to_crc(chip, byte);
	if (!chip->data_sent)
		byte ^= sim_onewire_wrong_bit(&chip->memory.bad_reads);
	chip->data_sent = true;
	chip->state = SIM_DS2502_READ_BYTE;

	return byte;
}

static int sim_ds2502_receive(struct sim_ds2502 *chip, enum sim_ds2502_state state)
{
	if (state == SIM_DS2502_WRITE_BYTE && chip->address >= chip->size)
		return sim_onewire_memory_end(&chip->memory);

	chip->state = state;

	return SIM_ONEWIRE_RECEIVE;
}

static int sim_ds2502_command(struct sim_ds2502 *chip, u8 command)
{
	switch (command) {
	case SIM_DS2502_WRITE_MEMORY:
	case SIM_DS2502_READ_DATA:
	case SIM_DS2502_READ_MEMORY:
		chip->base = 0;
		chip->size = SIM_DS2502_DATA_SIZE;
		break;
	case SIM_DS2502_WRITE_STATUS:
	case SIM_DS2502_READ_STATUS:
		chip->base = SIM_DS2502_STATUS;
		chip->size = SIM_DS2502_STATUS_SIZE;
		break;
	default:
		sim_onewire_wait_reset(&chip->memory.slave.link);
		return SIM_ONEWIRE_DONE;
	}

	chip->command = command;
	chip->data_sent = false;
	chip->crc = 0;
	sim_ds2502_add_to_crc(chip, command);

	return sim_ds2502_receive(chip, SIM_DS2502_TA1);
}

static int sim_ds2502_reply(struct sim_onewire_slave *slave, s64 now, unsigned int index, u8 byte)
{
	struct sim_ds2502 *chip = to_ds2502(slave);

	switch (chip->state) {
	case SIM_DS2502_COMMAND:
		return sim_ds2502_command(chip, byte);
	case SIM_DS2502_TA1:
		/* The CRC covers only the seven stored bits, so a higher address mismatches. */
		chip->address = byte % SIM_DS2502_DATA_SIZE;
		sim_ds2502_add_to_crc(chip, chip->address);
		return sim_ds2502_receive(chip, SIM_DS2502_TA2);
	case SIM_DS2502_TA2:
		sim_ds2502_add_to_crc(chip, 0);
		if (chip->command == SIM_DS2502_WRITE_MEMORY ||
		    chip->command == SIM_DS2502_WRITE_STATUS)
			return sim_ds2502_receive(chip, SIM_DS2502_WRITE_BYTE);
		return sim_ds2502_send_crc(chip, SIM_DS2502_READ_CRC);
	case SIM_DS2502_READ_BYTE:
		chip->address++;
		if (chip->address == chip->size ||
		    (chip->command == SIM_DS2502_READ_DATA && !(chip->address % SIM_DS2502_PAGE)))
			return sim_ds2502_send_crc(chip, SIM_DS2502_READ_CRC);
		return sim_ds2502_send_cell(chip);
	case SIM_DS2502_READ_CRC:
		if (chip->address >= chip->size)
			return sim_onewire_memory_end(&chip->memory);
		return sim_ds2502_send_cell(chip);
	case SIM_DS2502_WRITE_BYTE:
		chip->scratchpad = byte;
		sim_ds2502_add_to_crc(chip, byte);
		return sim_ds2502_send_crc(chip, SIM_DS2502_WRITE_CRC);
	case SIM_DS2502_WRITE_CRC:
		chip->state = SIM_DS2502_VERIFY;
		chip->crc_fall = sim_onewire_last_fall(&slave->link);
		return *sim_ds2502_cell(chip);
	default:
		/* The new address is loaded into the CRC generator, and not shifted in. */
		chip->crc = ++chip->address;
		return sim_ds2502_receive(chip, SIM_DS2502_WRITE_BYTE);
	}
}

static void sim_ds2502_reset(struct sim_onewire_slave *slave, s64 now, s64 low, bool partial)
{
	to_ds2502(slave)->state = SIM_DS2502_COMMAND;
}

static void sim_ds2502_power_on(struct sim_device *dev, s64 now)
{
	struct sim_ds2502 *chip = dev->state;

	chip->state = SIM_DS2502_COMMAND;
	chip->pulsing = false;
	sim_onewire_power_on(&chip->memory.slave, now);
}

static int sim_ds2502_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct sim_ds2502 *chip = dev->state;
	struct sim_onewire_slave *slave = &chip->memory.slave;
	int ret;

	ret = sim_pin_init(&chip->gate, dev, sim_ds2502_gate_edge);
	if (ret)
		return ret;

	chip->gate.predictable = true;
	slave->family = SIM_DS2502_FAMILY;
	slave->reply = sim_ds2502_reply;
	slave->reset = sim_ds2502_reset;
	slave->link.standard = &sim_onewire_classic;
	ret = sim_onewire_memory_setup(&chip->memory, dev, chip->cells, sizeof(chip->cells));
	if (ret)
		return ret;

	/* The factory programs the last status byte. */
	chip->cells[SIM_DS2502_SIZE - 1] = 0;

	return 0;
}

static_assert(offsetof(struct sim_ds2502, memory) == 0);

static const struct sim_value sim_ds2502_values[] =
	SIM_ONEWIRE_MEMORY_VALUES(SIM_VALUE("vpp-switch", struct sim_ds2502, vpp_switch, 0, 1),
				  SIM_COUNTER("stray-pulses", struct sim_ds2502, stray_pulses),
				  { });

const struct sim_model sim_ds2502_models[] = {
	{
		.compatible = "fewwire,sim-ds2502",
		.size = sizeof(struct sim_ds2502),
		.values = sim_ds2502_values,
		.setup = sim_ds2502_setup,
		.power_on = sim_ds2502_power_on,
	},
	{ }
};
