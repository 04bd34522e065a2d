// SPDX-License-Identifier: GPL-2.0-only
/*
 * Sends or receives one bit as a target, under another master's clock.
 *
 * A thread releases SCL, and samples the lines with interrupts disabled until the master
 * has clocked the bit. It then holds SCL low again, which makes the master wait (section
 * 4.3.3), so the thread may be delayed between bits.
 *
 * That delay has a limit. When it is reached, the "stretch timer" of gpio-target-stretch.c
 * aborts the message and releases SCL. If the master is reading, an abort also holds SDA
 * low for a while, so that the master loses arbitration and discards what it has read.
 *
 * The "budget" is the longest time for which interrupts may stay off, max_irq_off_us.
 */

#include <linux/sched.h>

#include "gpio-context.h"
#include "gpio.h"

/* A target's data hold time, tHD:DAT. */
#define SMBUS_TARGET_HOLD_NS	300

/*
 * An internal return value: the master has kept SCL low for so long that interrupts must
 * be let in. We are holding SCL low too, so that no bit can pass meanwhile.
 */
#define SMBUS_PAUSED		(-EAGAIN)

/* Read the time. Returns -ETIME if an edge could have been missed since the last sample. */
static int smbus_target_check_gap(struct smbus_wire *wire)
{
	s64 before = wire->now;

	wire->now = ktime_get_ns();
	if (wire->now - before > smbus_max_sample_gap_ns(wire))
		return smbus_wire_missed(wire, wire->now - before, smbus_max_sample_gap_ns(wire));

	return 0;
}

/*
 * Sample the lines through one pulse of the released SCL, with interrupts disabled.
 * Returns SMBUS_PAUSED, or as smbus_target_bit() does.
 */
static int smbus_target_sample_bit(struct smbus_wire *wire)
{
	u32 budget_ns = max_t(u32, bitbang_burst_ns(wire->bb), 2 * SMBUS_HIGH_MAX_NS);
	bool bit, data, high;
	int ret;

	for (;;) {
		high = smbus_scl_reads_high(wire);
		ret = smbus_target_check_gap(wire);
		if (ret)
			return ret;
		if (high)
			break;

		/* Keep enough of the interrupts-off budget for the longest high period. */
		if (wire->now - wire->irq_off_at > budget_ns - SMBUS_HIGH_MAX_NS) {
			smbus_wire_pull_scl(wire);
			return SMBUS_PAUSED;
		}
	}

	bit = smbus_read_sda_majority(wire);
	/* A change of SDA while SCL is high is a STOP if SDA rises, and a START if it falls. */
	for (data = bit; !smbus_scl_reads_low(wire);
	     data = smbus_read_filtered(wire, wire->sda, bit)) {
		if (data != bit && data)
			return SMBUS_STOPPED;
		if (data != bit) {
			ret = smbus_wire_stretch_scl(wire);
			return ret == SMBUS_TARGET_PENDING ? SMBUS_RESTARTED : -ETIME;
		}

		ret = smbus_target_check_gap(wire);
		if (ret)
			return ret;
		if (wire->now - wire->irq_off_at > budget_ns)
			return smbus_wire_missed(wire, wire->now - wire->irq_off_at, budget_ns);
	}

	ret = smbus_target_check_gap(wire);
	if (ret)
		return ret;

	smbus_wire_pull_scl(wire);

	return bit;
}

/*
 * Release SCL, sample a bit, and hold SCL again unless the message has ended. The stretch
 * timer is paused meanwhile. Call this with interrupts disabled. Returns SMBUS_PAUSED, or as
 * smbus_target_bit() does.
 */
static int smbus_target_release_and_sample(struct smbus_gpio *sg)
{
	struct smbus_wire *wire = &sg->wire;
	int ret;

	ret = smbus_stretch_pause(sg);
	if (ret)
		return ret;

	wire->now = ktime_get_ns();
	wire->own_stretch_ns += wire->now - wire->fell_at;
	if (wire->now > sg->target_deadline)
		return -ETIME;

	smbus_release_scl(wire);
	ret = smbus_target_sample_bit(wire);
	if (ret == SMBUS_STOPPED && smbus_wire_poll_start(wire) == SMBUS_TARGET_PENDING)
		return SMBUS_TARGET_PENDING;

	smbus_stretch_resume(sg);

	return ret;
}

/*
 * Set SDA while we hold SCL, with the hold time before and the setup time after. SDA is
 * left alone if the message has been aborted.
 */
static void smbus_target_put_sda(struct smbus_gpio *sg, bool out)
{
	struct smbus_wire *wire = &sg->wire;

	bitbang_spin_to(wire->bb, ktime_get_ns(), wire->fell_at + SMBUS_TARGET_HOLD_NS);
	/* Take the watch's spinlock, which keeps the stretch timer from driving SDA too. */
	scoped_guard(bitbang_watch, &sg->sda_watch) {
		if (sg->stretch.expired || out == wire->sda_released)
			return;

		smbus_set_sda(wire, out);
	}
	bitbang_sleep_until(ktime_get_ns() + SMBUS_TARGET_SETUP_NS);
}

/**
 * smbus_target_bit() - let the other master clock one bit
 * @sg: the controller, with SCL held low
 * @out: the level to put on SDA; true to receive
 *
 * Context: may sleep. The caller holds @sg->lock.
 * Return: the level of SDA, 0 or 1, with SCL held again, or
 * * SMBUS_RESTARTED - the master sent a repeated START, and SCL is held
 * * SMBUS_TARGET_PENDING - a STOP was followed at once by a START, and SCL is held
 * * SMBUS_STOPPED - the master sent a STOP
 * * -ETIMEDOUT - the master kept SCL low for too long
 * * -ETIME - we were late, and the message is lost
 */
int smbus_target_bit(struct smbus_gpio *sg, bool out)
{
	struct smbus_wire *wire = &sg->wire;
	s64 low_since = wire->fell_at;
	int ret;

	smbus_target_put_sda(sg, out);

	do {
		cond_resched();
		smbus_irq_disable(wire);
		ret = smbus_target_release_and_sample(sg);
		/*
		 * Abort before interrupts are enabled. Until the abort holds SDA low, a
		 * reading master takes wrong bits for good data.
		 */
		if (ret == -ETIME)
			smbus_stretch_abort(sg);
		smbus_irq_enable(wire);
		if (ret != SMBUS_PAUSED)
			return ret;

		/*
		 * We have pulled SCL low in order to enable interrupts. If the master
		 * released SCL just before, SCL had a short pulse. The master may have
		 * counted that as a bit, which we have not. How late we were is unknown.
		 */
		if (!smbus_detect_scl_quiet(sg, wire->fell_at - smbus_max_sample_gap_ns(wire))) {
			smbus_stretch_abort(sg);
			return smbus_wire_missed(wire, 0, 0);
		}
	} while (!wire->t.smbus || wire->fell_at - low_since < SMBUS_TIMEOUT_MIN_NS);

	return -ETIMEDOUT;
}
