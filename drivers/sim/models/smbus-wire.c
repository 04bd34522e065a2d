// SPDX-License-Identifier: GPL-2.0-only
/*
 * The bit layer of I2C and SMBus, once for all the chips on a pair of nets.
 *
 * The data cannot change during a clock high without making a START or a STOP,
 * so a bit is taken when the clock falls, and a rise is only timed.
 */

#include <linux/bitops.h>
#include <linux/container_of.h>
#include <linux/limits.h>
#include <linux/minmax.h>

#include "models.h"
#include "smbus-wire.h"

#define SMBUS_NEVER		(S64_MAX / 2)
#define SMBUS_PERIOD_MAX_NS	100000
#define SMBUS_MASTER_EXTEND_NS	(10 * NSEC_PER_MSEC)
#define SMBUS_TARGET_EXTEND_NS	(25 * NSEC_PER_MSEC)
#define SMBUS_TIMEOUT_MIN_US	25000
#define SMBUS_TIMEOUT_MAX_US	35000

/* Every byte needs attention before and after its acknowledge. The first clock is the top bit. */
#define SMBUS_CLOCK(bits)	(0x200 >> (bits))
#define SMBUS_DUE_ALWAYS	(SMBUS_CLOCK(8) | SMBUS_CLOCK(9))

static const struct smbus_limits smbus_limits[] = {
	[SMBUS_MODE_SMBUS] = {
		.low = 4700, .high = 4000, .period = 10000,
		.data_setup = 250, .data_hold = SMBUS_HOLD_NS,
		.start_setup = 4700, .start_hold = 4000,
		.stop_setup = 4000, .bus_free = SMBUS_FREE_NS,
	},
	[SMBUS_MODE_STANDARD] = {
		.low = 4700, .high = 4000, .period = 10000, .data_setup = 250,
		.start_setup = 4700, .start_hold = 4000, .stop_setup = 4000, .bus_free = 4700,
	},
	[SMBUS_MODE_FAST] = {
		.low = 1300, .high = 600, .period = 2500, .data_setup = 100,
		.start_setup = 600, .start_hold = 600, .stop_setup = 600, .bus_free = 1300,
	},
};

/* Takes the first chip out of a set, or returns NULL. */
static struct smbus_chip *smbus_next(struct smbus_wire *wire, u32 *set)
{
	u32 chips = *set;

	*set = chips & (chips - 1);

	return wire->chips[__ffs(chips)];
}

static void smbus_wire_drive(struct sim_event *event, s64 now)
{
	struct smbus_wire *wire = container_of(event, struct smbus_wire, answer);

	wire->answered_at = now;
	sim_drive(&wire->sda.pin, wire->pulling ? SIM_LOW : SIM_RELEASE);
}

/* Make the data net follow the chips' wishes. */
void smbus_wire_answer(struct smbus_wire *wire, s64 now)
{
	bool pull = wire->zeros;

	if (wire->pulling == pull)
		return;

	wire->pulling = pull;
	if (wire->answer_ns)
		sim_schedule(&wire->answer, now + wire->answer_ns);
	else
		smbus_wire_drive(&wire->answer, now);
}

static void smbus_wire_end(struct smbus_wire *wire, u32 chips, bool stopped, s64 now)
{
	u32 set = wire->involved & chips;
	struct smbus_chip *chip;

	while (set) {
		chip = smbus_next(wire, &set);
		if (chip->ops->end)
			chip->ops->end(chip, stopped, now);
	}

	wire->involved &= ~chips;
	wire->receivers &= ~chips;
	wire->senders &= ~chips;
	wire->ones &= ~chips;
	wire->zeros &= ~chips;
	if (wire->pulling)
		wire->due = U32_MAX;
}

/* These chips lose the message, and let go of the data while the clock is next low. */
void smbus_wire_drop(struct smbus_wire *wire, u32 chips, s64 now)
{
	smbus_wire_end(wire, chips, false, now);
	if (!wire->scl_high)
		smbus_wire_answer(wire, now);
}

