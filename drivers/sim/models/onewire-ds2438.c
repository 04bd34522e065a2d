// SPDX-License-Identifier: GPL-2.0-only
/*
 * The DS2438 smart battery monitor.
 *
 * The current, its accumulators and the elapsed time are computed lazily, when they are
 * accessed.
 */

#include <linux/bitfield.h>
#include <linux/bitops.h>
#include <linux/container_of.h>
#include <linux/math.h>
#include <linux/math64.h>
#include <linux/minmax.h>
#include <linux/string.h>
#include <linux/time64.h>

#include "models.h"
#include "onewire-function.h"

#define SIM_DS2438_CONVERT_T		0x44
#define SIM_DS2438_COPY			0x48
#define SIM_DS2438_WRITE		0x4e
#define SIM_DS2438_CONVERT_V		0xb4
#define SIM_DS2438_RECALL		0xb8
#define SIM_DS2438_READ			0xbe

#define SIM_DS2438_PAGES		8
#define SIM_DS2438_PAGE			8

/* Addresses in the memory. */
#define SIM_DS2438_STATUS		0x00
#define SIM_DS2438_TEMPERATURE		0x01
#define SIM_DS2438_VOLTAGE		0x03
#define SIM_DS2438_CURRENT		0x05
#define SIM_DS2438_THRESHOLD		0x07
#define SIM_DS2438_ETM			0x08
#define SIM_DS2438_ICA			0x0c
#define SIM_DS2438_OFFSET		0x0d
#define SIM_DS2438_RESERVED		0x0f
#define SIM_DS2438_TIMESTAMPS		0x10
#define SIM_DS2438_CCA			0x3c
#define SIM_DS2438_DCA			0x3e

/* The Status/Configuration register. */
#define SIM_DS2438_IAD			BIT(0)
#define SIM_DS2438_CA			BIT(1)
#define SIM_DS2438_AD			BIT(3)
#define SIM_DS2438_CONFIGURATION	GENMASK(3, 0)
#define SIM_DS2438_TB			BIT(4)
#define SIM_DS2438_NVB			BIT(5)
#define SIM_DS2438_ADB			BIT(6)

#define SIM_DS2438_TH			GENMASK(7, 6)
/* The temperature and the offset begin at this bit of their registers. */
#define SIM_DS2438_LSB			3
#define SIM_DS2438_OFFSET_SIGN		12
#define SIM_DS2438_STEPS_PER_DEGREE	32
#define SIM_DS2438_MV_PER_STEP		10
#define SIM_DS2438_STEPS_PER_VOLT	4096
#define SIM_DS2438_CURRENT_MAX		1023

/*
 * One count of ICA is 0.4882 mVh, and one of CCA or DCA 15.625 mVh. These are the base-2
 * logarithms of those charges, in units of one current step for one measurement.
 */
#define SIM_DS2438_ICA_SHIFT		18
#define SIM_DS2438_CCA_SHIFT		23

#define SIM_DS2438_CURRENT_NS		27460000
#define SIM_DS2438_BUSY_NS		(10 * NSEC_PER_MSEC)

struct sim_ds2438 {
	struct sim_function fn;
	s32 temperature;
	s32 vdd_mv;
	s32 vad_mv;
	s32 vsens_uv;
	s32 convert_percent;
	s32 brown_outs;
	s32 conversions;
	s32 copies;

	u8 memory[SIM_DS2438_PAGES * SIM_DS2438_PAGE];
	u8 scratchpads[SIM_DS2438_PAGES][SIM_DS2438_PAGE];
	u8 page;
	u8 offset;
	u8 crc;

	struct sim_event temperature_end;
	struct sim_event voltage_end;
	struct sim_event copy_end;
	/* The busy flag that read slots report, or 0. */
	u8 polled;
	/* The AD bit that is in effect, and its value at the start of the conversion. */
	bool vdd_selected;
	bool converting_vdd;

