// SPDX-License-Identifier: GPL-2.0-only
/*
 * A simulated I2C master, with idle detection, clock synchronisation and arbitration.
 *
 * It times each half of a clock period from the edge that it sees on SCL, whichever device
 * made that edge. This synchronises it with other masters and with a target that stretches
 * the clock.
 */

#include <linux/container_of.h>
#include <linux/errno.h>
#include <linux/math.h>
#include <linux/minmax.h>

#include "smbus-engine.h"

/* The longest time for which the engine waits for SCL, or for SDA in a STOP, to rise. */
#define SMBUS_ENGINE_TIMEOUT_NS		(30 * NSEC_PER_MSEC)
/* The setup time of a repeated START exceeds its hold time by this much. */
#define SMBUS_ENGINE_RESTART_NS		700
#define SMBUS_ENGINE_LOW_MIN_NS		4700
#define SMBUS_ENGINE_ACK_BIT		8
#define SMBUS_ENGINE_START_BYTE		0x01

static void smbus_engine_wait(struct smbus_engine *engine, enum smbus_engine_state state,
			      s64 until)
{
	engine->state = state;
	sim_schedule(&engine->timer, until);
}

static void smbus_engine_listen(struct smbus_engine *engine, bool on)
{
	smbus_input_reset(&engine->scl, engine->wire->spike_ns);
	smbus_input_reset(&engine->sda, engine->wire->spike_ns);
	sim_listen(&engine->scl.pin, on);
	sim_listen(&engine->sda.pin, on);
}

/* Release the bus, and drop the transfer. */
void smbus_engine_reset(struct smbus_engine *engine)
{
	if (smbus_engine_on_bus(engine))
		engine->wire->active_masters--;
	engine->state = SMBUS_ENGINE_OFF;
	engine->polling = false;
	sim_cancel(&engine->timer);
	sim_drive(&engine->scl.pin, SIM_RELEASE);
	sim_drive(&engine->sda.pin, SIM_RELEASE);
	smbus_engine_listen(engine, false);
}

static void smbus_engine_finish(struct smbus_engine *engine, s64 now)
{
	smbus_engine_reset(engine);
	engine->finished(engine, now);
}

/* Release the bus after a lost arbitration, and try again when the bus is free. */
static void smbus_engine_arb_lost(struct smbus_engine *engine, s64 now)
{
	engine->lost++;
	smbus_engine_reset(engine);
	smbus_engine_submit(engine, now, false);
}

/* Load the next byte. @ninth is the acknowledge bit, where 1 releases SDA for the target. */
static void smbus_engine_load(struct smbus_engine *engine, int index, u8 byte, bool ninth)
{
	engine->symbol = SMBUS_SYMBOL_BIT;
	engine->index = index;
	engine->bit = 0;
	engine->sending = byte << 1 | ninth;
}

/* Send a START or a repeated START, and load the address byte or the START byte. */
static void smbus_engine_address(struct smbus_engine *engine, s64 now)
{
	u8 byte = engine->address << 1 | engine->reading;

	smbus_engine_load(engine, -1, engine->in_start_byte ? SMBUS_ENGINE_START_BYTE : byte, true);
	sim_drive(&engine->sda.pin, SIM_LOW);
	smbus_engine_wait(engine, SMBUS_ENGINE_START_HOLD, now + engine->start_ns);
}

static void smbus_engine_start(struct smbus_engine *engine, s64 now)
{
	engine->wire->active_masters++;
	engine->outcome = SMBUS_PENDING;
	engine->acknowledged = 0;
	engine->clocks = 0;
	engine->in_start_byte = engine->start_byte;
	engine->reading = engine->read_length && !engine->write_length;
	smbus_engine_address(engine, now);
}

/* Record the outcome, and make the next clock the STOP. */
static void smbus_engine_plan_stop(struct smbus_engine *engine, enum smbus_outcome outcome)
{
	engine->outcome = outcome;
	engine->symbol = SMBUS_SYMBOL_STOP;
}

static bool smbus_engine_receives(const struct smbus_engine *engine)
{
	return engine->reading && engine->index >= 0;
}