/* No chip can follow a message that breaks a minimum time. */
static noinline void smbus_wire_garble(struct smbus_wire *wire, s64 now, const char *rule,
				       s64 measured)
{
	sim_violation(wire->scl.pin.dev, now, rule, measured);
	wire->addressing = false;
	smbus_wire_drop(wire, U32_MAX, now);
}

static noinline void smbus_wire_long_high(struct smbus_wire *wire, s64 now)
{
	wire->long_highs++;
	if (wire->mode != SMBUS_MODE_SMBUS)
		return;

	sim_violation(wire->scl.pin.dev, now, "clock high too long, ns",
		      now - wire->fall_until + SMBUS_HIGH_MAX_NS);
	/* They have taken the bus to be idle, and wait for a START. */
	wire->deaf = wire->timing_out;
	smbus_wire_drop(wire, wire->timing_out, now);
}

/* The message is over for SMBus, whose chips have reset. It may lack its STOP. */
static void smbus_wire_watch(struct sim_event *event, s64 now)
{
	struct smbus_wire *wire = container_of(event, struct smbus_wire, watchdog);
	s64 due = (wire->scl_high ? now : wire->fell_at) + wire->timeout_us * NSEC_PER_USEC;

	if (wire->scl_high && now > wire->fall_until)
		return;

	if (due > now) {
		sim_schedule(event, due);
		return;
	}

	wire->timeouts++;
	wire->high_max = SMBUS_NEVER;
	wire->deaf = wire->timing_out;
	smbus_wire_drop(wire, wire->timing_out, now);
}

static void smbus_wire_extended(struct smbus_wire *wire, s64 now, s64 *sum, s64 limit,
				const char *rule)
{
	s64 before = *sum;

	*sum += max(now - max(wire->fell_at + wire->min.low, wire->stretched_until), 0);
	if (before <= limit && *sum > limit)
		sim_violation(wire->scl.pin.dev, now, rule, *sum);
}

static noinline void smbus_wire_odd_low(struct smbus_wire *wire, s64 now)
{
	s64 low = now - wire->fell_at;

	if (low < wire->min.low) {
		smbus_wire_garble(wire, now, "clock low too short, ns", low);
		return;
	}

	if (wire->mode != SMBUS_MODE_SMBUS || !wire->busy)
		return;

	if (wire->mastering) {
		smbus_wire_extended(wire, now, &wire->target_extension, SMBUS_TARGET_EXTEND_NS,
				    "target extended a message too long, ns");
		return;
	}

	/* This is how a master resets the bus on purpose. */
	if (low >= SMBUS_TIMEOUT_MAX_US * NSEC_PER_USEC)
		return;

	smbus_wire_extended(wire, now, &wire->master_extension, SMBUS_MASTER_EXTEND_NS,
			    "master extended a byte too long, ns");
	if (wire->stretched_until < wire->fell_at && now - wire->rose_at > SMBUS_PERIOD_MAX_NS &&
	    ++wire->slow_clocks == BITS_PER_BYTE)
		sim_violation(wire->scl.pin.dev, now, "clock period too long, ns",
			      now - wire->rose_at);
}

static noinline void smbus_wire_odd_rise(struct smbus_wire *wire, s64 now)
{
	s64 setup = now - wire->sda_at, period = now - wire->rose_at;

	smbus_wire_odd_low(wire, now);
	if (setup < wire->min.data_setup)
		smbus_wire_garble(wire, now, "data setup too short, ns", setup);
	if (period < wire->min.period)
		sim_violation(wire->scl.pin.dev, now, "clock period too short, ns", period);
}

