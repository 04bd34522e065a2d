// SPDX-License-Identifier: GPL-2.0-only
/*
 * The link layer of a simulated UNI/O slave. It enforces the timing limits of the 11xx
 * EEPROMs, of which TIJIT and FDRIFT are tighter than in the bus specification.
 *
 * There is no timeout for the master's edges. A missing edge is detected when the next edge
 * comes outside its window, or when the line has been high for a standby pulse.
 *
 * A master may abandon a command at any time, by letting the line rise for a standby pulse.
 * So a rising edge at the wrong time is reported only if the line falls again before that
 * pulse is complete.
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
/* A drift of 0.5 % moves the end of a byte's ten bits by 5 % of a bit. */
#define FDRIFT(te)		((te) * 5 / 100)

#define BITS_PER_FRAME		10
#define LONG_ADDRESS_FAMILY	0xf0

/*
 * The header is timed from the end of its low pulse to the middle of its last bit. Both are
 * rising edges, so a slow pull-up does not change the result.
 */
#define HEADER_HALVES		15
#define HEADER_SPAN_MIN		(TE_MIN * HEADER_HALVES / 2 - 2 * TIJIT(TE_MIN))
#define HEADER_SPAN_MAX		(TE_MAX * HEADER_HALVES / 2 + 2 * TIJIT(TE_MAX))

/* Report a violation, and ignore the bus until the next standby pulse. */
static void sim_unio_violation(struct sim_unio_slave *slave, s64 now, const char *rule,
			       s64 measured)
{
	sim_violation(slave->pin.dev, now, rule, measured);
	slave->state = SIM_UNIO_IDLE;
}

