// SPDX-License-Identifier: GPL-2.0-only
/*
 * The DS2450 quad A/D converter.
 */

#include <linux/bitops.h>
#include <linux/container_of.h>
#include <linux/math64.h>
#include <linux/minmax.h>
#include <linux/string.h>
#include <linux/time64.h>

#include "models.h"
#include "onewire-function.h"

#define SIM_DS2450_CONVERT		0x3c
#define SIM_DS2450_WRITE		0x55
#define SIM_DS2450_READ			0xaa

#define SIM_DS2450_CHANNELS		4
#define SIM_DS2450_PAGE			8
#define SIM_DS2450_SIZE			32

/* The addresses of channel A's registers. Each further channel's are two bytes higher. */
#define SIM_DS2450_RESULT		0x00
#define SIM_DS2450_CONTROL		0x08
#define SIM_DS2450_STATUS		0x09
#define SIM_DS2450_LOW_ALARM		0x10
#define SIM_DS2450_HIGH_ALARM		0x11

#define SIM_DS2450_CALIBRATION		0x18
#define SIM_DS2450_VCC_CONTROL		0x1c
#define SIM_DS2450_VCC_POWERED		0x40

/* A channel's first control and status byte. */
#define SIM_DS2450_RC			GENMASK(3, 0)
#define SIM_DS2450_OC			BIT(6)
#define SIM_DS2450_OE			BIT(7)
/* A channel's second control and status byte. */
#define SIM_DS2450_IR			BIT(0)
#define SIM_DS2450_AEL			BIT(2)
#define SIM_DS2450_AEH			BIT(3)
#define SIM_DS2450_AFL			BIT(4)
#define SIM_DS2450_AFH			BIT(5)
#define SIM_DS2450_POR			BIT(7)
#define SIM_DS2450_FLAGS		(SIM_DS2450_AFL | SIM_DS2450_AFH)

/* A channel's two bits of the read-out control byte. */
#define SIM_DS2450_CLEAR		BIT(0)
#define SIM_DS2450_SET			BIT(1)

#define SIM_DS2450_BITS			16
#define SIM_DS2450_DEFAULT_BITS		8
#define SIM_DS2450_RANGE_UV		2560000

#define SIM_DS2450_PULL_UP_NS		(10 * NSEC_PER_USEC)
#define SIM_DS2450_OFFSET_NS		(160 * NSEC_PER_USEC)
#define SIM_DS2450_BIT_NS		(80 * NSEC_PER_USEC)

struct sim_ds2450 {
	struct sim_function fn;
	s32 ain_uv[SIM_DS2450_CHANNELS];
	s32 latches;
	s32 parasite;
	s32 convert_percent;
	s32 brown_outs;
	s32 conversions;

	u8 memory[SIM_DS2450_SIZE];
	u8 data;
	u8 input_select;
	u8 read_out;

	/* The channels still to convert, the start time, and whether on parasite power. */
	u8 pending;
	s64 start;
	bool on_parasite_power;
	/* Read slots report whether the chip is busy. */
	bool polled;
	struct sim_event channel_end;
};

static struct sim_ds2450 *to_ds2450(struct sim_function *fn)
{
	return container_of(fn, struct sim_ds2450, fn);
}

/* Return a base pointer at which channel A's addresses select the registers of @channel. */
static u8 *sim_ds2450_registers(struct sim_ds2450 *chip, unsigned int channel)
{
	return chip->memory + 2 * channel;
}

static unsigned int sim_ds2450_resolution(const u8 *registers)
{
	unsigned int bits = registers[SIM_DS2450_CONTROL] & SIM_DS2450_RC;

	return bits ?: SIM_DS2450_BITS;
}

static void sim_ds2450_update(struct sim_function *fn)
{
	struct sim_ds2450 *chip = to_ds2450(fn);
	unsigned int channel;

	chip->latches = 0;
	fn->slave.alarm = false;
	for (channel = 0; channel < SIM_DS2450_CHANNELS; channel++) {
		const u8 *registers = sim_ds2450_registers(chip, channel);
		u8 control = registers[SIM_DS2450_CONTROL];
		u8 status = registers[SIM_DS2450_STATUS];

		if (!(control & SIM_DS2450_OE) || control & SIM_DS2450_OC)
			chip->latches |= BIT(channel);
		if (status & SIM_DS2450_POR ||
		    (status & SIM_DS2450_AEL && status & SIM_DS2450_AFL) ||
		    (status & SIM_DS2450_AEH && status & SIM_DS2450_AFH))
			fn->slave.alarm = true;
	}
}

