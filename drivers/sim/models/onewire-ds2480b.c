// SPDX-License-Identifier: GPL-2.0-only
/*
 * The DS2480B: a 1-Wire master on a serial port.
 */

#include <linux/bitfield.h>
#include <linux/build_bug.h>
#include <linux/container_of.h>
#include <linux/string.h>

#include "../target.h"
#include "models.h"
#include "onewire-master.h"

#define SIM_DS2480_TO_DATA		0xe1
#define SIM_DS2480_TO_COMMAND		0xe3
#define SIM_DS2480_END_PULSE		0xf1

/* Every command has this bit. */
#define SIM_DS2480_COMMAND		BIT(0)
#define SIM_DS2480_COMMUNICATION	BIT(7)
#define SIM_DS2480_FUNCTION		GENMASK(6, 5)
/* The value of a single bit, the search accelerator's new state, or 12 V for a pulse. */
#define SIM_DS2480_OPTION		BIT(4)
#define SIM_DS2480_SPEED		GENMASK(3, 2)
/* Request a strong pull-up after this bit or, in a Pulse command, after every later byte. */
#define SIM_DS2480_PULL_UP		BIT(1)
#define SIM_DS2480_PARAMETER		GENMASK(6, 4)
#define SIM_DS2480_VALUE		GENMASK(3, 1)

#define SIM_DS2480_RESULT		GENMASK(1, 0)
#define SIM_DS2480_SHORTED		0xcc
#define SIM_DS2480_PRESENCE		0xcd
#define SIM_DS2480_ALARMING		0xce
#define SIM_DS2480_NO_PRESENCE		0xcf
#define SIM_DS2480_AFTER_BIT		0xec
#define SIM_DS2480_AFTER_BYTE		0x76

#define SIM_DS2480_INFINITE		7
#define SIM_DS2480_SPUD_FORBIDDEN	6
#define SIM_DS2480_RBR_INVERTED		BIT(2)
#define SIM_DS2480_RETEST_NS		(4096 * NSEC_PER_USEC)
#define SIM_DS2480_TRIPLETS		4

enum { SIM_DS2480_BIT, SIM_DS2480_ACCELERATOR, SIM_DS2480_RESET, SIM_DS2480_PULSE };
enum { SIM_DS2480_FLEXIBLE = 1, SIM_DS2480_OVERDRIVE };
enum { SIM_DS2480_UNCALIBRATED, SIM_DS2480_COMMAND_MODE, SIM_DS2480_DATA_MODE, SIM_DS2480_CHECK };

enum {
	SIM_DS2480_PPD = 2,
	SIM_DS2480_SPUD,
	SIM_DS2480_W1LT,
	SIM_DS2480_DSO,
	SIM_DS2480_LOAD,
	SIM_DS2480_RBR,
	SIM_DS2480_PARAMETERS,
};

struct sim_ds2480 {
	struct sim_uart_target target;
	struct sim_pin pin;
	struct sim_onewire_master master;

	s32 mode;
	s32 speed;
	s32 baud;
	s32 master_resets;
	s32 lose_responses;
	u8 parameters[SIM_DS2480_PARAMETERS];
	bool accelerator;
	bool armed;

	/* @byte is being executed while @busy. @buffer holds the next byte, or -1. */
	bool busy;
	u8 byte;
	int buffer;
	unsigned int triplets;
	u8 response;
	bool pulsing;
	struct sim_event pulse_end;
	struct sim_event retest;
};

