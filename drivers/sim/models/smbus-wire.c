// SPDX-License-Identifier: GPL-2.0-only
/*
 * The bit layer of I2C and SMBus, shared by all the simulated chips on a pair of nets. This layer
 * is called the "wire", and is a device of its own on the board. It decodes the bits, checks their
 * timing, and drives SDA for all the chips. A set of chips is a bit mask.
 *
 * A change of SDA while SCL is high is a START or a STOP. A data bit is therefore still
 * valid when SCL falls, and is sampled then. At a rising edge, only the timing is checked.
 *
 * This code runs for every edge, so the rare cases are kept out of line.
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

/*
 * To save CPU time, smbus_wire_run_chips() is called only after the clocks in the mask
 * wire->run_clocks. SMBUS_CLOCK() is the bit for clock number @bits of a byte, from 1 to 9. The
 * mask always includes the last data bit and the acknowledge bit.
 */
#define SMBUS_CLOCK(bits)	(0x200 >> (bits))
#define SMBUS_RUN_ALWAYS	(SMBUS_CLOCK(8) | SMBUS_CLOCK(9))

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

/* Remove the first chip from a set, which must not be empty, and return that chip. */
static struct smbus_chip *smbus_pop_chip(struct smbus_wire *wire, u32 *set)
{
	u32 chips = *set;

	*set = chips & (chips - 1);

	return wire->chips[__ffs(chips)];
}

/* Put the chips' combined output on SDA. */
static void smbus_wire_drive(struct sim_event *event, s64 now)
{
	struct smbus_wire *wire = container_of(event, struct smbus_wire, output);

	wire->output_at = now;
	sim_drive(&wire->sda.pin, wire->pulling ? SIM_LOW : SIM_RELEASE);
}

/* Pull SDA low if any chip sends a 0, or else release it. answer_ns is the chips' output delay. */
void smbus_wire_update_sda(struct smbus_wire *wire, s64 now)
{
	bool pull = wire->zeros;

	if (wire->pulling == pull)
		return;

	wire->pulling = pull;
	if (wire->answer_ns)
		sim_schedule(&wire->output, now + wire->answer_ns);
	else
		smbus_wire_drive(&wire->output, now);
}

/* End the current message for a set of chips. @stopped is true for a STOP between two bytes. */
static void smbus_wire_end(struct smbus_wire *wire, u32 chips, bool stopped, s64 now)
{
	u32 set = wire->addressed & chips;
	struct smbus_chip *chip;

	while (set) {
		chip = smbus_pop_chip(wire, &set);
		if (chip->ops->end)
			chip->ops->end(chip, stopped, now);
	}

	wire->addressed &= ~chips;
	wire->receivers &= ~chips;
	wire->senders &= ~chips;
	wire->ones &= ~chips;
	wire->zeros &= ~chips;
	/* SDA may have to be released, so run the chips at the next fall of SCL. */
	if (wire->pulling)
		wire->run_clocks = U32_MAX;
}

/* Abort the message for a set of chips. They release SDA once SCL is low. */
void smbus_wire_drop(struct smbus_wire *wire, u32 chips, s64 now)
{
	smbus_wire_end(wire, chips, false, now);
	if (!wire->scl_high)
		smbus_wire_update_sda(wire, now);
}

/* Report a time that is below its minimum, and abort the message for all chips. */
static noinline void smbus_wire_violation(struct smbus_wire *wire, s64 now, const char *rule,
					  s64 measured)
{
	sim_violation(wire->scl.pin.dev, now, rule, measured);
	wire->addressing = false;
	smbus_wire_drop(wire, U32_MAX, now);
}

/* Handle an SCL high of more than 50 us during a message, which SMBus forbids. */
static noinline void smbus_wire_long_high(struct smbus_wire *wire, s64 now)
{
	wire->long_highs++;
	if (wire->mode != SMBUS_MODE_SMBUS)
		return;

	sim_violation(wire->scl.pin.dev, now, "clock high too long, ns",
		      now - wire->fall_until + SMBUS_HIGH_MAX_NS);
	/*
	 * with_timeout is the set of SMBus chips, as opposed to plain I2C chips. They take the
	 * bus to be idle, and wait for a START.
	 */
	wire->needs_start = wire->with_timeout;
	smbus_wire_drop(wire, wire->with_timeout, now);
}