static void sim_ds2450_measure(struct sim_ds2450 *chip, unsigned int channel)
{
	u8 *registers = sim_ds2450_registers(chip, channel);
	u8 *status = &registers[SIM_DS2450_STATUS];
	unsigned int bits = sim_ds2450_resolution(registers);
	u32 range = SIM_DS2450_RANGE_UV << (*status & SIM_DS2450_IR);
	u64 uv = chip->latches & BIT(channel) ? chip->ain_uv[channel] : 0;
	u32 code = min_t(u32, div_u64((uv << bits) + range / 2, range), BIT(bits) - 1);
	u16 result = code << (SIM_DS2450_BITS - bits);
	/* Of a threshold's eight bits, only as many are compared as were converted. */
	u8 compared = 0xff00 >> min(bits, 8U);

	registers[SIM_DS2450_RESULT] = result;
	registers[SIM_DS2450_RESULT + 1] = result >> 8;
	*status &= ~SIM_DS2450_FLAGS;
	if (result >> 8 < (registers[SIM_DS2450_LOW_ALARM] & compared))
		*status |= SIM_DS2450_AFL;
	if (result >> 8 > (registers[SIM_DS2450_HIGH_ALARM] & compared))
		*status |= SIM_DS2450_AFH;
	sim_ds2450_update(&chip->fn);
}

static void sim_ds2450_schedule(struct sim_ds2450 *chip, s64 now, u32 offset_ns)
{
	const u8 *registers = sim_ds2450_registers(chip, __ffs(chip->pending));
	u32 longest_ns = offset_ns + sim_ds2450_resolution(registers) * SIM_DS2450_BIT_NS;

	sim_schedule(&chip->channel_end, now + (s64)(longest_ns / 100) * chip->convert_percent);
}

static void sim_ds2450_channel_end(struct sim_event *event, s64 now)
{
	struct sim_ds2450 *chip = container_of(event, struct sim_ds2450, channel_end);
	struct sim_pin *pin = &chip->fn.slave.link.pin;
	unsigned int channel = __ffs(chip->pending);

	if (chip->on_parasite_power &&
	    !sim_powered_since(pin, chip->start + SIM_DS2450_PULL_UP_NS)) {
		sim_violation(pin->dev, now, "Convert: strong pull-up late, broken or absent",
			      now - chip->start);
		sim_function_brown_out(&chip->fn, now);
		return;
	}
	if (chip->brown_outs) {
		chip->brown_outs--;
		sim_function_brown_out(&chip->fn, now);
		return;
	}

	sim_ds2450_measure(chip, channel);
	chip->conversions++;
	chip->pending &= ~BIT(channel);
	if (chip->pending)
		sim_ds2450_schedule(chip, now, 0);
	else if (chip->polled)
		sim_onewire_repeat(&chip->fn.slave, 0xff);
}

static void sim_ds2450_unexpected_fall(struct sim_onewire_link *link, s64 now)
{
	struct sim_ds2450 *chip = container_of(link, struct sim_ds2450, fn.slave.link);

	sim_onewire_violation(link, now, "Convert: line low while it powers the chip",
			      now - chip->start);
	sim_function_brown_out(&chip->fn, now);
}

static void sim_ds2450_preset(struct sim_ds2450 *chip, s64 now, unsigned int channel)
{
	u8 *result = sim_ds2450_registers(chip, channel) + SIM_DS2450_RESULT;

	switch (chip->read_out >> 2 * channel & (SIM_DS2450_SET | SIM_DS2450_CLEAR)) {
	case SIM_DS2450_CLEAR:
		memset(result, 0x00, 2);
		break;
	case SIM_DS2450_SET:
		memset(result, 0xff, 2);
		break;
	case SIM_DS2450_SET | SIM_DS2450_CLEAR:
		sim_function_violation(&chip->fn, now, "Convert: both Set and Clear",
				       chip->read_out);
		break;
	}
}