static void sim_ds2480_set_speed(struct sim_ds2480 *chip)
{
	u32 low = 8000, offset = 3000;

	if (chip->speed == SIM_DS2480_OVERDRIVE) {
		chip->master.timing = (struct sim_onewire_waveform){
			.reset_low = 64000,
			.short_sample = 2000,
			.presence_sample = 10000,
			.reset_high = 74000,
			.one_low = 1000,
			.sample = 2000,
			.one_slot = 10000,
			.zero_low = 7000,
			.zero_slot = 10000,
		};
		return;
	}

	if (chip->speed == SIM_DS2480_FLEXIBLE) {
		low += chip->parameters[SIM_DS2480_W1LT] * NSEC_PER_USEC;
		offset += chip->parameters[SIM_DS2480_DSO] * NSEC_PER_USEC;
	}
	chip->master.timing = (struct sim_onewire_waveform){
		.reset_low = 512000,
		.short_sample = 8000,
		.presence_sample = 72000,
		.reset_high = 584000,
		.one_low = low,
		.sample = low + offset,
		.one_slot = low + offset + 49000,
		.zero_low = 57000,
		.zero_slot = 57000 + offset,
	};
}

static u32 sim_ds2480_bit_ns(const struct sim_ds2480 *chip)
{
	return (u32)NSEC_PER_SEC / chip->baud;
}

static void sim_ds2480_respond(struct sim_ds2480 *chip, s64 now, u8 byte)
{
	struct sim_uart_frame frame = {
		.levels = (SIM_UART_STOP | byte) << 1,
		.count = SIM_UART_8N1_BITS,
		.bit_ns = sim_ds2480_bit_ns(chip),
	};

	if (chip->lose_responses)
		chip->lose_responses--;
	else if (!(chip->parameters[SIM_DS2480_RBR] & SIM_DS2480_RBR_INVERTED))
		sim_uart_queue(&chip->target.out, now, &frame);
}

static void sim_ds2480_execute(struct sim_ds2480 *chip, s64 now, u8 byte);

/* Send the final response to the current byte, and execute the buffered byte, if any. */
static void sim_ds2480_finish(struct sim_ds2480 *chip, s64 now, u8 response)
{
	int next = chip->buffer;

	sim_ds2480_respond(chip, now, response);
	chip->busy = false;
	chip->buffer = -1;
	if (next >= 0)
		sim_ds2480_execute(chip, now, next);
}

static void sim_ds2480_pulse_end(struct sim_event *event, s64 now)
{
	struct sim_ds2480 *chip = container_of(event, struct sim_ds2480, pulse_end);

	chip->pulsing = false;
	sim_drive(&chip->pin, SIM_RELEASE);
	sim_ds2480_finish(chip, now, chip->response);
}

static bool sim_ds2480_ends_pulse(const struct sim_ds2480 *chip, int byte)
{
	return byte == SIM_DS2480_END_PULSE && chip->mode == SIM_DS2480_COMMAND_MODE;
}

/* Start a pulse. @parameter is the configuration parameter that gives its duration. */
static void sim_ds2480_pulse(struct sim_ds2480 *chip, s64 now, unsigned int parameter, u8 response)
{
	static const u32 pull_up_us[] = { 16400, 65500, 131000, 262000, 524000, 1048000 };
	unsigned int code = chip->parameters[parameter];

	chip->busy = true;
	chip->pulsing = true;
	chip->response = response;
	sim_drive(&chip->pin, SIM_HIGH);

	if (sim_ds2480_ends_pulse(chip, chip->buffer))
		sim_schedule(&chip->pulse_end, now);
	else if (parameter == SIM_DS2480_PPD && code != SIM_DS2480_INFINITE)
		sim_schedule(&chip->pulse_end, now + (32 * NSEC_PER_USEC << code));
	else if (code < ARRAY_SIZE(pull_up_us))
		sim_schedule(&chip->pulse_end, now + (s64)pull_up_us[code] * NSEC_PER_USEC);
	else if (chip->mode != SIM_DS2480_COMMAND_MODE)
		sim_violation(chip->pin.dev, now, "SPUD: infinite pull-up in Data Mode", code);
}

static void sim_ds2480_retest(struct sim_event *event, s64 now)
{
	struct sim_ds2480 *chip = container_of(event, struct sim_ds2480, retest);

	sim_ds2480_finish(chip, now,
			  sim_level(&chip->pin) ? SIM_DS2480_ALARMING : SIM_DS2480_SHORTED);
}

