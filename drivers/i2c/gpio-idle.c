// SPDX-License-Identifier: GPL-2.0-only
/*
 * Waiting for a free bus, and freeing one that is stuck.
 *
 * Only lines that were watched without a break count as having been idle, so
 * interrupts are off while that could be so.
 */

#include <linux/sched.h>

#include "gpio.h"

/* No master leaves the data low under a high clock for as long. */
#define SMBUS_DATA_STUCK_NS	(1 * NSEC_PER_MSEC)
/* A clock that has been low for this long is not about to end its message. */
#define SMBUS_SLOW_NS		(200 * NSEC_PER_USEC)

/**
 * struct smbus_lookout - what has been seen of the bus
 * @scl: the clock's last level
 * @sda: the data's
 * @since: when they were first seen so
 * @watched: since when, without a break
 * @stopped: a STOP led to them
 */
struct smbus_lookout {
	bool scl;
	bool sda;
	s64 since;
	s64 watched;
	bool stopped;
};

static bool smbus_lookout_free(const struct smbus_wire *wire, const struct smbus_lookout *look)
{
	u32 idle_ns = look->stopped || wire->alone ? wire->t.low : wire->t.idle;

	return look->scl && look->sda && wire->seen - look->watched > idle_ns + wire->tick_ns;
}

/* Watch for one stretch with interrupts off. Returns 0 for a free bus, or as for a catch. */
static int smbus_lookout_watch(struct smbus_wire *wire, struct smbus_lookout *look)
{
	s64 until = wire->seen + SMBUS_HIGH_MAX_NS;
	bool before = smbus_scl(wire);
	bool sda, after, scl, high;
	bool first = true;

	for (;;) {
		/* The clock counts as high only if it was on both sides of the data's reading. */
		sda = smbus_filter(wire, wire->sda, look->sda);
		after = smbus_filter(wire, wire->scl.desc, before);
		scl = before && after;
		wire->seen = ktime_get_ns();

		if (first || sda != look->sda || scl != look->scl) {
			high = !first && scl && look->scl;
			if (sda != look->sda || scl != look->scl)
				look->since = wire->seen;
			look->scl = scl;
			look->sda = sda;
			look->watched = wire->seen;
			look->stopped = high && sda;
			if (high && !sda && smbus_wire_catch_message(wire) == SMBUS_CAUGHT)
				return SMBUS_CAUGHT;
		}

		if (smbus_lookout_free(wire, look))
			return 0;
		/* A break is taken when the bus is known to be in use. */
		if (wire->seen > until && !(scl && sda))
			return -EAGAIN;

		first = false;
		before = after;
	}
}

/* An SMBus device that no clocking moves must still let go after its timeout. */
static int smbus_wire_unstick(struct smbus_wire *wire)
{
	int ret;

	smbus_wire_pull_clock(wire);
	ret = smbus_wire_recover(wire);
	if (ret != -EBUSY || !wire->t.smbus)
		return ret;

	smbus_wire_pull_clock(wire);
	smbus_wire_wait_until(wire, wire->fell + SMBUS_TIMEOUT_MAX_NS);

	return smbus_wire_recover(wire);
}

static int smbus_wire_stuck(struct smbus_wire *wire, bool clock)
{
	bitbang_report_wiring(wire->bb,
			      clock ? "SCL is held low; check for a short and for the pull-up" :
				      "SDA is held low; check for a short and for the pull-up");

	return -EBUSY;
}

/*
 * Wait until the bus is free. Returns 0 with interrupts off, for a START at once.
 * Or returns SMBUS_CAUGHT, or -EBUSY if it is stuck or still in use at @deadline.
 */
int smbus_wire_acquire(struct smbus_wire *wire, s64 deadline)
{
	u32 clock_stuck_ns = wire->t.smbus ? SMBUS_TIMEOUT_MAX_NS : wire->timeout_ns;
	struct smbus_lookout look = { .since = ktime_get_ns() };
	s64 steady_ns;
	int ret;

	for (;;) {
		smbus_wire_refresh(wire);
		smbus_irq_off(wire);
		ret = smbus_lookout_watch(wire, &look);
		if (!ret)
			return 0;
		smbus_irq_on(wire);
		if (ret == SMBUS_CAUGHT)
			return ret;

		steady_ns = wire->seen - look.since;
		if (!look.scl && steady_ns >= clock_stuck_ns - SMBUS_SLOW_NS)
			return smbus_wire_stuck(wire, true);
		if (wire->seen > deadline)
			return -EBUSY;

		if (look.scl && steady_ns > SMBUS_DATA_STUCK_NS) {
			if (smbus_wire_unstick(wire) == -EBUSY)
				return smbus_wire_stuck(wire, false);
			look.since = ktime_get_ns();
		} else if (!look.scl && steady_ns > SMBUS_SLOW_NS) {
			smbus_wire_wait_until(wire, wire->seen + SMBUS_SLOW_NS);
		}
		if (!wire->atomic)
			cond_resched();
	}
}