	s64 last_second;
	s64 last_current;
	/* The fractional parts of the accumulators. */
	u32 ica_fraction;
	u32 cca_fraction;
	u32 dca_fraction;
};

static struct sim_ds2438 *to_ds2438(struct sim_function *fn)
{
	return container_of(fn, struct sim_ds2438, fn);
}

static u32 sim_ds2438_get(const struct sim_ds2438 *chip, unsigned int address, unsigned int size)
{
	u32 value = 0;

	while (size--)
		value = value << BITS_PER_BYTE | chip->memory[address + size];

	return value;
}

static void sim_ds2438_put(struct sim_ds2438 *chip, unsigned int address, unsigned int size,
			   u32 value)
{
	for (; size--; value >>= BITS_PER_BYTE)
		chip->memory[address++] = value;
}

/* Add @charge to an accumulator of @size bytes, which saturates at both ends of its range. */
static void sim_ds2438_accumulate(struct sim_ds2438 *chip, unsigned int address, unsigned int size,
				  u32 *fraction, unsigned int shift, s64 charge)
{
	s64 total = ((s64)sim_ds2438_get(chip, address, size) << shift) + *fraction + charge;

	total = clamp_t(s64, total, 0, BIT_ULL(size * BITS_PER_BYTE + shift) - 1);
	*fraction = total & (BIT(shift) - 1);
	sim_ds2438_put(chip, address, size, total >> shift);
}

static void sim_ds2438_measure_current(struct sim_ds2438 *chip, s64 measurements)
{
	unsigned int threshold = FIELD_GET(SIM_DS2438_TH, chip->memory[SIM_DS2438_THRESHOLD]);
	int steps = DIV_ROUND_CLOSEST(chip->vsens_uv * SIM_DS2438_STEPS_PER_VOLT, 1000000);
	u32 offset = sim_ds2438_get(chip, SIM_DS2438_OFFSET, 2);
	s64 charge;

	steps += sign_extend32(offset, SIM_DS2438_OFFSET_SIGN) >> SIM_DS2438_LSB;
	steps = clamp(steps, -SIM_DS2438_CURRENT_MAX - 1, SIM_DS2438_CURRENT_MAX);
	sim_ds2438_put(chip, SIM_DS2438_CURRENT, 2, steps);
	if (threshold && abs(steps) <= 1 << threshold)
		return;

	charge = steps * measurements;
	sim_ds2438_accumulate(chip, SIM_DS2438_ICA, 1, &chip->ica_fraction, SIM_DS2438_ICA_SHIFT,
			      charge);
	if (!(chip->memory[SIM_DS2438_STATUS] & SIM_DS2438_CA))
		return;

	if (charge > 0)
		sim_ds2438_accumulate(chip, SIM_DS2438_CCA, 2, &chip->cca_fraction,
				      SIM_DS2438_CCA_SHIFT, charge);
	else
		sim_ds2438_accumulate(chip, SIM_DS2438_DCA, 2, &chip->dca_fraction,
				      SIM_DS2438_CCA_SHIFT, -charge);
}

static void sim_ds2438_catch_up(struct sim_ds2438 *chip, s64 now)
{
	s64 measurements = div_s64(now - chip->last_current, SIM_DS2438_CURRENT_NS);
	s64 seconds = div_s64(now - chip->last_second, NSEC_PER_SEC);

	chip->last_second += seconds * NSEC_PER_SEC;
	sim_ds2438_put(chip, SIM_DS2438_ETM, 4, sim_ds2438_get(chip, SIM_DS2438_ETM, 4) + seconds);

	chip->last_current += measurements * SIM_DS2438_CURRENT_NS;
	if (!(chip->memory[SIM_DS2438_STATUS] & SIM_DS2438_IAD))
		chip->last_current = now;
	else if (measurements)
		sim_ds2438_measure_current(chip, measurements);
}