/* Drop the command, and report a violation later unless a standby pulse follows. */
static void sim_unio_defer_violation(struct sim_unio_slave *slave, const char *rule, s64 measured)
{
	slave->deferred_rule = rule;
	slave->deferred_value = measured;
	slave->state = SIM_UNIO_SYNC_LOST;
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

/* Schedule the next output edge, with the skew and jitter that the values ask for. */
static void sim_unio_schedule_output(struct sim_unio_slave *slave, s64 now)
{
	s32 shift = slave->skew;

	if (slave->jitter) {
		u32 random = jhash_1word(slave->random_count++, slave->seed);

		shift += (s32)reciprocal_scale(random, 2 * slave->jitter + 1) - slave->jitter;
		shift = clamp(shift, -SIM_UNIO_SHIFT_MAX, SIM_UNIO_SHIFT_MAX);
	}

	/* Keep the edge in the future: opposite extremes of jitter could make two coincide. */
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

	/* Receive from the last edge on, since the master may start before the slave releases. */
	if (++slave->half == slave->halves)
		slave->state = slave->ending ? SIM_UNIO_STANDBY : SIM_UNIO_RECEIVE;
	else if (sim_unio_output_level(slave) == level)
		slave->half++;

	sim_unio_schedule_output(slave, now);
}

/* Manchester-encode a byte: each 1 becomes the levels 01, and each 0 becomes 10. */
static u32 sim_unio_manchester(u32 byte)
{
	byte = (byte | byte << 4) & 0x0f0f;
	byte = (byte | byte << 2) & 0x3333;
	byte = (byte | byte << 1) & 0x5555;

	return byte | (byte ^ 0x5555) << 1;
}

/* Send a SAK, and the byte in @reply if there is one. @now is the middle of the MAK or NoMAK. */
static void sim_unio_send(struct sim_unio_slave *slave, s64 now, int reply, bool mak)
{
	slave->levels = 1;
	slave->halves = 2;
	if (!mak) {
		slave->commands++;
		slave->header_time = now + slave->period * 3 / 2 + TSS;
	} else if (reply != SIM_UNIO_SAK) {
		slave->levels = slave->levels << 16 | sim_unio_manchester(reply);
		slave->halves += 16;
		slave->mid_bit += BITS_PER_BYTE * slave->period;
		slave->bits = BITS_PER_BYTE;
		slave->byte = reply;
	}

	slave->state = SIM_UNIO_SEND;
	slave->ending = !mak;
	slave->turnaround = true;
	slave->output_start = now + slave->period / 2;
	slave->half = 0;
	sim_unio_schedule_output(slave, now);
}

/* Handle the MAK or NoMAK after a byte, and answer it. */
static void sim_unio_acknowledge(struct sim_unio_slave *slave, s64 now, bool mak)
{
	unsigned int address_bytes = sim_unio_address_bytes(slave);
	unsigned int index = slave->bytes++;
	int reply = SIM_UNIO_SAK;

	slave->mid_bit = now + 2 * slave->period;
	slave->bits = 0;

	/* No slave answers before the address is complete. */
	if (index < address_bytes) {
		if (!mak && !index)
			sim_unio_violation(slave, now, "NoMAK after the start header", 0);
		else if (!mak)
			slave->state = SIM_UNIO_IDLE;
		return;
	}

	if (index > address_bytes)
		reply = slave->reply(slave, now, index - address_bytes - 1, slave->byte, mak);

	if (reply == SIM_UNIO_NOSAK)
		slave->state = SIM_UNIO_IDLE;
	else
		sim_unio_send(slave, now, reply, mak);
}

/*
 * Adjust the bit period to the byte whose MAK came @error ns late. Returns false, after
 * reporting a violation, if that would exceed FDRIFT or FDEV.
 */
static bool sim_unio_track_rate(struct sim_unio_slave *slave, s64 now, s32 error)
{
	s32 period = slave->period + DIV_ROUND_CLOSEST(error, BITS_PER_FRAME);

	if (abs(error) > FDRIFT(slave->period)) {
		sim_unio_violation(slave, now, "FDRIFT: a byte's length changed by (ns)", error);
		return false;
	}
	if (abs(period - slave->first_period) > FDEV(slave->first_period)) {
		sim_unio_violation(slave, now, "FDEV: the bit period has moved by (ns)",
				   period - slave->first_period);
		return false;
	}

	sim_unio_set_period(slave, period);

	return true;
}

/* Return true if the byte just received is an address byte, and is not this slave's. */
static bool sim_unio_address_mismatch(const struct sim_unio_slave *slave)
{
	unsigned int last = sim_unio_address_bytes(slave);

	if (slave->bytes > last)
		return false;
	if (slave->bytes == last)
		return slave->byte != (u8)slave->address;

	return slave->byte != (LONG_ADDRESS_FAMILY | slave->address >> 8);
}

/* Handle a mid-bit edge from the master. A rising edge is a 1, or a MAK. */
static void sim_unio_bit(struct sim_unio_slave *slave, s64 now, bool level, s32 error)
{
	if (slave->bits == BITS_PER_BYTE) {
		if (!level || !slave->bytes || sim_unio_track_rate(slave, now, error))
			sim_unio_acknowledge(slave, now, level);
		return;
	}

	slave->byte = slave->byte << 1 | level;
	slave->mid_bit += slave->period;
	if (++slave->bits == BITS_PER_BYTE && sim_unio_address_mismatch(slave))
		slave->state = SIM_UNIO_IDLE;
}

/* Handle a MAK that rose @error ns after its expected middle. It is either late or ends a Hold. */
static void sim_unio_late_mak(struct sim_unio_slave *slave, s64 now, s64 error)
{
	/* A Hold (THLD) lasts at least one bit, and the low half of a new MAK follows it. */
	bool held = error >= slave->period - slave->window;

	if (!held) {
		sim_unio_defer_violation(slave, "TIJIT: a MAK is late by (ns)", error);
	} else if (slave->has_hold) {
		slave->holds++;
		sim_unio_acknowledge(slave, now, true);
	} else if (slave->bytes) {
		sim_unio_defer_violation(slave,
					 "this device has no Hold, but a MAK is late by (ns)",
					 error);
	} else {
		/* With no address yet, this Hold may be meant for another device. */
		slave->state = SIM_UNIO_IDLE;
	}
}

/* Handle an edge while receiving. It must be in the middle of a bit or on a bit boundary. */
static void sim_unio_receive(struct sim_unio_slave *slave, s64 now, bool level)
{
	static const char rule[] = "TIJIT: an edge is off its bit's middle by (ns)";
	s64 error = now - slave->mid_bit;

	if (slave->turnaround) {
		/* Ignore the slave's own last edge, and the rise after it releases the line. */
		if (level && error < -slave->window)
			return;
		if (!level && slave->pin.drive == SIM_LOW)
			return;
		slave->turnaround = false;
	}

	if (abs(error) <= slave->window)
		sim_unio_bit(slave, now, level, error);
	else if (abs(error + slave->period / 2) <= slave->window)
		return;
	else if (!level)
		sim_unio_violation(slave, now, rule, error);
	else if (error > 0 && slave->bits == BITS_PER_BYTE)
		sim_unio_late_mak(slave, now, error);
	else
		sim_unio_defer_violation(slave, rule, error);
}

/* Record an edge of the header. After the last, derive the bit period and check them all. */
static void sim_unio_header(struct sim_unio_slave *slave, s64 now)
{
	u32 span = min_t(s64, now - slave->header_time, S32_MAX / 2);
	s32 period, expected;
	unsigned int i;

	slave->header[slave->bits++] = span;
	if (slave->bits < SIM_UNIO_HEADER_EDGES)
		return;

	period = DIV_ROUND_CLOSEST(2 * span, HEADER_HALVES);
	if (span < HEADER_SPAN_MIN || span > HEADER_SPAN_MAX) {
		sim_unio_defer_violation(slave, "TE: the header's bit period is (ns)", period);
		return;
	}

	sim_unio_set_period(slave, period);
	for (i = 0, expected = period / 2; i < SIM_UNIO_HEADER_EDGES - 1; i++, expected += period) {
		s32 error = slave->header[i] - expected;

		if (abs(error) > slave->window) {
			sim_unio_defer_violation(slave, "TIJIT: a header edge is off by (ns)",
						 error);
			return;
		}
	}

	slave->state = SIM_UNIO_RECEIVE;
	slave->first_period = period;
	slave->mid_bit = now + period;
	slave->bytes = 0;
	slave->turnaround = false;
}

/**
 * sim_unio_observe() - enter Standby if the line has been high for a standby pulse
 * @slave: the slave
 * @now: the time of the falling edge that ends the pulse, or any earlier time
 */
void sim_unio_observe(struct sim_unio_slave *slave, s64 now)
{
	if (!slave->may_be_standby || now - slave->rose_at < TSTBY)
		return;

	/* While the slave sends, this can happen only if the line is stuck high. */
	if (slave->state == SIM_UNIO_SEND) {
		sim_cancel(&slave->output);
		sim_drive(&slave->pin, SIM_RELEASE);
	}

	if (slave->state == SIM_UNIO_IDLE)
		slave->standbys++;
	else if (slave->state != SIM_UNIO_STANDBY)
		slave->aborts++;

	slave->state = SIM_UNIO_STANDBY;
	slave->may_be_standby = false;
	slave->header_time = 0;
}

/*
 * Run the state machine for an edge. This is out of line, so that an idle slave does not
 * spend time on its stack frame.
 */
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
		if (now < slave->header_time) {
			sim_unio_violation(slave, now, "TSS: the header's setup time is (ns)",
					   now - slave->header_time + TSS);
			break;
		}
		slave->state = SIM_UNIO_START;
		slave->header_time = now;
		break;
	case SIM_UNIO_START:
		if (now - slave->header_time < THDR) {
			sim_unio_defer_violation(slave, "THDR: the header's low pulse lasts (ns)",
						 now - slave->header_time);
			break;
		}
		slave->state = SIM_UNIO_HEADER;
		slave->header_time = now;
		slave->bits = 0;
		break;
	case SIM_UNIO_HEADER:
		sim_unio_header(slave, now);
		break;
	case SIM_UNIO_RECEIVE:
		sim_unio_receive(slave, now, level);
		break;
	case SIM_UNIO_SYNC_LOST:
		sim_unio_violation(slave, slave->rose_at, slave->deferred_rule,
				   slave->deferred_value);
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
		slave->rose_at = now;
	else
		sim_unio_observe(slave, now);
	slave->may_be_standby = level;

	if (slave->state != SIM_UNIO_IDLE && slave->state != SIM_UNIO_SEND)
		sim_unio_step(slave, now, level);
}

/**
 * sim_unio_setup() - connect a slave to its device's next net
 * @slave: the slave, with its address, has_hold and reply members set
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
	slave->may_be_standby = false;
	slave->random_count = 0;
}