/*
 * Check for the SMBus clock low timeout. When it expires, the SMBus chips reset and the
 * message is over, even if no STOP follows.
 */
static void smbus_wire_timeout(struct sim_event *event, s64 now)
{
	struct smbus_wire *wire = container_of(event, struct smbus_wire, watchdog);
	s64 due = (wire->scl_high ? now : wire->fell_at) + wire->timeout_us * NSEC_PER_USEC;

	/* SCL has been high for longer than SMBus allows in a message, so the bus is idle. */
	if (wire->scl_high && now > wire->fall_until)
		return;

	if (due > now) {
		sim_schedule(event, due);
		return;
	}

	wire->timeouts++;
	/*
	 * The message is over, so SCL may stay high for any time. This value also tells
	 * smbus_wire_start() that the next START is not a repeated START.
	 */
	wire->high_max = SMBUS_NEVER;
	wire->needs_start = wire->with_timeout;
	smbus_wire_drop(wire, wire->with_timeout, now);
}

/*
 * Add to *@sum the time by which this SCL low exceeded the minimum, apart from any time in
 * which a model held SCL. Report @rule when the sum first exceeds @limit.
 */
static void smbus_wire_add_extension(struct smbus_wire *wire, s64 now, s64 *sum, s64 limit,
				     const char *rule)
{
	s64 before = *sum;

	*sum += max(now - max(wire->fell_at + wire->min.low, wire->stretched_until), 0);
	if (before <= limit && *sum > limit)
		sim_violation(wire->scl.pin.dev, now, rule, *sum);
}

/* Check the length of the SCL low that has just ended. */
static noinline void smbus_wire_check_low(struct smbus_wire *wire, s64 now)
{
	s64 low = now - wire->fell_at;

	if (low < wire->min.low) {
		smbus_wire_violation(wire, now, "clock low too short, ns", low);
		return;
	}

	if (wire->mode != SMBUS_MODE_SMBUS || !wire->busy)
		return;

	/* A model is the master, so the driver under test is stretching as a target. */
	if (wire->active_masters) {
		smbus_wire_add_extension(wire, now, &wire->target_extension, SMBUS_TARGET_EXTEND_NS,
					 "target extended a message too long, ns");
		return;
	}

	/* A master resets the bus on purpose by holding SCL low beyond the timeout. */
	if (low >= SMBUS_TIMEOUT_MAX_US * NSEC_PER_USEC)
		return;

	smbus_wire_add_extension(wire, now, &wire->master_extension, SMBUS_MASTER_EXTEND_NS,
				 "master extended a byte too long, ns");
	/*
	 * SMBus needs at least 10 kHz. A single pause counts only as an extension, so report a slow
	 * clock once eight periods of a byte have been too long without a model stretching them.
	 */
	if (wire->stretched_until < wire->fell_at && now - wire->rose_at > SMBUS_PERIOD_MAX_NS &&
	    ++wire->slow_clocks == BITS_PER_BYTE)
		sim_violation(wire->scl.pin.dev, now, "clock period too long, ns",
			      now - wire->rose_at);
}

static noinline void smbus_wire_check_rise(struct smbus_wire *wire, s64 now)
{
	s64 setup = now - wire->sda_at, period = now - wire->rose_at;

	smbus_wire_check_low(wire, now);
	if (setup < wire->min.data_setup)
		smbus_wire_violation(wire, now, "data setup too short, ns", setup);
	if (period < wire->min.period)
		sim_violation(wire->scl.pin.dev, now, "clock period too short, ns", period);
}

/* Check the timing of a rise of SCL, and set the earliest and latest time for the next fall. */
static void smbus_wire_rise(struct smbus_wire *wire, s64 now)
{
	s64 low = now - wire->fell_at;

	if (unlikely(low < wire->min.low || low > SMBUS_PERIOD_MAX_NS - SMBUS_HIGH_MAX_NS ||
		     now - wire->sda_at < wire->min.data_setup ||
		     now - wire->rose_at < wire->min.period))
		smbus_wire_check_rise(wire, now);

	wire->rose_at = now;
	wire->fall_from = now + wire->min.high;
	wire->fall_until = now + wire->high_max;
}