static void smbus_wire_rise(struct smbus_wire *wire, s64 now)
{
	s64 low = now - wire->fell_at;

	if (unlikely(low < wire->min.low || low > SMBUS_PERIOD_MAX_NS - SMBUS_HIGH_MAX_NS ||
		     now - wire->sda_at < wire->min.data_setup ||
		     now - wire->rose_at < wire->min.period))
		smbus_wire_odd_rise(wire, now);

	wire->rose_at = now;
	wire->fall_from = now + wire->min.high;
	wire->fall_until = now + wire->high_max;
}

/* Each sender puts out its next bit. */
static void smbus_wire_send(struct smbus_wire *wire)
{
	u32 set = wire->senders, bit = 0x80 >> wire->bits, ones = 0;
	struct smbus_chip *chip;

	while (set) {
		chip = smbus_next(wire, &set);
		if (chip->out & bit)
			ones |= chip->mask;
	}

	wire->ones = ones;
	wire->zeros = wire->senders & ~ones;
}

static noinline void smbus_wire_arbitrate(struct smbus_wire *wire, s64 now)
{
	struct smbus_chip *chip;

	while (wire->ones) {
		chip = smbus_next(wire, &wire->ones);
		if (chip->ops->outvoted && chip->ops->outvoted(chip, now))
			wire->senders &= ~chip->mask;
	}
}

static void smbus_wire_address(struct smbus_wire *wire, u8 byte, s64 now)
{
	u32 set = wire->claims[byte >> 1] & wire->plugged & ~wire->deaf;
	struct smbus_chip *chip;
	enum smbus_role role;

	wire->addressing = false;
	wire->involved |= set;
	while (set) {
		chip = smbus_next(wire, &set);
		role = chip->ops->address(chip, byte, now);
		if (role == SMBUS_RECEIVES)
			wire->receivers |= chip->mask;
		else if (role == SMBUS_SENDS)
			wire->senders |= chip->mask;
	}
	wire->zeros = wire->receivers | wire->senders;
}

static noinline void smbus_wire_byte(struct smbus_wire *wire, s64 now)
{
	struct smbus_chip *chip;
	u32 set;

	wire->ones = 0;
	if (wire->addressing) {
		smbus_wire_address(wire, wire->shift, now);
		return;
	}

	set = wire->senders;
	while (set) {
		chip = smbus_next(wire, &set);
		if (chip->ops->sent)
			chip->ops->sent(chip);
	}

	set = wire->receivers;
	while (set) {
		chip = smbus_next(wire, &set);
		if (!chip->ops->write(chip, wire->shift, now))
			wire->receivers &= ~chip->mask;
	}
	wire->zeros = wire->receivers;
}

static noinline void smbus_wire_acknowledged(struct smbus_wire *wire, s64 now)
{
	struct smbus_chip *chip;
	u32 set, changes = 0;

	wire->bits = 0;
	wire->master_extension = 0;
	wire->slow_clocks = 0;
	if (wire->sda_high)
		wire->senders = 0;

	/* A sender need not be looked at while its bits repeat. */
	set = wire->senders;
	while (set) {
		chip = smbus_next(wire, &set);
		chip->out = chip->ops->read(chip, now);
		changes |= chip->out ^ chip->out >> 1;
	}
	wire->due = changes << 2 | SMBUS_DUE_ALWAYS;
}

static noinline void smbus_wire_odd_fall(struct smbus_wire *wire, s64 now)
{
	u32 set = wire->clocked;
	struct smbus_chip *chip;

	if (now > wire->fall_until)
		smbus_wire_long_high(wire, now);
	else if (now < wire->fall_from && wire->bits < 0)
		smbus_wire_garble(wire, now, "START hold too short, ns", now - wire->sda_at);
	else if (now < wire->fall_from)
		smbus_wire_garble(wire, now, "clock high too short, ns", now - wire->rose_at);

	while (set) {
		chip = smbus_next(wire, &set);
		chip->ops->clock(chip, now);
	}
}