/* After an acknowledge bit, choose what follows: a byte, a repeated START or a STOP. */
static void smbus_engine_next_byte(struct smbus_engine *engine, s64 now)
{
	unsigned int next = engine->index + 1;

	if (engine->in_start_byte) {
		if (!(engine->sampled & 1))
			sim_violation(engine->scl.pin.dev, now, "START byte acknowledged", 0);
		engine->in_start_byte = false;
		engine->symbol = SMBUS_SYMBOL_RESTART;
		return;
	}

	if (smbus_engine_receives(engine)) {
		engine->data.in[engine->index] = engine->sampled >> 1;
	} else if (engine->sampled & 1) {
		smbus_engine_plan_stop(engine, next ? SMBUS_DATA_NAK : SMBUS_ADDRESS_NAK);
		return;
	} else if (!engine->reading) {
		engine->acknowledged = next;
	}

	if (engine->reading && next < engine->read_length) {
		smbus_engine_load(engine, next, 0xff, next + 1 == engine->read_length);
	} else if (!engine->reading && next < engine->write_length) {
		smbus_engine_load(engine, next, engine->data.out[next], true);
	} else if (!engine->reading && engine->read_length) {
		engine->reading = true;
		engine->symbol = SMBUS_SYMBOL_RESTART;
	} else {
		smbus_engine_plan_stop(engine, SMBUS_DONE);
	}
}

/* Return how to drive SDA during the current clock. */
static enum sim_drive smbus_engine_data(const struct smbus_engine *engine)
{
	bool high = engine->symbol == SMBUS_SYMBOL_RESTART;

	if (engine->symbol == SMBUS_SYMBOL_BIT)
		high = engine->sending & BIT(SMBUS_ENGINE_ACK_BIT - engine->bit);

	return high ? SIM_RELEASE : SIM_LOW;
}

/* Advance to the next clock, and hold SCL low for its low time. */
static void smbus_engine_scl_fell(struct smbus_engine *engine, s64 now)
{
	if (engine->state != SMBUS_ENGINE_START_HOLD) {
		/* Another master continues where this one wanted a STOP or repeated START. */
		if (engine->symbol != SMBUS_SYMBOL_BIT) {
			smbus_engine_arb_lost(engine, now);
			return;
		}
		if (engine->bit++ == SMBUS_ENGINE_ACK_BIT)
			smbus_engine_next_byte(engine, now);
	}

	engine->fell_at = now;
	engine->rise_at = now + engine->low_ns;
	if (++engine->clocks == engine->pause_at) {
		engine->rise_at += engine->pause_us * NSEC_PER_USEC;
		engine->wire->stretched_until = max(engine->wire->stretched_until, engine->rise_at);
	}

	sim_drive(&engine->scl.pin, SIM_LOW);
	if (smbus_engine_data(engine) == engine->sda.pin.drive)
		smbus_engine_wait(engine, SMBUS_ENGINE_LOW, engine->rise_at);
	else
		smbus_engine_wait(engine, SMBUS_ENGINE_DATA_HOLD, now + engine->hold_ns);
}

/* Sample SDA. Arbitration is lost if this master is sending a 1 and SDA is low. */
static void smbus_engine_scl_rose(struct smbus_engine *engine, s64 now)
{
	bool level = smbus_input_level(&engine->sda), transmitting = true;
	u32 high_ns = engine->start_ns;

	if (engine->symbol == SMBUS_SYMBOL_BIT) {
		if (smbus_engine_receives(engine))
			transmitting = engine->bit == SMBUS_ENGINE_ACK_BIT;
		else
			transmitting = engine->bit != SMBUS_ENGINE_ACK_BIT;
		high_ns = engine->high_ns;
	} else if (engine->symbol == SMBUS_SYMBOL_RESTART) {
		high_ns += SMBUS_ENGINE_RESTART_NS;
	}

	engine->sampled = engine->sampled << 1 | level;
	if (transmitting && !level && engine->sda.pin.drive == SIM_RELEASE)
		smbus_engine_arb_lost(engine, now);
	else
		smbus_engine_wait(engine, SMBUS_ENGINE_HIGH, now + high_ns);
}