/* Sort the senders by their next bit, into wire->ones and wire->zeros. */
static void smbus_wire_send(struct smbus_wire *wire)
{
	u32 set = wire->senders, bit = 0x80 >> wire->bits, ones = 0;
	struct smbus_chip *chip;

	while (set) {
		chip = smbus_pop_chip(wire, &set);
		if (chip->out & bit)
			ones |= chip->mask;
	}

	wire->ones = ones;
	wire->zeros = wire->senders & ~ones;
}

/*
 * SDA was low, so tell each chip that sent a 1 that it has lost arbitration. A chip stops sending
 * only if its callback returns true.
 */
static noinline void smbus_wire_arbitrate(struct smbus_wire *wire, s64 now)
{
	struct smbus_chip *chip;

	while (wire->ones) {
		chip = smbus_pop_chip(wire, &wire->ones);
		if (chip->ops->arbitration_lost && chip->ops->arbitration_lost(chip, now))
			wire->senders &= ~chip->mask;
	}
}

/* Offer an address byte to the chips that have claimed the address. Those that accept it ACK. */
static void smbus_wire_address(struct smbus_wire *wire, u8 byte, s64 now)
{
	u32 set = wire->claims[byte >> 1] & wire->plugged & ~wire->needs_start;
	struct smbus_chip *chip;
	enum smbus_role role;

	wire->addressing = false;
	wire->addressed |= set;
	while (set) {
		chip = smbus_pop_chip(wire, &set);
		role = chip->ops->address(chip, byte, now);
		if (role == SMBUS_RECEIVES)
			wire->receivers |= chip->mask;
		else if (role == SMBUS_SENDS)
			wire->senders |= chip->mask;
	}
	wire->zeros = wire->receivers | wire->senders;
}

/* Pass a complete byte to the chips, and collect their acknowledgments. */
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
		chip = smbus_pop_chip(wire, &set);
		if (chip->ops->sent)
			chip->ops->sent(chip);
	}

	set = wire->receivers;
	while (set) {
		chip = smbus_pop_chip(wire, &set);
		if (!chip->ops->write(chip, wire->shift, now))
			wire->receivers &= ~chip->mask;
	}
	wire->zeros = wire->receivers;
}

/* Start the next byte after an acknowledge bit. A NAK stops the senders. */
static noinline void smbus_wire_after_ack(struct smbus_wire *wire, s64 now)
{
	struct smbus_chip *chip;
	u32 set, changes = 0;

	wire->bits = 0;
	wire->master_extension = 0;
	wire->slow_clocks = 0;
	if (wire->sda_high)
		wire->senders = 0;

	/* The senders have to run only after the clocks at which one of their bits changes. */
	set = wire->senders;
	while (set) {
		chip = smbus_pop_chip(wire, &set);
		chip->out = chip->ops->read(chip, now);
		changes |= chip->out ^ chip->out >> 1;
	}
	wire->run_clocks = changes << 2 | SMBUS_RUN_ALWAYS;
}

/* The rare work at a fall of SCL: report a bad high time, and call ops->clock(). */
static noinline void smbus_wire_slow_fall(struct smbus_wire *wire, s64 now)
{
	u32 set = wire->clocked;
	struct smbus_chip *chip;

	if (now > wire->fall_until)
		smbus_wire_long_high(wire, now);
	else if (now < wire->fall_from && wire->bits < 0)
		smbus_wire_violation(wire, now, "START hold too short, ns", now - wire->sda_at);
	else if (now < wire->fall_from)
		smbus_wire_violation(wire, now, "clock high too short, ns", now - wire->rose_at);

	while (set) {
		chip = smbus_pop_chip(wire, &set);
		chip->ops->clock(chip, now);
	}
}

/* Let the chips act on the clock that has just ended, and update SDA for the next. */
static noinline void smbus_wire_run_chips(struct smbus_wire *wire, s64 now)
{
	if (wire->ones && !wire->sda_high)
		smbus_wire_arbitrate(wire, now);

	if (wire->bits > BITS_PER_BYTE)
		smbus_wire_after_ack(wire, now);

	if (wire->bits == BITS_PER_BYTE)
		smbus_wire_byte(wire, now);
	else
		smbus_wire_send(wire);

	smbus_wire_update_sda(wire, now);
}