static noinline void smbus_wire_serve(struct smbus_wire *wire, s64 now)
{
	if (wire->ones && !wire->sda_high)
		smbus_wire_arbitrate(wire, now);

	if (wire->bits > BITS_PER_BYTE)
		smbus_wire_acknowledged(wire, now);

	if (wire->bits == BITS_PER_BYTE)
		smbus_wire_byte(wire, now);
	else
		smbus_wire_send(wire);

	smbus_wire_answer(wire, now);
}

static void smbus_wire_fall(struct smbus_wire *wire, s64 now)
{
	wire->fell_at = now;
	if (unlikely(now < wire->fall_from || now > wire->fall_until || wire->clocked))
		smbus_wire_odd_fall(wire, now);

	wire->shift = wire->shift << 1 | wire->sda_high;
	wire->bits++;
	if (wire->due & SMBUS_CLOCK(wire->bits) || (wire->ones && !wire->sda_high))
		smbus_wire_serve(wire, now);
}

static void smbus_wire_scl_edge(struct sim_pin *pin, s64 now, bool level)
{
	struct smbus_wire *wire = container_of(pin, struct smbus_wire, scl.pin);

	wire->scl_high = level;
	if (level)
		smbus_wire_rise(wire, now);
	else
		smbus_wire_fall(wire, now);
}

static void smbus_wire_start(struct smbus_wire *wire, s64 now)
{
	bool late = now > wire->fall_until;
	bool lapsed = wire->mode == SMBUS_MODE_SMBUS && (late || wire->high_max == SMBUS_NEVER);
	bool repeated = wire->busy && !lapsed;

	if (late || !repeated)
		wire->fall_until = now + SMBUS_HIGH_MAX_NS;

	if (repeated) {
		wire->restarts++;
	} else {
		wire->starts++;
		wire->began_at = now;
		wire->target_extension = 0;
		wire->high_max = SMBUS_HIGH_MAX_NS;
	}

	wire->busy = true;
	wire->addressing = true;
	wire->bits = -1;
	wire->due = wire->pulling ? U32_MAX : SMBUS_DUE_ALWAYS;
	wire->deaf = 0;
	wire->receivers = 0;
	wire->senders = 0;
	wire->ones = 0;
	wire->master_extension = 0;
	wire->slow_clocks = 0;
	wire->fall_from = now + wire->min.start_hold;
	if (wire->mode == SMBUS_MODE_SMBUS)
		sim_schedule(&wire->watchdog, now + wire->timeout_us * NSEC_PER_USEC);

	if (now - wire->stopped_at < wire->min.bus_free)
		smbus_wire_garble(wire, now, "bus free too short, ns", now - wire->stopped_at);
	else if (now - wire->rose_at < wire->min.start_setup)
		smbus_wire_garble(wire, now, "START setup too short, ns", now - wire->rose_at);
}

static void smbus_wire_rest(struct smbus_wire *wire, bool stopped, s64 now)
{
	smbus_wire_end(wire, U32_MAX, stopped, now);
	sim_cancel(&wire->watchdog);
	wire->busy = false;
	wire->addressing = false;
	wire->bits = 0;
	wire->high_max = SMBUS_NEVER;
	wire->fall_until = SMBUS_NEVER;
}

static void smbus_wire_stop(struct smbus_wire *wire, s64 now)
{
	if (now - wire->rose_at < wire->min.stop_setup)
		smbus_wire_garble(wire, now, "STOP setup too short, ns", now - wire->rose_at);

	wire->stops++;
	wire->stopped_at = now;
	smbus_wire_rest(wire, wire->bits <= 0, now);
}

static noinline void smbus_wire_condition(struct smbus_wire *wire, s64 now)
{
	if (!wire->sda_high && now == wire->jammed_at + wire->sda.delay_ns) {
		smbus_wire_rest(wire, false, now);
		return;
	}

	if (now > wire->fall_until)
		smbus_wire_long_high(wire, now);

	if (wire->sda_high)
		smbus_wire_stop(wire, now);
	else
		smbus_wire_start(wire, now);
}