static int sim_ds2450_convert(struct sim_function *fn, s64 now, u8 byte)
{
	struct sim_ds2450 *chip = to_ds2450(fn);
	struct sim_onewire_link *link = &fn->slave.link;
	u8 vcc_control = chip->memory[SIM_DS2450_VCC_CONTROL];
	unsigned int channel;

	if (!chip->input_select)
		return sim_function_end(fn, now, byte);

	if (!chip->parasite && vcc_control != SIM_DS2450_VCC_POWERED)
		sim_function_violation(fn, now, "Convert: on VCC without 40h at 1Ch", vcc_control);
	for (channel = 0; channel < SIM_DS2450_CHANNELS; channel++)
		if (chip->input_select & BIT(channel))
			sim_ds2450_preset(chip, now, channel);

	chip->pending = chip->input_select;
	chip->on_parasite_power = chip->parasite;
	chip->polled = true;
	/* The conversion starts at the end of the CRC's last slot, not at its rising edge. */
	chip->start = max(now, link->slot_end);
	/* Finish 1 ns early, so that an edge that comes exactly on time is not a violation. */
	sim_ds2450_schedule(chip, chip->start - 1, SIM_DS2450_OFFSET_NS);
	if (!chip->parasite)
		return sim_onewire_repeat(&fn->slave, 0x00);

	sim_onewire_expect_high(link);

	return SIM_ONEWIRE_DONE;
}

static int sim_ds2450_read_out(struct sim_function *fn, s64 now, u8 byte)
{
	to_ds2450(fn)->read_out = byte;

	return sim_function_send_crc(fn, sim_ds2450_convert);
}

static int sim_ds2450_input_select(struct sim_function *fn, s64 now, u8 byte)
{
	to_ds2450(fn)->input_select = byte & GENMASK(SIM_DS2450_CHANNELS - 1, 0);

	return sim_function_receive(fn, sim_ds2450_read_out);
}

static void sim_ds2450_store_status(struct sim_ds2450 *chip, u8 *status, u8 byte)
{
	unsigned int channel;

	*status = byte & (SIM_DS2450_IR | SIM_DS2450_AEL | SIM_DS2450_AEH |
			  (*status & SIM_DS2450_FLAGS));

	/* All channels share one POR bit. */
	for (channel = 0; channel < SIM_DS2450_CHANNELS; channel++) {
		u8 *registers = sim_ds2450_registers(chip, channel);

		registers[SIM_DS2450_STATUS] &= ~SIM_DS2450_POR;
		registers[SIM_DS2450_STATUS] |= byte & SIM_DS2450_POR;
	}
}

static void sim_ds2450_store(struct sim_ds2450 *chip, s64 now, unsigned int address, u8 byte)
{
	u8 *place = &chip->memory[address];

	switch (address) {
	case SIM_DS2450_RESULT ... SIM_DS2450_CONTROL - 1:
		sim_function_violation(&chip->fn, now, "Write Memory: conversion result", address);
		break;
	case SIM_DS2450_CONTROL ... SIM_DS2450_LOW_ALARM - 1:
		if (address % 2)
			sim_ds2450_store_status(chip, place, byte);
		else
			*place = byte & (SIM_DS2450_OE | SIM_DS2450_OC | SIM_DS2450_RC);
		break;
	case SIM_DS2450_LOW_ALARM ... SIM_DS2450_CALIBRATION - 1:
	case SIM_DS2450_VCC_CONTROL:
		*place = byte;
		break;
	default:
		sim_function_violation(&chip->fn, now, "Write Memory: factory calibration",
				       address);
	}
	sim_ds2450_update(&chip->fn);
}

static sim_function_step sim_ds2450_write_data;

static int sim_ds2450_verified(struct sim_function *fn, s64 now, u8 byte)
{
	if (++fn->address == SIM_DS2450_SIZE)
		return sim_function_end(fn, now, byte);

	fn->crc = fn->address;

	return sim_function_receive(fn, sim_ds2450_write_data);
}

static int sim_ds2450_read_back(struct sim_function *fn, s64 now, u8 byte)
{
	struct sim_ds2450 *chip = to_ds2450(fn);

	sim_ds2450_store(chip, now, fn->address, chip->data);

	return sim_function_send(fn, chip->memory[fn->address], sim_ds2450_verified);
}

static int sim_ds2450_write_data(struct sim_function *fn, s64 now, u8 byte)
{
	to_ds2450(fn)->data = byte;

	return sim_function_send_crc(fn, sim_ds2450_read_back);
}

static int sim_ds2450_write(struct sim_function *fn, s64 now, u8 byte)
{
	sim_function_mask_address(fn, SIM_DS2450_SIZE - 1);

	return sim_function_receive(fn, sim_ds2450_write_data);
}

static sim_function_step sim_ds2450_read_data;

static int sim_ds2450_data_sent(struct sim_function *fn, s64 now, u8 byte)
{
	if (++fn->address % SIM_DS2450_PAGE)
		return sim_ds2450_read_data(fn, now, byte);

	return sim_function_send_crc(fn, sim_ds2450_read_data);
}