static void sim_ds2480_reset_done(struct sim_onewire_master *master, s64 now, u8 result)
{
	struct sim_ds2480 *chip = container_of(master, struct sim_ds2480, master);
	s64 tested = now - master->timing.reset_high + master->timing.short_sample;

	if (result & SIM_MASTER_SHORT)
		sim_schedule(&chip->retest, tested + SIM_DS2480_RETEST_NS);
	else
		sim_ds2480_finish(chip, now, result ? SIM_DS2480_PRESENCE : SIM_DS2480_NO_PRESENCE);
}

static void sim_ds2480_bit_done(struct sim_onewire_master *master, s64 now, u8 result)
{
	struct sim_ds2480 *chip = container_of(master, struct sim_ds2480, master);
	u8 twice = result ? SIM_DS2480_RESULT : 0;
	u8 response = (chip->byte & ~SIM_DS2480_RESULT) | twice;

	if (chip->byte & SIM_DS2480_PULL_UP) {
		sim_ds2480_respond(chip, now, response);
		sim_ds2480_pulse(chip, now, SIM_DS2480_SPUD, SIM_DS2480_AFTER_BIT | twice);
	} else {
		sim_ds2480_finish(chip, now, response);
	}
}

static void sim_ds2480_byte_done(struct sim_onewire_master *master, s64 now, u8 result)
{
	struct sim_ds2480 *chip = container_of(master, struct sim_ds2480, master);

	if (chip->armed) {
		sim_ds2480_respond(chip, now, result);
		sim_ds2480_pulse(chip, now, SIM_DS2480_SPUD,
				 SIM_DS2480_AFTER_BYTE | (result & BIT(7)));
	} else {
		sim_ds2480_finish(chip, now, result);
	}
}

/*
 * In the search accelerator's bytes, each ROM bit takes two bits: the discrepancy flag, and
 * above it the direction.
 */
static void sim_ds2480_triplet_done(struct sim_onewire_master *master, s64 now, u8 result)
{
	struct sim_ds2480 *chip = container_of(master, struct sim_ds2480, master);
	unsigned int place = 2 * chip->triplets++;
	bool first = result & SIM_MASTER_FIRST;
	bool second = result & SIM_MASTER_SECOND;

	if (first == second)
		chip->response |= BIT(place);
	if (result & SIM_MASTER_DIRECTION)
		chip->response |= BIT(place + 1);

	if (chip->triplets < SIM_DS2480_TRIPLETS)
		sim_master_triplet(master, now, chip->byte & BIT(place + 3));
	else
		sim_ds2480_finish(chip, now, chip->response);
}

static void sim_ds2480_data(struct sim_ds2480 *chip, s64 now, u8 byte)
{
	chip->busy = true;
	if (!chip->accelerator) {
		chip->master.done = sim_ds2480_byte_done;
		sim_master_slots(&chip->master, now, byte, BITS_PER_BYTE, false);
		return;
	}

	if (chip->armed)
		sim_violation(chip->pin.dev, now, "search with the strong pull-up armed", byte);
	chip->triplets = 0;
	chip->response = 0;
	chip->master.done = sim_ds2480_triplet_done;
	sim_master_triplet(&chip->master, now, byte & BIT(1));
}