static void smbus_wire_sda_edge(struct sim_pin *pin, s64 now, bool level)
{
	struct smbus_wire *wire = container_of(pin, struct smbus_wire, sda.pin);

	wire->sda_high = level;
	wire->sda_at = now;
	if (wire->scl_high)
		smbus_wire_condition(wire, now);
	else if (now - wire->fell_at < wire->min.data_hold && wire->answered_at < wire->fell_at)
		smbus_wire_garble(wire, now, "data hold too short, ns", now - wire->fell_at);
}

static void smbus_wire_changed(struct sim_device *dev, const s32 *value, s64 now)
{
	struct smbus_wire *wire = dev->state;

	wire->min = smbus_limits[wire->mode];
	if (!value || value == &wire->spike_ns) {
		smbus_input_reset(&wire->scl, wire->spike_ns);
		smbus_input_reset(&wire->sda, wire->spike_ns);
	}
}

static void smbus_wire_power_on(struct sim_device *dev, s64 now)
{
	struct smbus_wire *wire = dev->state;

	smbus_wire_changed(dev, NULL, now);
	smbus_wire_rest(wire, false, now);
	wire->scl_high = sim_level(&wire->scl.pin);
	wire->sda_high = sim_level(&wire->sda.pin);
	wire->pulling = false;
}

/* The chips' answers go through the wire's pin, which must stay released. */
static void smbus_wire_power_off(struct sim_device *dev, s64 now)
{
	struct smbus_wire *wire = dev->state;

	smbus_wire_rest(wire, false, now);
	wire->pulling = false;
}

static int smbus_wire_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct smbus_wire *wire = dev->state;
	int ret;

	ret = sim_pin_init(&wire->scl.pin, dev, smbus_wire_scl_edge);
	if (ret)
		return ret;

	ret = sim_pin_init(&wire->sda.pin, dev, smbus_wire_sda_edge);
	if (ret)
		return ret;

	smbus_input_init(&wire->scl);
	smbus_input_init(&wire->sda);
	sim_event_init(&wire->answer, dev, smbus_wire_drive);
	sim_event_init(&wire->watchdog, dev, smbus_wire_watch);
	wire->due = SMBUS_DUE_ALWAYS;
	wire->answer_ns = SMBUS_HOLD_NS;
	wire->timeout_us = SMBUS_TIMEOUT_MIN_US;

	return 0;
}

static const struct sim_value smbus_wire_values[] = {
	SIM_VALUE("mode", struct smbus_wire, mode, SMBUS_MODE_SMBUS, SMBUS_MODE_FAST),
	SIM_VALUE("answer-ns", struct smbus_wire, answer_ns, 0, 4450),
	SIM_VALUE("timeout-us", struct smbus_wire, timeout_us, SMBUS_TIMEOUT_MIN_US,
		  SMBUS_TIMEOUT_MAX_US),
	SIM_VALUE("spike-ns", struct smbus_wire, spike_ns, 0, SMBUS_SPIKE_NS),
	SIM_COUNTER("starts", struct smbus_wire, starts),
	SIM_COUNTER("restarts", struct smbus_wire, restarts),
	SIM_COUNTER("stops", struct smbus_wire, stops),
	SIM_COUNTER("long-highs", struct smbus_wire, long_highs),
	SIM_COUNTER("timeouts", struct smbus_wire, timeouts),
	{ }
};

const struct sim_model sim_smbus_wire_models[] = {
	{
		.compatible = "fewwire,sim-smbus-wire",
		.size = sizeof(struct smbus_wire),
		.values = smbus_wire_values,
		.setup = smbus_wire_setup,
		.power_on = smbus_wire_power_on,
		.power_off = smbus_wire_power_off,
		.changed = smbus_wire_changed,
	},
	{ }
};