static void smbus_wire_fall(struct smbus_wire *wire, s64 now)
{
	wire->fell_at = now;
	if (unlikely(now < wire->fall_from || now > wire->fall_until || wire->clocked))
		smbus_wire_slow_fall(wire, now);

	wire->shift = wire->shift << 1 | wire->sda_high;
	wire->bits++;
	if (wire->run_clocks & SMBUS_CLOCK(wire->bits) || (wire->ones && !wire->sda_high))
		smbus_wire_run_chips(wire, now);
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

/*
 * Handle a START. It counts as repeated if the bus is busy and has not timed out. SMBus has two
 * timeouts: SCL has been high for too long (@late), or it has been low for too long, after which
 * smbus_wire_timeout() has set high_max to SMBUS_NEVER.
 */
static void smbus_wire_start(struct smbus_wire *wire, s64 now)
{
	bool late = now > wire->fall_until;
	bool timed_out = wire->mode == SMBUS_MODE_SMBUS && (late || wire->high_max == SMBUS_NEVER);
	bool repeated = wire->busy && !timed_out;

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
	/* The fall of SCL that ends the START carries no data, and brings the count to 0. */
	wire->bits = -1;
	wire->run_clocks = wire->pulling ? U32_MAX : SMBUS_RUN_ALWAYS;
	wire->needs_start = 0;
	wire->receivers = 0;
	wire->senders = 0;
	wire->ones = 0;
	wire->master_extension = 0;
	wire->slow_clocks = 0;
	wire->fall_from = now + wire->min.start_hold;
	if (wire->mode == SMBUS_MODE_SMBUS)
		sim_schedule(&wire->watchdog, now + wire->timeout_us * NSEC_PER_USEC);

	if (now - wire->stopped_at < wire->min.bus_free)
		smbus_wire_violation(wire, now, "bus free too short, ns", now - wire->stopped_at);
	else if (now - wire->rose_at < wire->min.start_setup)
		smbus_wire_violation(wire, now, "START setup too short, ns", now - wire->rose_at);
}

static void smbus_wire_set_idle(struct smbus_wire *wire, bool stopped, s64 now)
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
		smbus_wire_violation(wire, now, "STOP setup too short, ns", now - wire->rose_at);

	wire->stops++;
	wire->stopped_at = now;
	smbus_wire_set_idle(wire, wire->bits <= 0, now);
}

/* Handle a change of SDA while SCL is high, which is a START or a STOP condition. */
static noinline void smbus_wire_condition(struct smbus_wire *wire, s64 now)
{
	/*
	 * A model that calls smbus_hold_sda() imitates a stuck chip, so its fall of SDA is not a
	 * START. The edge arrives here after the delay of the spike filter.
	 */
	if (!wire->sda_high && now == wire->sda_held_at + wire->sda.delay_ns) {
		smbus_wire_set_idle(wire, false, now);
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
	/* The hold time is not checked if the chips' own output has changed since SCL fell. */
	if (wire->scl_high)
		smbus_wire_condition(wire, now);
	else if (now - wire->fell_at < wire->min.data_hold && wire->output_at < wire->fell_at)
		smbus_wire_violation(wire, now, "data hold too short, ns", now - wire->fell_at);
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
	smbus_wire_set_idle(wire, false, now);
	wire->scl_high = sim_level(&wire->scl.pin);
	wire->sda_high = sim_level(&wire->sda.pin);
	wire->pulling = false;
}

/*
 * The wire device is being unplugged. End the message for all chips, so that none of them drives
 * SDA through the wire's pin afterwards.
 */
static void smbus_wire_power_off(struct sim_device *dev, s64 now)
{
	struct smbus_wire *wire = dev->state;

	smbus_wire_set_idle(wire, false, now);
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
	sim_event_init(&wire->output, dev, smbus_wire_drive);
	sim_event_init(&wire->watchdog, dev, smbus_wire_timeout);
	wire->run_clocks = SMBUS_RUN_ALWAYS;
	wire->answer_ns = SMBUS_HOLD_NS;
	wire->timeout_us = SMBUS_TIMEOUT_MIN_US;

	return 0;
}

static const struct sim_value smbus_wire_values[] = {
	SIM_VALUE("mode", struct smbus_wire, mode, SMBUS_MODE_SMBUS, SMBUS_MODE_FAST),
	/* The longest output delay is SMBus's clock low time less its data setup time. */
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
