// SPDX-License-Identifier: GPL-2.0-only
/*
 * The DS2423 RAM with counters.
 */

#include <linux/bits.h>
#include <linux/container_of.h>
#include <linux/string.h>
#include <linux/time64.h>

#include "models.h"
#include "onewire-function.h"

#define SIM_DS2423_WRITE_SCRATCHPAD	0x0f
#define SIM_DS2423_COPY_SCRATCHPAD	0x5a
#define SIM_DS2423_READ_COUNTER		0xa5
#define SIM_DS2423_READ_SCRATCHPAD	0xaa
#define SIM_DS2423_READ_MEMORY		0xf0
#define SIM_DS2423_COPIED		0xaa

/* The E/S register: ending offset, partial byte, and authorization accepted. */
#define SIM_DS2423_ENDING		GENMASK(4, 0)
#define SIM_DS2423_PF			BIT(5)
#define SIM_DS2423_AA			BIT(7)

#define SIM_DS2423_SIZE			512
#define SIM_DS2423_PAGE			32
/* Two pages count their write cycles, and the last two count the inputs' pulses. */
#define SIM_DS2423_FIRST_COUNTED	12
#define SIM_DS2423_PAGE_A		14
#define SIM_DS2423_COUNTERS		4
/* A counter and 32 zero bits follow each page. */
#define SIM_DS2423_TRAILER		8

#define SIM_DS2423_COPY_NS		(30 * NSEC_PER_USEC)

struct sim_ds2423 {
	struct sim_function fn;
	s32 battery;
	s32 copies;
	u32 counters[SIM_DS2423_COUNTERS];
	u8 memory[SIM_DS2423_SIZE];
	u8 scratchpad[SIM_DS2423_PAGE];
	u16 target;
	u8 status;

	/* The command's position in the scratchpad, the registers or the trailer. */
	unsigned int offset;
	/* Write Scratchpad has received its address, and the scratchpad is not yet full. */
	bool filling;
	u64 trailer;
	struct sim_event copy_end;
};

static struct sim_ds2423 *to_ds2423(struct sim_function *fn)
{
	return container_of(fn, struct sim_ds2423, fn);
}

static int sim_ds2423_write_data(struct sim_function *fn, s64 now, u8 byte)
{
	struct sim_ds2423 *chip = to_ds2423(fn);

	chip->scratchpad[chip->offset] = byte;
	chip->status = chip->offset++;
	chip->filling = chip->offset < SIM_DS2423_PAGE;
	if (!chip->filling)
		return sim_function_send_crc(fn, sim_function_end);

	return sim_function_receive(fn, sim_ds2423_write_data);
}

static int sim_ds2423_write(struct sim_function *fn, s64 now, u8 byte)
{
	struct sim_ds2423 *chip = to_ds2423(fn);

	chip->target = fn->address % SIM_DS2423_SIZE;
	chip->offset = chip->target % SIM_DS2423_PAGE;
	chip->status = chip->offset;
	chip->filling = true;

	return sim_function_receive(fn, sim_ds2423_write_data);
}

static int sim_ds2423_read_scratchpad(struct sim_function *fn, s64 now, u8 byte)
{
	struct sim_ds2423 *chip = to_ds2423(fn);
	const u8 registers[] = { chip->target, chip->target >> 8, chip->status };
	unsigned int offset = chip->offset++;

	if (offset < sizeof(registers))
		return sim_function_send(fn, registers[offset], sim_ds2423_read_scratchpad);

	offset += chip->target % SIM_DS2423_PAGE - sizeof(registers);
	if (offset == SIM_DS2423_PAGE)
		return sim_function_end(fn, now, byte);

	return sim_function_send(fn, chip->scratchpad[offset], sim_ds2423_read_scratchpad);
}

static void sim_ds2423_copy_end(struct sim_event *event, s64 now)
{
	struct sim_ds2423 *chip = container_of(event, struct sim_ds2423, copy_end);

	sim_onewire_repeat(&chip->fn.slave, SIM_DS2423_COPIED);
}

static int sim_ds2423_authorize(struct sim_function *fn, s64 now, u8 byte)
{
	struct sim_ds2423 *chip = to_ds2423(fn);
	unsigned int page = chip->target / SIM_DS2423_PAGE;
	unsigned int first = chip->target % SIM_DS2423_PAGE;
	unsigned int last = chip->status & SIM_DS2423_ENDING;

	if (fn->address != chip->target || byte != chip->status)
		return sim_function_end(fn, now, byte);

	if (last >= first)
		memcpy(chip->memory + chip->target, chip->scratchpad + first, last - first + 1);
	if (page >= SIM_DS2423_FIRST_COUNTED && page < SIM_DS2423_PAGE_A)
		chip->counters[page - SIM_DS2423_FIRST_COUNTED]++;
	chip->status |= SIM_DS2423_AA;
	chip->copies++;
	sim_schedule(&chip->copy_end, now + SIM_DS2423_COPY_NS);

	return sim_function_end(fn, now, byte);
}

static int sim_ds2423_copy(struct sim_function *fn, s64 now, u8 byte)
{
	return sim_function_receive(fn, sim_ds2423_authorize);
}

static sim_function_step sim_ds2423_read_data;

