// SPDX-License-Identifier: GPL-2.0-only
/*
 * The link layer of a UNI/O slave, which holds the master to the limits
 * of the 11xx EEPROMs. Two of them are tighter than the bus specification's.
 *
 * No timer waits for the master's edges. One that is missing shows when the
 * next comes outside its window, or when the line has been high for a standby
 * pulse. A master that gives up has to let the line rise at some point, so a
 * misplaced rising edge is a violation only if the line falls again too soon.
 */

#include <linux/bitops.h>
#include <linux/container_of.h>
#include <linux/jhash.h>
#include <linux/limits.h>
#include <linux/math.h>
#include <linux/minmax.h>

#include "unio-slave.h"

/* Table 12-2 of the specification, and DS20002122 for TIJIT and FDRIFT, in nanoseconds. */
#define TE_MIN			10000
#define TE_MAX			100000
#define TSTBY			600000
#define TSS			10000
#define THDR			5000
#define TIJIT(te)		((te) * 6 / 100)
#define FDEV(te)		((te) * 5 / 100)
/* How far 0.5 % moves the end of a byte's ten bits. */
#define FDRIFT(te)		((te) * 5 / 100)

#define BITS_PER_FRAME		10
#define LONG_ADDRESS_FAMILY	0xf0

/*
 * The header is timed from its start to the middle of its last bit. Both edges
 * rise, so a slow pull-up does not change the result.
 */
#define HEADER_HALVES		15
#define HEADER_SPAN_MIN		(TE_MIN * HEADER_HALVES / 2 - 2 * TIJIT(TE_MIN))
#define HEADER_SPAN_MAX		(TE_MAX * HEADER_HALVES / 2 + 2 * TIJIT(TE_MAX))

static void sim_unio_fail(struct sim_unio_slave *slave, s64 now, const char *rule, s64 measured)
{
	sim_violation(slave->pin.dev, now, rule, measured);
	slave->state = SIM_UNIO_IDLE;
}

static void sim_unio_suspect(struct sim_unio_slave *slave, const char *rule, s64 measured)
{
	slave->broken_rule = rule;
	slave->broken_by = measured;
	slave->state = SIM_UNIO_LOST;
}

static void sim_unio_set_period(struct sim_unio_slave *slave, u32 period)
{
	slave->period = period;
	slave->window = TIJIT(period);
}

static unsigned int sim_unio_address_bytes(const struct sim_unio_slave *slave)
{
	return slave->address > U8_MAX ? 2 : 1;
}

static void sim_unio_schedule_output(struct sim_unio_slave *slave, s64 now)
{
	s32 shift = slave->skew;

	if (slave->jitter) {
		u32 random = jhash_1word(slave->draws++, slave->seed);

		shift += (s32)reciprocal_scale(random, 2 * slave->jitter + 1) - slave->jitter;
		shift = clamp(shift, -SIM_UNIO_SHIFT_MAX, SIM_UNIO_SHIFT_MAX);
	}

	/* Opposite extremes of jitter would make two edges coincide. */
	sim_schedule(&slave->output,
		     max(slave->output_start + slave->half * slave->period / 2 +
			 shift * slave->period / 1000, now + 1));
}

static bool sim_unio_output_level(const struct sim_unio_slave *slave)
{
	return slave->levels & BIT(slave->halves - 1 - slave->half);
}

static void sim_unio_output(struct sim_event *event, s64 now)
{
	struct sim_unio_slave *slave = container_of(event, struct sim_unio_slave, output);
	bool level;

	if (slave->half == slave->halves) {
		sim_drive(&slave->pin, SIM_RELEASE);
		return;
	}

	level = sim_unio_output_level(slave);
	sim_drive(&slave->pin, level ? SIM_HIGH : SIM_LOW);

	/* It listens from its last edge on, as the master may start before it lets go. */
	if (++slave->half == slave->halves)
		slave->state = slave->ending ? SIM_UNIO_STANDBY : SIM_UNIO_RECEIVE;
	else if (sim_unio_output_level(slave) == level)
		slave->half++;

	sim_unio_schedule_output(slave, now);
}

/* Turns each 1 into the levels 01, and each 0 into 10. */
static u32 sim_unio_manchester(u32 byte)
{
	byte = (byte | byte << 4) & 0x0f0f;
	byte = (byte | byte << 2) & 0x3333;
	byte = (byte | byte << 1) & 0x5555;

	return byte | (byte ^ 0x5555) << 1;
}