static void sim_ds2480_configure(struct sim_ds2480 *chip, s64 now, u8 byte)
{
	static const s32 bauds[] = { 9600, 19200, 57600, 115200 };
	unsigned int parameter = FIELD_GET(SIM_DS2480_PARAMETER, byte);
	unsigned int value = FIELD_GET(SIM_DS2480_VALUE, byte);

	if (!parameter) {
		value = chip->parameters[value];
		sim_ds2480_respond(chip, now, FIELD_PREP(SIM_DS2480_VALUE, value));
		return;
	}

	if (parameter == SIM_DS2480_SPUD && value == SIM_DS2480_SPUD_FORBIDDEN)
		sim_violation(chip->pin.dev, now, "SPUD: forbidden value", byte);
	if (parameter == SIM_DS2480_RBR && value & SIM_DS2480_RBR_INVERTED)
		sim_violation(chip->pin.dev, now, "RBR: RXD inverted", byte);

	chip->parameters[parameter] = value;
	chip->baud = bauds[chip->parameters[SIM_DS2480_RBR] & ~SIM_DS2480_RBR_INVERTED];
	sim_ds2480_set_speed(chip);
	sim_ds2480_respond(chip, now, byte & ~SIM_DS2480_COMMAND);
}

static bool sim_ds2480_is_command(u8 byte)
{
	if (!(byte & SIM_DS2480_COMMAND))
		return false;
	if (!(byte & SIM_DS2480_COMMUNICATION))
		return true;

	switch (FIELD_GET(SIM_DS2480_FUNCTION, byte)) {
	case SIM_DS2480_BIT:
		return true;
	case SIM_DS2480_PULSE:
		return (byte & SIM_DS2480_SPEED) == SIM_DS2480_SPEED;
	default:
		return !(byte & SIM_DS2480_PULL_UP);
	}
}

static void sim_ds2480_communicate(struct sim_ds2480 *chip, s64 now, u8 byte)
{
	unsigned int function = FIELD_GET(SIM_DS2480_FUNCTION, byte);
	bool option = byte & SIM_DS2480_OPTION;

	if (function == SIM_DS2480_PULSE) {
		chip->armed = byte & SIM_DS2480_PULL_UP;
		sim_ds2480_pulse(chip, now, option ? SIM_DS2480_PPD : SIM_DS2480_SPUD,
				 byte & ~SIM_DS2480_RESULT);
		return;
	}

	chip->speed = FIELD_GET(SIM_DS2480_SPEED, byte);
	sim_ds2480_set_speed(chip);
	if (function == SIM_DS2480_ACCELERATOR) {
		chip->accelerator = option;
	} else if (function == SIM_DS2480_RESET) {
		chip->busy = true;
		chip->master.done = sim_ds2480_reset_done;
		sim_master_reset(&chip->master, now);
	} else {
		chip->busy = true;
		chip->master.done = sim_ds2480_bit_done;
		sim_master_slots(&chip->master, now, option, 1, false);
	}
}

static void sim_ds2480_command(struct sim_ds2480 *chip, s64 now, u8 byte)
{
	chip->mode = byte == SIM_DS2480_TO_DATA ? SIM_DS2480_DATA_MODE : SIM_DS2480_COMMAND_MODE;
	if (byte == SIM_DS2480_TO_DATA || byte == SIM_DS2480_TO_COMMAND ||
	    byte == SIM_DS2480_END_PULSE)
		return;

	if (!sim_ds2480_is_command(byte))
		sim_violation(chip->pin.dev, now, "no such command", byte);
	else if (byte & SIM_DS2480_COMMUNICATION)
		sim_ds2480_communicate(chip, now, byte);
	else
		sim_ds2480_configure(chip, now, byte);
}

static void sim_ds2480_execute(struct sim_ds2480 *chip, s64 now, u8 byte)
{
	chip->byte = byte;

	switch (chip->mode) {
	case SIM_DS2480_UNCALIBRATED:
		if (sim_ds2480_is_command(byte) && byte & SIM_DS2480_COMMUNICATION &&
		    FIELD_GET(SIM_DS2480_FUNCTION, byte) == SIM_DS2480_RESET)
			chip->mode = SIM_DS2480_COMMAND_MODE;
		else
			sim_violation(chip->pin.dev, now, "calibration: not a Reset command", byte);
		break;
	case SIM_DS2480_DATA_MODE:
		if (byte == SIM_DS2480_TO_COMMAND)
			chip->mode = SIM_DS2480_CHECK;
		else
			sim_ds2480_data(chip, now, byte);
		break;
	case SIM_DS2480_CHECK:
		/* The code for Command Mode counts as data when it is sent twice. */
		if (byte == SIM_DS2480_TO_COMMAND) {
			chip->mode = SIM_DS2480_DATA_MODE;
			sim_ds2480_data(chip, now, byte);
			break;
		}
		fallthrough;
	default:
		sim_ds2480_command(chip, now, byte);
	}
}