static int sim_ds2423_read_trailer(struct sim_function *fn, s64 now, u8 byte)
{
	struct sim_ds2423 *chip = to_ds2423(fn);

	if (chip->offset == SIM_DS2423_TRAILER)
		return sim_function_send_crc(fn, sim_ds2423_read_data);

	return sim_function_send(fn, chip->trailer >> chip->offset++ * BITS_PER_BYTE,
				 sim_ds2423_read_trailer);
}

static int sim_ds2423_data_sent(struct sim_function *fn, s64 now, u8 byte)
{
	struct sim_ds2423 *chip = to_ds2423(fn);
	unsigned int page = fn->address++ / SIM_DS2423_PAGE;

	if (fn->command == SIM_DS2423_READ_MEMORY || fn->address % SIM_DS2423_PAGE)
		return sim_ds2423_read_data(fn, now, byte);

	chip->trailer = U32_MAX;
	if (page >= SIM_DS2423_FIRST_COUNTED)
		chip->trailer = chip->counters[page - SIM_DS2423_FIRST_COUNTED];
	chip->offset = 0;

	return sim_ds2423_read_trailer(fn, now, byte);
}

static int sim_ds2423_read_data(struct sim_function *fn, s64 now, u8 byte)
{
	if (fn->address == SIM_DS2423_SIZE)
		return sim_function_end(fn, now, byte);

	return sim_function_send(fn, to_ds2423(fn)->memory[fn->address], sim_ds2423_data_sent);
}

static int sim_ds2423_read(struct sim_function *fn, s64 now, u8 byte)
{
	fn->address %= SIM_DS2423_SIZE;
	to_ds2423(fn)->target = fn->address;

	return sim_ds2423_read_data(fn, now, byte);
}

static int sim_ds2423_command(struct sim_function *fn, s64 now, u8 byte)
{
	switch (byte) {
	case SIM_DS2423_WRITE_SCRATCHPAD:
		return sim_function_address(fn, sim_ds2423_write);
	case SIM_DS2423_READ_SCRATCHPAD:
		to_ds2423(fn)->offset = 0;
		return sim_ds2423_read_scratchpad(fn, now, byte);
	case SIM_DS2423_COPY_SCRATCHPAD:
		return sim_function_address(fn, sim_ds2423_copy);
	case SIM_DS2423_READ_MEMORY:
	case SIM_DS2423_READ_COUNTER:
		return sim_function_address(fn, sim_ds2423_read);
	default:
		return sim_function_wait_reset(fn);
	}
}

static void sim_ds2423_reset(struct sim_onewire_slave *slave, s64 now, s64 low, bool partial)
{
	struct sim_ds2423 *chip = container_of(slave, struct sim_ds2423, fn.slave);

	if (chip->filling && partial)
		chip->status |= SIM_DS2423_PF;
	chip->filling = false;
}

static void sim_ds2423_power_on(struct sim_function *fn, s64 now)
{
	struct sim_ds2423 *chip = to_ds2423(fn);

	sim_cancel(&chip->copy_end);
	chip->filling = false;
	if (chip->battery)
		return;

	memset(chip->counters, 0, sizeof(chip->counters));
	memset(chip->memory, 0, sizeof(chip->memory));
	memset(chip->scratchpad, 0, sizeof(chip->scratchpad));
	chip->target = 0;
	chip->status = 0;
}

static int sim_ds2423_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct sim_ds2423 *chip = dev->state;
	int ret;

	ret = sim_function_setup(dev);
	if (ret)
		return ret;

	sim_event_init(&chip->copy_end, dev, sim_ds2423_copy_end);
	chip->battery = 1;
	chip->fn.slave.reset = sim_ds2423_reset;
	dev->memory = chip->memory;
	dev->memory_size = sizeof(chip->memory);

	return 0;
}

static_assert(offsetof(struct sim_ds2423, fn) == 0);

#define SIM_DS2423_COUNTER(name, n) \
	SIM_VALUE(name, struct sim_ds2423, counters[n], S32_MIN, S32_MAX)

static const struct sim_value sim_ds2423_values[] =
	SIM_FUNCTION_VALUES(SIM_DS2423_COUNTER("counter-12", 0),
			    SIM_DS2423_COUNTER("counter-13", 1),
			    SIM_DS2423_COUNTER("counter-a", 2),
			    SIM_DS2423_COUNTER("counter-b", 3),
			    SIM_VALUE("battery", struct sim_ds2423, battery, 0, 1),
			    SIM_COUNTER("copies", struct sim_ds2423, copies),
			    { });

static const struct sim_function_part sim_ds2423_part = {
	.family = 0x1d,
	.standard = &sim_onewire_classic,
	.fast = &sim_onewire_classic_overdrive,
	.command = sim_ds2423_command,
	.power_on = sim_ds2423_power_on,
};

const struct sim_model sim_ds2423_models[] = {
	{
		.compatible = "fewwire,sim-ds2423",
		.size = sizeof(struct sim_ds2423),
		.data = &sim_ds2423_part,
		.values = sim_ds2423_values,
		.setup = sim_ds2423_setup,
		.power_on = sim_function_power_on,
		.changed = sim_function_changed,
	},
	{ }
};