/* Answers the MAK or NoMAK whose middle is @now. */
static void sim_unio_send(struct sim_unio_slave *slave, s64 now, int reply, bool mak)
{
	slave->levels = 1;
	slave->halves = 2;
	if (!mak) {
		slave->commands++;
		slave->mark = now + slave->period * 3 / 2 + TSS;
	} else if (reply != SIM_UNIO_SAK) {
		slave->levels = slave->levels << 16 | sim_unio_manchester(reply);
		slave->halves += 16;
		slave->middle += BITS_PER_BYTE * slave->period;
		slave->bits = BITS_PER_BYTE;
		slave->byte = reply;
	}

	slave->state = SIM_UNIO_SEND;
	slave->ending = !mak;
	slave->handing_over = true;
	slave->output_start = now + slave->period / 2;
	slave->half = 0;
	sim_unio_schedule_output(slave, now);
}

static void sim_unio_acknowledge(struct sim_unio_slave *slave, s64 now, bool mak)
{
	unsigned int selected = sim_unio_address_bytes(slave);
	unsigned int index = slave->bytes++;
	int reply = SIM_UNIO_SAK;

	slave->middle = now + 2 * slave->period;
	slave->bits = 0;

	/* Nobody answers before the address is complete. */
	if (index < selected) {
		if (!mak && !index)
			sim_unio_fail(slave, now, "NoMAK after the start header", 0);
		else if (!mak)
			slave->state = SIM_UNIO_IDLE;
		return;
	}

	if (index > selected)
		reply = slave->reply(slave, now, index - selected - 1, slave->byte, mak);

	if (reply == SIM_UNIO_NOSAK)
		slave->state = SIM_UNIO_IDLE;
	else
		sim_unio_send(slave, now, reply, mak);
}

/* Adopts the rate of the byte whose MAK came @error late, if the limits allow. */
static bool sim_unio_track(struct sim_unio_slave *slave, s64 now, s32 error)
{
	s32 period = slave->period + DIV_ROUND_CLOSEST(error, BITS_PER_FRAME);

	if (abs(error) > FDRIFT(slave->period)) {
		sim_unio_fail(slave, now, "FDRIFT: a byte's length changed by (ns)", error);
		return false;
	}
	if (abs(period - slave->first_period) > FDEV(slave->first_period)) {
		sim_unio_fail(slave, now, "FDEV: the bit period has moved by (ns)",
			      period - slave->first_period);
		return false;
	}

	sim_unio_set_period(slave, period);

	return true;
}

static bool sim_unio_is_for_another(const struct sim_unio_slave *slave)
{
	unsigned int last = sim_unio_address_bytes(slave);

	if (slave->bytes > last)
		return false;
	if (slave->bytes == last)
		return slave->byte != (u8)slave->address;

	return slave->byte != (LONG_ADDRESS_FAMILY | slave->address >> 8);
}

static void sim_unio_bit(struct sim_unio_slave *slave, s64 now, bool level, s32 error)
{
	if (slave->bits == BITS_PER_BYTE) {
		if (!level || !slave->bytes || sim_unio_track(slave, now, error))
			sim_unio_acknowledge(slave, now, level);
		return;
	}

	slave->byte = slave->byte << 1 | level;
	slave->middle += slave->period;
	if (++slave->bits == BITS_PER_BYTE && sim_unio_is_for_another(slave))
		slave->state = SIM_UNIO_IDLE;
}

/* The line stayed low through the middle of a MAK, and rose @error after it. */
static void sim_unio_late_mak(struct sim_unio_slave *slave, s64 now, s64 error)
{
	/* THLD is one bit, and the low half of a new MAK comes after it. */
	bool held = error >= slave->period - slave->window;

	if (!held) {
		sim_unio_suspect(slave, "TIJIT: a MAK is late by (ns)", error);
	} else if (slave->has_hold) {
		slave->holds++;
		sim_unio_acknowledge(slave, now, true);
	} else if (slave->bytes) {
		sim_unio_suspect(slave, "this device has no Hold, but a MAK is late by (ns)",
				 error);
	} else {
		/* With no address yet, this Hold may be meant for another device. */
		slave->state = SIM_UNIO_IDLE;
	}
}

static void sim_unio_receive(struct sim_unio_slave *slave, s64 now, bool level)
{
	static const char rule[] = "TIJIT: an edge is off its bit's middle by (ns)";
	s64 error = now - slave->middle;

	if (slave->handing_over) {
		/* Its own last edge, or the pull-up's once it has let go. */
		if (level && error < -slave->window)
			return;
		if (!level && slave->pin.drive == SIM_LOW)
			return;
		slave->handing_over = false;
	}

	if (abs(error) <= slave->window)
		sim_unio_bit(slave, now, level, error);
	else if (abs(error + slave->period / 2) <= slave->window)
		return;
	else if (!level)
		sim_unio_fail(slave, now, rule, error);
	else if (error > 0 && slave->bits == BITS_PER_BYTE)
		sim_unio_late_mak(slave, now, error);
	else
		sim_unio_suspect(slave, rule, error);
}