static int sim_ds2438_start(struct sim_ds2438 *chip, struct sim_event *end, u8 flag, s64 when)
{
	chip->memory[SIM_DS2438_STATUS] |= flag;
	chip->polled = flag;
	/* Finish 1 ns early, so that a slot that comes exactly on time sees the result. */
	sim_schedule(end, when - 1);

	return sim_onewire_repeat(&chip->fn.slave, 0x00);
}

static void sim_ds2438_finish(struct sim_ds2438 *chip, u8 flag)
{
	chip->memory[SIM_DS2438_STATUS] &= ~flag;
	if (chip->polled == flag)
		sim_onewire_repeat(&chip->fn.slave, 0xff);
}

static int sim_ds2438_convert(struct sim_ds2438 *chip, struct sim_event *end, u8 flag, s64 now)
{
	s64 duration = (s64)(SIM_DS2438_BUSY_NS / 100) * chip->convert_percent;

	return sim_ds2438_start(chip, end, flag, now + duration);
}

static void sim_ds2438_converted(struct sim_ds2438 *chip, s64 now, u8 flag, unsigned int address,
				 int result)
{
	if (chip->brown_outs) {
		chip->brown_outs--;
		sim_function_brown_out(&chip->fn, now);
		return;
	}

	sim_ds2438_put(chip, address, 2, result);
	chip->conversions++;
	sim_ds2438_finish(chip, flag);
}

static void sim_ds2438_temperature_end(struct sim_event *event, s64 now)
{
	struct sim_ds2438 *chip = container_of(event, struct sim_ds2438, temperature_end);
	int steps = DIV_ROUND_CLOSEST(chip->temperature * SIM_DS2438_STEPS_PER_DEGREE, 1000);

	sim_ds2438_converted(chip, now, SIM_DS2438_TB, SIM_DS2438_TEMPERATURE,
			     steps * (1 << SIM_DS2438_LSB));
}

static void sim_ds2438_voltage_end(struct sim_event *event, s64 now)
{
	struct sim_ds2438 *chip = container_of(event, struct sim_ds2438, voltage_end);
	int mv = chip->converting_vdd ? chip->vdd_mv : chip->vad_mv;

	sim_ds2438_converted(chip, now, SIM_DS2438_ADB, SIM_DS2438_VOLTAGE,
			     DIV_ROUND_CLOSEST(mv, SIM_DS2438_MV_PER_STEP));
}

static void sim_ds2438_copy_end(struct sim_event *event, s64 now)
{
	sim_ds2438_finish(container_of(event, struct sim_ds2438, copy_end), SIM_DS2438_NVB);
}

/* Return the mask of the bits at @address that Copy Scratchpad changes. */
static u8 sim_ds2438_writable(unsigned int address)
{
	switch (address) {
	case SIM_DS2438_STATUS:
		return SIM_DS2438_CONFIGURATION;
	case SIM_DS2438_TEMPERATURE ... SIM_DS2438_CURRENT + 1:
	case SIM_DS2438_RESERVED:
		return 0;
	case SIM_DS2438_THRESHOLD:
		return SIM_DS2438_TH;
	default:
		return 0xff;
	}
}

static int sim_ds2438_copy(struct sim_ds2438 *chip, s64 now)
{
	u32 offset = sim_ds2438_get(chip, SIM_DS2438_OFFSET, 2);
	u8 status = chip->memory[SIM_DS2438_STATUS];
	unsigned int i;

	if (status & SIM_DS2438_NVB) {
		sim_function_violation(&chip->fn, now, "Copy Scratchpad while NVB is set",
				       chip->page);
		return sim_function_wait_reset(&chip->fn);
	}

	sim_ds2438_catch_up(chip, now);
	for (i = 0; i < SIM_DS2438_PAGE; i++) {
		unsigned int address = chip->page * SIM_DS2438_PAGE + i;
		u8 mask = sim_ds2438_writable(address);

		chip->memory[address] &= ~mask;
		chip->memory[address] |= chip->scratchpads[chip->page][i] & mask;
	}
	chip->copies++;

	if (status & SIM_DS2438_IAD && offset != sim_ds2438_get(chip, SIM_DS2438_OFFSET, 2))
		sim_function_violation(&chip->fn, now, "offset changed while IAD is set", status);
	if (status & SIM_DS2438_IAD && status & SIM_DS2438_CA &&
	    chip->page == SIM_DS2438_CCA / SIM_DS2438_PAGE)
		sim_function_violation(&chip->fn, now, "page 7 written while IAD and CA are set",
				       status);

	return sim_ds2438_start(chip, &chip->copy_end, SIM_DS2438_NVB, now + SIM_DS2438_BUSY_NS);
}

