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
int smbus_wire_acquire(struct smbus_wire *wire, s64 deadline, enum smbus_action action)
{
	u32 clock_stuck_ns = wire->t.smbus ? SMBUS_TIMEOUT_MAX_NS : wire->timeout_ns;
	struct smbus_lookout look = { .since = ktime_get_ns() };
	s64 steady_ns;
	int ret;

	for (;;) {
		smbus_wire_refresh(wire);
		ret = smbus_wire_try_acquire(wire, &look, action);
		if (ret != -EAGAIN)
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
