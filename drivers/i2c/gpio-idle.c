// SPDX-License-Identifier: GPL-2.0-only
/*
 * Waits for a free bus, and recovers a bus that is stuck.
 *
 * The bus counts as idle only if both lines were sampled high without a gap, which needs
 * interrupts off. So this file calls smbus_wire_try_acquire() repeatedly, and lets
 * interrupts and other threads run between the calls.
 */

#include <linux/sched.h>

#include "gpio.h"

/* No master keeps SDA low under a high SCL for this long, so SDA must be stuck. */
#define SMBUS_DATA_STUCK_NS	(1 * NSEC_PER_MSEC)
/* Once SCL has been low for this long, we sleep for the same time between samples. */
#define SMBUS_LONG_LOW_NS	(200 * NSEC_PER_USEC)

/*
 * Free an SDA that a device holds low. Clock pulses are tried first. If they fail in
 * SMBus mode, SCL is held low for tTIMEOUT,MAX, after which every SMBus device must
 * release the bus (table 1, note 2). Returns as smbus_wire_recover() does.
 */
static int smbus_wire_recover_sda(struct smbus_wire *wire)
{
	int ret;

	smbus_wire_pull_scl(wire);
	ret = smbus_wire_recover(wire);
	if (ret != -EBUSY || !wire->t.smbus)
		return ret;

	smbus_wire_pull_scl(wire);
	smbus_wire_wait_until(wire, wire->fell_at + SMBUS_TIMEOUT_MAX_NS);

	return smbus_wire_recover(wire);
}

/* Report that SCL, if @clock is set, or else SDA is stuck low. Returns -EBUSY. */
static int smbus_wire_report_stuck(struct smbus_wire *wire, bool clock)
{
	bitbang_report_wiring(wire->bb,
			      clock ? "SCL is held low; check for a short and for the pull-up" :
				      "SDA is held low; check for a short and for the pull-up");

	return -EBUSY;
}

/*
 * Wait until the bus is free, and then carry out @action. May sleep, unless the transfer
 * is atomic.
 *
 * Returns -EBUSY if a line is stuck or the bus is still in use at @deadline. Otherwise
 * returns what smbus_wire_try_acquire() does, but never -EAGAIN.
 */
int smbus_wire_acquire(struct smbus_wire *wire, s64 deadline, enum smbus_action action)
{
	u32 clock_stuck_ns = wire->t.smbus ? SMBUS_TIMEOUT_MAX_NS : wire->timeout_ns;
	struct smbus_bus_state state = { .since = ktime_get_ns() };
	s64 steady_ns;
	int ret;

	for (;;) {
		smbus_wire_refresh(wire);
		ret = smbus_wire_try_acquire(wire, &state, action);
		if (ret != -EAGAIN)
			return ret;

		steady_ns = wire->now - state.since;
		if (!state.scl && steady_ns >= clock_stuck_ns - SMBUS_LONG_LOW_NS)
			return smbus_wire_report_stuck(wire, true);
		if (wire->now > deadline)
			return -EBUSY;

		/* The bus is not free, so if SCL is high, SDA is low. */
		if (state.scl && steady_ns > SMBUS_DATA_STUCK_NS) {
			if (smbus_wire_recover_sda(wire) == -EBUSY)
				return smbus_wire_report_stuck(wire, false);
			state.since = ktime_get_ns();
		} else if (!state.scl && steady_ns > SMBUS_LONG_LOW_NS) {
			smbus_wire_wait_until(wire, wire->now + SMBUS_LONG_LOW_NS);
		}
		if (!wire->atomic)
			cond_resched();
	}
}