static int sim_ds2438_write(struct sim_function *fn, s64 now, u8 byte)
{
	struct sim_ds2438 *chip = to_ds2438(fn);

	if (!chip->page && chip->offset == SIM_DS2438_STATUS)
		chip->vdd_selected = byte & SIM_DS2438_AD;
	chip->scratchpads[chip->page][chip->offset++] = byte;
	if (chip->offset == SIM_DS2438_PAGE)
		return sim_function_wait_reset(fn);

	return sim_function_receive(fn, sim_ds2438_write);
}

static int sim_ds2438_read(struct sim_function *fn, s64 now, u8 byte)
{
	struct sim_ds2438 *chip = to_ds2438(fn);

	if (chip->offset == SIM_DS2438_PAGE)
		return sim_function_send(fn, chip->crc, sim_function_end);

	byte = chip->scratchpads[chip->page][chip->offset++];
	chip->crc = sim_onewire_crc(SIM_ONEWIRE_CRC8, chip->crc, byte);

	return sim_function_send(fn, byte, sim_ds2438_read);
}

static int sim_ds2438_page(struct sim_function *fn, s64 now, u8 byte)
{
	struct sim_ds2438 *chip = to_ds2438(fn);

	if (byte >= SIM_DS2438_PAGES) {
		sim_function_violation(fn, now, "no such page", byte);
		return sim_function_wait_reset(fn);
	}

	chip->page = byte;
	chip->offset = 0;
	chip->crc = 0;
	switch (fn->command) {
	case SIM_DS2438_WRITE:
		return sim_function_receive(fn, sim_ds2438_write);
	case SIM_DS2438_READ:
		return sim_ds2438_read(fn, now, byte);
	case SIM_DS2438_COPY:
		return sim_ds2438_copy(chip, now);
	default:
		sim_ds2438_catch_up(chip, now);
		memcpy(chip->scratchpads[byte], &chip->memory[byte * SIM_DS2438_PAGE],
		       SIM_DS2438_PAGE);
		if (!byte)
			chip->vdd_selected = chip->memory[SIM_DS2438_STATUS] & SIM_DS2438_AD;
		return sim_function_wait_reset(fn);
	}
}

static int sim_ds2438_command(struct sim_function *fn, s64 now, u8 byte)
{
	struct sim_ds2438 *chip = to_ds2438(fn);

	switch (byte) {
	case SIM_DS2438_CONVERT_T:
		return sim_ds2438_convert(chip, &chip->temperature_end, SIM_DS2438_TB, now);
	case SIM_DS2438_CONVERT_V:
		chip->converting_vdd = chip->vdd_selected;
		return sim_ds2438_convert(chip, &chip->voltage_end, SIM_DS2438_ADB, now);
	case SIM_DS2438_WRITE:
	case SIM_DS2438_READ:
	case SIM_DS2438_COPY:
	case SIM_DS2438_RECALL:
		return sim_function_receive(fn, sim_ds2438_page);
	default:
		return sim_function_wait_reset(fn);
	}
}

static void sim_ds2438_reset(struct sim_onewire_slave *slave, s64 now, s64 low, bool partial)
{
	container_of(slave, struct sim_ds2438, fn.slave)->polled = 0;
}

