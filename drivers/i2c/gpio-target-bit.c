// SPDX-License-Identifier: GPL-2.0-only
/*
 * A target's bits, under another master's clock.
 *
 * A thread watches each bit with interrupts off, and holds the clock in between.
 * It may then be kept from running for any time, so a timer lets go for it.
 */

#include <linux/sched.h>

#include "gpio-context.h"
#include "gpio.h"

#define SMBUS_TARGET_HOLD_NS	300

/* The master still has the clock low, and we have taken it back so as to let interrupts in. */
#define SMBUS_PAUSED		(-EAGAIN)

/* Read the time, and fail if the lines went unwatched. */
static int smbus_follow_tick(struct smbus_wire *wire)
{
	s64 before = wire->seen;

	wire->seen = ktime_get_ns();
	if (wire->seen - before > smbus_follow_gap_ns(wire))
		return smbus_wire_late(wire, wire->seen - before, smbus_follow_gap_ns(wire));

	return 0;
}

static int smbus_follow_watch(struct smbus_wire *wire)
{
	u32 budget_ns = max_t(u32, bitbang_burst_ns(wire->bb), 2 * SMBUS_HIGH_MAX_NS);
	bool bit, data, high;
	int ret;

	for (;;) {
		high = smbus_scl_rose(wire);
		ret = smbus_follow_tick(wire);
		if (ret)
			return ret;
		if (high)
			break;

		/* The rest of the budget is for a high phase. */
		if (wire->seen - wire->off_since > budget_ns - SMBUS_HIGH_MAX_NS) {
			smbus_wire_pull_clock(wire);
			return SMBUS_PAUSED;
		}
	}

	bit = smbus_sample(wire);
	for (data = bit; !smbus_scl_fell(wire); data = smbus_filter(wire, wire->sda, bit)) {
		if (data != bit && data)
			return SMBUS_STOPPED;
		if (data != bit)
			return smbus_wire_catch(wire) == SMBUS_CAUGHT ? SMBUS_RESTARTED : -ETIME;

		ret = smbus_follow_tick(wire);
		if (ret)
			return ret;
		if (wire->seen - wire->off_since > budget_ns)
			return smbus_wire_late(wire, wire->seen - wire->off_since, budget_ns);
	}

	ret = smbus_follow_tick(wire);
	if (ret)
		return ret;

	smbus_wire_pull_clock(wire);

	return bit;
}

/* Release the clock, and watch for as long as the budget lasts. */
static int smbus_follow_release(struct smbus_gpio *sg)
{
	struct smbus_wire *wire = &sg->wire;
	int ret;

	ret = smbus_stretch_pause(sg);
	if (ret)
		return ret;

	wire->seen = ktime_get_ns();
	wire->extended_ns += wire->seen - wire->fell;
	if (wire->seen > sg->follow_until)
		return -ETIME;

	smbus_release_scl(wire);
	ret = smbus_follow_watch(wire);
	if (ret == SMBUS_STOPPED && smbus_wire_linger(wire) == SMBUS_CAUGHT)
		return SMBUS_CAUGHT;

	smbus_stretch_resume(sg);

	return ret;
}

static void smbus_follow_put_data(struct smbus_gpio *sg, bool out)
{
	struct smbus_wire *wire = &sg->wire;

	bitbang_spin_to(wire->bb, ktime_get_ns(), wire->fell + SMBUS_TARGET_HOLD_NS);
	scoped_guard(bitbang_watch, &sg->starts) {
		if (sg->hold.given_up || out == wire->sda_high)
			return;

		smbus_set_sda(wire, out);
	}
	bitbang_sleep_until(ktime_get_ns() + SMBUS_TARGET_SETUP_NS);
}

/**
 * smbus_follow_bit() - let the master clock a bit
 * @sg: the controller, which holds the clock
 * @out: our part of the bit
 *
 * Return: with the clock held again, the bit, SMBUS_RESTARTED, or SMBUS_CAUGHT for a START
 * that follows a STOP at once. Otherwise SMBUS_STOPPED, -ETIMEDOUT if the master kept the
 * clock low for too long, or -ETIME if we were late.
 */
int smbus_follow_bit(struct smbus_gpio *sg, bool out)
{
	struct smbus_wire *wire = &sg->wire;
	s64 low_since = wire->fell;
	int ret;

	smbus_follow_put_data(sg, out);

	do {
		cond_resched();
		smbus_irq_disable(wire);
		ret = smbus_follow_release(sg);
		/* A master that reads must not get another bit before the data is held low. */
		if (ret == -ETIME)
			smbus_follow_fail(sg);
		smbus_irq_enable(wire);
		if (ret != SMBUS_PAUSED)
			return ret;

		/* Had the master let go just as we pulled, it might count a bit that we do not. */
		if (!smbus_target_clock_quiet(sg, wire->fell - smbus_follow_gap_ns(wire))) {
			smbus_follow_fail(sg);
			return smbus_wire_late(wire, 0, 0);
		}
	} while (!wire->t.smbus || wire->fell - low_since < SMBUS_TIMEOUT_MIN_NS);

	return -ETIMEDOUT;
}