static int sim_ds2450_read_data(struct sim_function *fn, s64 now, u8 byte)
{
	if (fn->address == SIM_DS2450_SIZE)
		return sim_function_end(fn, now, byte);

	return sim_function_send(fn, to_ds2450(fn)->memory[fn->address], sim_ds2450_data_sent);
}

static int sim_ds2450_read(struct sim_function *fn, s64 now, u8 byte)
{
	sim_function_mask_address(fn, SIM_DS2450_SIZE - 1);

	return sim_ds2450_read_data(fn, now, byte);
}

static int sim_ds2450_command(struct sim_function *fn, s64 now, u8 byte)
{
	switch (byte) {
	case SIM_DS2450_READ:
		return sim_function_address(fn, sim_ds2450_read);
	case SIM_DS2450_WRITE:
		return sim_function_address(fn, sim_ds2450_write);
	case SIM_DS2450_CONVERT:
		return sim_function_receive(fn, sim_ds2450_input_select);
	default:
		return sim_function_wait_reset(fn);
	}
}

static void sim_ds2450_reset(struct sim_onewire_slave *slave, s64 now, s64 low, bool partial)
{
	container_of(slave, struct sim_ds2450, fn.slave)->polled = false;
}

static void sim_ds2450_power_on(struct sim_function *fn, s64 now)
{
	struct sim_ds2450 *chip = to_ds2450(fn);
	unsigned int channel;

	sim_cancel(&chip->channel_end);
	memset(chip->memory, 0, sizeof(chip->memory));
	for (channel = 0; channel < SIM_DS2450_CHANNELS; channel++) {
		u8 *registers = sim_ds2450_registers(chip, channel);

		registers[SIM_DS2450_CONTROL] = SIM_DS2450_DEFAULT_BITS;
		registers[SIM_DS2450_STATUS] = SIM_DS2450_POR | SIM_DS2450_AEH | SIM_DS2450_AEL;
		registers[SIM_DS2450_HIGH_ALARM] = 0xff;
	}
	sim_ds2450_update(fn);
}

static int sim_ds2450_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct sim_ds2450 *chip = dev->state;
	int ret;

	ret = sim_function_setup(dev);
	if (ret)
		return ret;

	sim_event_init(&chip->channel_end, dev, sim_ds2450_channel_end);
	chip->fn.slave.reset = sim_ds2450_reset;
	chip->fn.slave.link.unexpected_fall = sim_ds2450_unexpected_fall;
	chip->convert_percent = 100;
	dev->memory = chip->memory;
	dev->memory_size = sizeof(chip->memory);

	return 0;
}

static_assert(offsetof(struct sim_ds2450, fn) == 0);

#define SIM_DS2450_INPUT(name, n) SIM_VALUE(name, struct sim_ds2450, ain_uv[n], 0, 5500000)

static const struct sim_value sim_ds2450_values[] =
	SIM_FUNCTION_VALUES(SIM_DS2450_INPUT("ain-a-uv", 0),
			    SIM_DS2450_INPUT("ain-b-uv", 1),
			    SIM_DS2450_INPUT("ain-c-uv", 2),
			    SIM_DS2450_INPUT("ain-d-uv", 3),
			    SIM_READING("latches", struct sim_ds2450, latches),
			    SIM_VALUE("parasite", struct sim_ds2450, parasite, 0, 1),
			    SIM_VALUE("convert-percent", struct sim_ds2450, convert_percent,
				      1, 10000),
			    SIM_VALUE("brown-outs", struct sim_ds2450, brown_outs, 0, S32_MAX),
			    SIM_COUNTER("conversions", struct sim_ds2450, conversions),
			    { });

static const struct sim_function_part sim_ds2450_part = {
	.family = 0x20,
	.standard = &sim_onewire_classic,
	.fast = &sim_onewire_classic_overdrive,
	.command = sim_ds2450_command,
	.power_on = sim_ds2450_power_on,
	.changed = sim_ds2450_update,
};

const struct sim_model sim_ds2450_models[] = {
	{
		.compatible = "fewwire,sim-ds2450",
		.size = sizeof(struct sim_ds2450),
		.data = &sim_ds2450_part,
		.values = sim_ds2450_values,
		.setup = sim_ds2450_setup,
		.power_on = sim_function_power_on,
		.changed = sim_function_changed,
	},
	{ }
};