static void sim_ds2438_observe(struct sim_device *dev, s64 now)
{
	sim_ds2438_catch_up(dev->state, now);
}

static void sim_ds2438_power_on(struct sim_function *fn, s64 now)
{
	struct sim_ds2438 *chip = to_ds2438(fn);

	sim_cancel(&chip->temperature_end);
	sim_cancel(&chip->voltage_end);
	sim_cancel(&chip->copy_end);
	chip->polled = 0;
	chip->last_second = now;
	chip->last_current = now;
	chip->ica_fraction = 0;
	chip->cca_fraction = 0;
	chip->dca_fraction = 0;

	chip->memory[SIM_DS2438_STATUS] &= SIM_DS2438_CONFIGURATION;
	chip->vdd_selected = chip->memory[SIM_DS2438_STATUS] & SIM_DS2438_AD;
	memset(&chip->memory[SIM_DS2438_TEMPERATURE], 0,
	       SIM_DS2438_THRESHOLD - SIM_DS2438_TEMPERATURE);
	memset(&chip->memory[SIM_DS2438_ETM], 0, SIM_DS2438_OFFSET - SIM_DS2438_ETM);
	memset(&chip->memory[SIM_DS2438_TIMESTAMPS], 0, SIM_DS2438_PAGE);
	memset(chip->scratchpads, 0xff, sizeof(chip->scratchpads));
}

static int sim_ds2438_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct sim_ds2438 *chip = dev->state;
	int ret;

	ret = sim_function_setup(dev);
	if (ret)
		return ret;

	sim_event_init(&chip->temperature_end, dev, sim_ds2438_temperature_end);
	sim_event_init(&chip->voltage_end, dev, sim_ds2438_voltage_end);
	sim_event_init(&chip->copy_end, dev, sim_ds2438_copy_end);
	chip->fn.slave.reset = sim_ds2438_reset;
	chip->temperature = 25000;
	chip->vdd_mv = 5000;
	chip->convert_percent = 100;
	chip->memory[SIM_DS2438_STATUS] = SIM_DS2438_CONFIGURATION;
	chip->memory[SIM_DS2438_RESERVED] = 0xff;
	dev->memory = chip->memory;
	dev->memory_size = sizeof(chip->memory);

	return 0;
}

static_assert(offsetof(struct sim_ds2438, fn) == 0);

static const struct sim_value sim_ds2438_values[] =
	SIM_FUNCTION_VALUES(SIM_VALUE("temperature", struct sim_ds2438, temperature,
				      -55000, 125000),
			    SIM_VALUE("vdd-mv", struct sim_ds2438, vdd_mv, 2400, 10000),
			    SIM_VALUE("vad-mv", struct sim_ds2438, vad_mv, 0, 10000),
			    SIM_VALUE("vsens-uv", struct sim_ds2438, vsens_uv, -250000, 250000),
			    SIM_VALUE("convert-percent", struct sim_ds2438, convert_percent,
				      1, 10000),
			    SIM_VALUE("brown-outs", struct sim_ds2438, brown_outs, 0, S32_MAX),
			    SIM_COUNTER("conversions", struct sim_ds2438, conversions),
			    SIM_COUNTER("copies", struct sim_ds2438, copies),
			    { });

static const struct sim_function_part sim_ds2438_part = {
	.family = 0x26,
	.standard = &sim_onewire_classic,
	.command = sim_ds2438_command,
	.power_on = sim_ds2438_power_on,
};

const struct sim_model sim_ds2438_models[] = {
	{
		.compatible = "fewwire,sim-ds2438",
		.size = sizeof(struct sim_ds2438),
		.data = &sim_ds2438_part,
		.values = sim_ds2438_values,
		.setup = sim_ds2438_setup,
		.power_on = sim_function_power_on,
		.observe = sim_ds2438_observe,
		.changed = sim_function_changed,
	},
	{ }
};