static void sim_unio_header(struct sim_unio_slave *slave, s64 now)
{
	u32 span = min_t(s64, now - slave->mark, S32_MAX / 2);
	s32 period, expected;
	unsigned int i;

	slave->header[slave->bits++] = span;
	if (slave->bits < SIM_UNIO_HEADER_EDGES)
		return;

	period = DIV_ROUND_CLOSEST(2 * span, HEADER_HALVES);
	if (span < HEADER_SPAN_MIN || span > HEADER_SPAN_MAX) {
		sim_unio_suspect(slave, "TE: the header's bit period is (ns)", period);
		return;
	}

	sim_unio_set_period(slave, period);
	for (i = 0, expected = period / 2; i < SIM_UNIO_HEADER_EDGES - 1; i++, expected += period) {
		s32 error = slave->header[i] - expected;

		if (abs(error) > slave->window) {
			sim_unio_suspect(slave, "TIJIT: a header edge is off by (ns)", error);
			return;
		}
	}

	slave->state = SIM_UNIO_RECEIVE;
	slave->first_period = period;
	slave->middle = now + period;
	slave->bytes = 0;
	slave->handing_over = false;
}

/**
 * sim_unio_observe() - notice a standby pulse, at its end or before
 * @slave: the slave
 * @now: a time up to which the line has not fallen since it last rose
 */
void sim_unio_observe(struct sim_unio_slave *slave, s64 now)
{
	if (!slave->timing_pulse || now - slave->rose < TSTBY)
		return;

	/* Only a line that is stuck high can look like this while the slave sends. */
	if (slave->state == SIM_UNIO_SEND) {
		sim_cancel(&slave->output);
		sim_drive(&slave->pin, SIM_RELEASE);
	}

	if (slave->state == SIM_UNIO_IDLE)
		slave->standbys++;
	else if (slave->state != SIM_UNIO_STANDBY)
		slave->aborts++;

	slave->state = SIM_UNIO_STANDBY;
	slave->timing_pulse = false;
	slave->mark = 0;
}

/* Out of line, so that an idle slave does not pay for this function's stack frame. */
static noinline void sim_unio_step(struct sim_unio_slave *slave, s64 now, bool level)
{
	switch (slave->state) {
	case SIM_UNIO_POWERED:
		if (level)
			slave->state = SIM_UNIO_IDLE;
		break;
	case SIM_UNIO_STANDBY:
		if (level)
			break;
		if (now < slave->mark) {
			sim_unio_fail(slave, now, "TSS: the header's setup time is (ns)",
				      now - slave->mark + TSS);
			break;
		}
		slave->state = SIM_UNIO_START;
		slave->mark = now;
		break;
	case SIM_UNIO_START:
		if (now - slave->mark < THDR) {
			sim_unio_suspect(slave, "THDR: the header's low pulse lasts (ns)",
					 now - slave->mark);
			break;
		}
		slave->state = SIM_UNIO_HEADER;
		slave->mark = now;
		slave->bits = 0;
		break;
	case SIM_UNIO_HEADER:
		sim_unio_header(slave, now);
		break;
	case SIM_UNIO_RECEIVE:
		sim_unio_receive(slave, now, level);
		break;
	case SIM_UNIO_LOST:
		sim_unio_fail(slave, slave->rose, slave->broken_rule, slave->broken_by);
		break;
	case SIM_UNIO_IDLE:
	case SIM_UNIO_SEND:
		break;
	}
}

static void sim_unio_edge(struct sim_pin *pin, s64 now, bool level)
{
	struct sim_unio_slave *slave = container_of(pin, struct sim_unio_slave, pin);

	if (level)
		slave->rose = now;
	else
		sim_unio_observe(slave, now);
	slave->timing_pulse = level;

	if (slave->state != SIM_UNIO_IDLE && slave->state != SIM_UNIO_SEND)
		sim_unio_step(slave, now, level);
}

/**
 * sim_unio_setup() - connect a slave to its device's next net
 * @slave: the slave, with its address, Hold and reply filled in
 * @dev: the device
 *
 * Return: 0, or -EINVAL if the device has no such net.
 */
int sim_unio_setup(struct sim_unio_slave *slave, struct sim_device *dev)
{
	int ret = sim_pin_init(&slave->pin, dev, sim_unio_edge);

	if (ret)
		return ret;

	sim_event_init(&slave->output, dev, sim_unio_output);

	return 0;
}

/**
 * sim_unio_power_on() - make a slave wait for a rising edge and a standby pulse
 * @slave: the slave
 */
void sim_unio_power_on(struct sim_unio_slave *slave)
{
	slave->state = SIM_UNIO_POWERED;
	slave->timing_pulse = false;
	slave->draws = 0;
}