static void sim_ds2480_master_reset(struct sim_ds2480 *chip)
{
	sim_master_stop(&chip->master);
	sim_cancel(&chip->pulse_end);
	sim_cancel(&chip->retest);
	memset(chip->parameters, 0, sizeof(chip->parameters));
	chip->parameters[SIM_DS2480_PPD] = 4;
	chip->parameters[SIM_DS2480_SPUD] = 4;
	chip->parameters[SIM_DS2480_LOAD] = 4;
	chip->mode = SIM_DS2480_UNCALIBRATED;
	chip->baud = 9600;
	chip->speed = 0;
	chip->accelerator = false;
	chip->armed = false;
	chip->busy = false;
	chip->pulsing = false;
	chip->buffer = -1;
	sim_ds2480_set_speed(chip);
}

static void sim_ds2480_receive(struct sim_uart_target *target, s64 now,
			       const struct sim_uart_frame *frame)
{
	struct sim_ds2480 *chip = container_of(target, struct sim_ds2480, target);
	unsigned int levels = sim_uart_decode(frame, sim_ds2480_bit_ns(chip));
	u8 byte = levels;

	if (!(levels & SIM_UART_STOP)) {
		chip->master_resets++;
		sim_ds2480_master_reset(chip);
	} else if (!chip->busy) {
		sim_ds2480_execute(chip, now, byte);
	} else if (chip->pulsing && sim_ds2480_ends_pulse(chip, byte)) {
		sim_schedule(&chip->pulse_end, now);
	} else {
		if (chip->buffer >= 0)
			sim_violation(chip->pin.dev, now, "overrun: byte lost", chip->buffer);
		chip->buffer = byte;
	}
}

static void sim_ds2480_power_on(struct sim_device *dev, s64 now)
{
	struct sim_ds2480 *chip = dev->state;

	sim_uart_target_power_on(&chip->target);
	sim_ds2480_master_reset(chip);
}

static int sim_ds2480_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct sim_ds2480 *chip = dev->state;
	int ret;

	ret = sim_pin_init(&chip->pin, dev, NULL);
	if (ret)
		return ret;

	chip->target.receive = sim_ds2480_receive;
	chip->master.pin = &chip->pin;
	sim_uart_target_init(&chip->target, dev);
	sim_master_init(&chip->master, dev);
	sim_event_init(&chip->pulse_end, dev, sim_ds2480_pulse_end);
	sim_event_init(&chip->retest, dev, sim_ds2480_retest);

	return 0;
}

static_assert(offsetof(struct sim_ds2480, target) == 0);

static const struct sim_value sim_ds2480_values[] = {
	SIM_VALUE("lose-responses", struct sim_ds2480, lose_responses, 0, S32_MAX),
	SIM_READING("mode", struct sim_ds2480, mode),
	SIM_READING("speed", struct sim_ds2480, speed),
	SIM_READING("baud", struct sim_ds2480, baud),
	SIM_COUNTER("master-resets", struct sim_ds2480, master_resets),
	SIM_COUNTER("resets", struct sim_ds2480, master.resets),
	SIM_COUNTER("slots", struct sim_ds2480, master.slots),
	{ }
};

const struct sim_model sim_ds2480_models[] = {
	{
		.compatible = "fewwire,sim-ds2480b",
		.size = sizeof(struct sim_ds2480),
		.values = sim_ds2480_values,
		.setup = sim_ds2480_setup,
		.power_on = sim_ds2480_power_on,
	},
	{ }
};