static void smbus_engine_poll(struct smbus_engine *engine, s64 when)
{
	engine->polling = true;
	sim_schedule(&engine->timer, when);
}

/*
 * Start the transfer if the bus is free, or set the timer for when it may be. If a line is
 * low, the next edge sets the timer. SMBus also counts a busy bus as free once both lines
 * have been high for 50 us, but I2C needs a STOP.
 */
static void smbus_engine_try_start(struct smbus_engine *engine, s64 now)
{
	const struct smbus_wire *wire = engine->wire;
	s64 free_at = max(wire->rose_at, wire->sda_at);

	engine->polling = false;
	if (!smbus_input_level(&engine->scl) || !smbus_input_level(&engine->sda) ||
	    (wire->busy && wire->mode != SMBUS_MODE_SMBUS))
		return;

	free_at += wire->busy ? SMBUS_HIGH_MAX_NS + 1 : SMBUS_FREE_NS;
	if (now < free_at)
		smbus_engine_poll(engine, free_at);
	else
		smbus_engine_start(engine, now);
}

static void smbus_engine_scl_edge(struct sim_pin *pin, s64 now, bool level)
{
	struct smbus_engine *engine = container_of(pin, struct smbus_engine, scl.pin);

	switch (engine->state) {
	case SMBUS_ENGINE_IDLE_BUS:
		if (level && !engine->polling)
			smbus_engine_poll(engine, now + SMBUS_HIGH_MAX_NS);
		break;
	case SMBUS_ENGINE_RISE:
		if (level)
			smbus_engine_scl_rose(engine, now);
		break;
	case SMBUS_ENGINE_START_HOLD:
	case SMBUS_ENGINE_HIGH:
	case SMBUS_ENGINE_STOP:
		if (!level)
			smbus_engine_scl_fell(engine, now);
		break;
	default:
		break;
	}
}

static void smbus_engine_sda_edge(struct sim_pin *pin, s64 now, bool level)
{
	struct smbus_engine *engine = container_of(pin, struct smbus_engine, sda.pin);

	if (!smbus_input_level(&engine->scl))
		return;

	switch (engine->state) {
	case SMBUS_ENGINE_IDLE_BUS:
	case SMBUS_ENGINE_OTHER_START:
		/* Check from the timer, since the wire may not have seen this edge yet. */
		smbus_engine_poll(engine, now);
		break;
	case SMBUS_ENGINE_HIGH:
		/*
		 * Another master has changed SDA while SCL is high. Unless this engine was about
		 * to send a repeated START too, it has lost arbitration.
		 */
		if (engine->symbol == SMBUS_SYMBOL_RESTART)
			smbus_engine_address(engine, now);
		else
			smbus_engine_arb_lost(engine, now);
		break;
	case SMBUS_ENGINE_STOP:
		smbus_engine_finish(engine, now);
		break;
	default:
		break;
	}
}

/* SCL has been high for long enough. Send the repeated START or the STOP, or pull SCL low. */
static void smbus_engine_end_high(struct smbus_engine *engine, s64 now)
{
	if (engine->symbol == SMBUS_SYMBOL_RESTART) {
		smbus_engine_address(engine, now);
	} else if (engine->symbol == SMBUS_SYMBOL_STOP) {
		sim_drive(&engine->sda.pin, SIM_RELEASE);
		smbus_engine_wait(engine, SMBUS_ENGINE_STOP, now + SMBUS_ENGINE_TIMEOUT_NS);
	} else {
		sim_drive(&engine->scl.pin, SIM_LOW);
	}
}

static void smbus_engine_timer(struct sim_event *event, s64 now)
{
	struct smbus_engine *engine = container_of(event, struct smbus_engine, timer);

	switch (engine->state) {
	case SMBUS_ENGINE_DELAY:
		engine->state = engine->joins ? SMBUS_ENGINE_OTHER_START : SMBUS_ENGINE_IDLE_BUS;
		smbus_engine_listen(engine, true);
		smbus_engine_poll(engine, now);
		break;
	case SMBUS_ENGINE_IDLE_BUS:
		smbus_engine_try_start(engine, now);
		break;
	case SMBUS_ENGINE_OTHER_START:
		/* Another master has sent its START at this instant, so arbitrate with it. */
		if (engine->wire->began_at == now)
			smbus_engine_start(engine, now);
		break;
	case SMBUS_ENGINE_START_HOLD:
	case SMBUS_ENGINE_HIGH:
		smbus_engine_end_high(engine, now);
		break;
	case SMBUS_ENGINE_DATA_HOLD:
		sim_drive(&engine->sda.pin, smbus_engine_data(engine));
		smbus_engine_wait(engine, SMBUS_ENGINE_LOW, engine->rise_at);
		break;
	case SMBUS_ENGINE_LOW:
		sim_drive(&engine->scl.pin, SIM_RELEASE);
		engine->state = SMBUS_ENGINE_RISE;
		if (engine->wire->mode == SMBUS_MODE_SMBUS)
			sim_schedule(event, engine->fell_at + SMBUS_ENGINE_TIMEOUT_NS);
		break;
	case SMBUS_ENGINE_RISE:
		/* SCL was held low for too long. Send a STOP as soon as it is released. */
		smbus_engine_plan_stop(engine, SMBUS_TIMED_OUT);
		sim_drive(&engine->sda.pin, SIM_LOW);
		break;
	case SMBUS_ENGINE_STOP:
		engine->outcome = SMBUS_TIMED_OUT;
		smbus_engine_finish(engine, now);
		break;
	case SMBUS_ENGINE_OFF:
		/* smbus_engine_cancel() has left the reset to this timer. */
		smbus_engine_reset(engine);
		break;
	}
}

/*
 * Submit the transfer. From @when on, the engine waits for an idle bus, or with @join for
 * another master's next START, so that the two arbitrate.
 */
void smbus_engine_submit(struct smbus_engine *engine, s64 when, bool join)
{
	u32 period_ns = DIV_ROUND_UP((u32)NSEC_PER_SEC, (u32)engine->hz);

	engine->high_ns = min3(period_ns * engine->duty / 100, SMBUS_HIGH_MAX_NS,
			       period_ns - SMBUS_ENGINE_LOW_MIN_NS);
	engine->low_ns = period_ns - engine->high_ns;
	engine->outcome = SMBUS_PENDING;
	engine->joins = join;
	smbus_engine_wait(engine, SMBUS_ENGINE_DELAY, when);
}

/*
 * Cancel a transfer that has not begun. This leaves the reset to the timer, so unlike
 * smbus_engine_reset() it may be called from the edge callback of another pin.
 */
void smbus_engine_cancel(struct smbus_engine *engine, s64 now)
{
	if (engine->state != SMBUS_ENGINE_OFF && !smbus_engine_on_bus(engine))
		smbus_engine_wait(engine, SMBUS_ENGINE_OFF, now);
}

/* Load a Host Notify from the device at @address as the transfer. */
void smbus_engine_load_notify(struct smbus_engine *engine, u8 address, u16 word)
{
	engine->address = SMBUS_HOST_ADDRESS;
	engine->data.out[0] = address << 1;
	engine->data.out[1] = word;
	engine->data.out[2] = word >> 8;
	engine->write_length = 3;
	engine->read_length = 0;
}

/*
 * Connect the device's next two nets as SCL and SDA. The caller must reset the engine at
 * power-on and power-off.
 */
int smbus_engine_setup(struct smbus_engine *engine, struct sim_device *dev,
		       void (*finished)(struct smbus_engine *engine, s64 now))
{
	int ret;

	ret = sim_pin_init(&engine->scl.pin, dev, smbus_engine_scl_edge);
	if (ret)
		return ret;

	ret = sim_pin_init(&engine->sda.pin, dev, smbus_engine_sda_edge);
	if (ret)
		return ret;

	smbus_input_init(&engine->scl);
	smbus_input_init(&engine->sda);
	sim_event_init(&engine->timer, dev, smbus_engine_timer);
	engine->finished = finished;
	engine->hz = 100000;
	engine->duty = 50;
	engine->hold_ns = SMBUS_HOLD_NS;
	engine->start_ns = 4000;
	engine->wire = smbus_wire_at(&engine->scl.pin);

	return engine->wire ? 0 : -EINVAL;
}
