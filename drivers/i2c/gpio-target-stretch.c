// SPDX-License-Identifier: GPL-2.0-only
/*
 * The time limit on a target's clock stretching.
 */

#include <linux/delay.h>
#include <linux/fewwire-compat.h>

#include "gpio.h"

/* The timer may be late by the difference. */
#define SMBUS_HOLD_LIMIT_NS	(SMBUS_STRETCH_MAX_NS - NSEC_PER_MSEC)

static void smbus_hold_until(struct smbus_gpio *sg, s64 until)
{
	lockdep_assert_held(&sg->starts.lock);

	sg->hold.until = until;
	hrtimer_start(&sg->hold.timer, until, HRTIMER_MODE_ABS_HARD);
}

/* We have just pulled the clock low. */
static void smbus_hold_clock(struct smbus_gpio *sg)
{
	smbus_hold_until(sg, sg->wire.fell + sg->hold.limit_ns - sg->wire.extended_ns);
}

/*
 * Release the clock. A master that writes then gets a NAK, but one that reads would take our
 * silence for ones. So the data stays low, and that master loses arbitration at its own NAK.
 */
static void smbus_hold_give_up(struct smbus_gpio *sg, bool hold_data)
{
	struct smbus_wire *wire = &sg->wire;

	if (wire->sda_high == hold_data) {
		smbus_set_sda(wire, !hold_data);
		ndelay(SMBUS_TARGET_SETUP_NS);
	}
	if (wire->holding)
		smbus_release_scl(wire);

	sg->hold.given_up = true;
	sg->hold.until = 0;
	if (hold_data)
		smbus_hold_until(sg, ktime_get_ns() + SMBUS_TIMEOUT_MAX_NS);
}

static enum hrtimer_restart smbus_hold_expired(struct hrtimer *timer)
{
	struct smbus_gpio *sg = container_of(timer, struct smbus_gpio, hold.timer);
	u32 missed_ns = 0;

	scoped_guard(bitbang_watch, &sg->starts) {
		if (!sg->hold.until || ktime_get_ns() < sg->hold.until)
			return HRTIMER_NORESTART;

		/* Once the clock has been given up, only the data is left to release. */
		if (!sg->hold.given_up)
			missed_ns = sg->hold.limit_ns;
		smbus_hold_give_up(sg, !sg->hold.given_up && sg->hold.sending);
	}
	if (missed_ns)
		bitbang_count_miss(sg->wire.bb, missed_ns, missed_ns);

	return HRTIMER_NORESTART;
}

/* The clock of a new message has been caught. Under the lock of @sg->starts. */
void smbus_follow_begin(struct smbus_gpio *sg)
{
	sg->wire.extended_ns = 0;
	sg->hold.limit_ns = SMBUS_HOLD_LIMIT_NS;
	sg->hold.sending = false;
	sg->hold.given_up = false;
	smbus_hold_clock(sg);
}

void smbus_follow_caught(struct smbus_wire *wire)
{
	struct smbus_gpio *sg = container_of(wire, struct smbus_gpio, wire);

	guard(bitbang_watch)(&sg->starts);

	smbus_follow_begin(sg);
}

/* I2C has no limit on stretching, so once the message is ours it gets the adapter's timeout. */
void smbus_follow_set_addressed(struct smbus_gpio *sg)
{
	guard(bitbang_watch)(&sg->starts);

	if (sg->wire.t.smbus || sg->hold.given_up)
		return;

	sg->hold.limit_ns = sg->wire.timeout_ns;
	smbus_hold_clock(sg);
}

void smbus_follow_set_sending(struct smbus_gpio *sg, bool sending)
{
	guard(bitbang_watch)(&sg->starts);

	sg->hold.sending = sending;
}

int smbus_stretch_pause(struct smbus_gpio *sg)
{
	guard(bitbang_watch)(&sg->starts);

	if (sg->hold.given_up)
		return -ETIME;

	sg->hold.until = 0;

	return 0;
}

void smbus_stretch_resume(struct smbus_gpio *sg)
{
	guard(bitbang_watch)(&sg->starts);

	if (sg->wire.holding)
		smbus_hold_clock(sg);
}

void smbus_stretch_cancel_locked(struct smbus_gpio *sg)
{
	lockdep_assert_held(&sg->starts.lock);

	sg->hold.until = 0;
}

void smbus_follow_fail(struct smbus_gpio *sg)
{
	guard(bitbang_watch)(&sg->starts);

	if (!sg->hold.given_up)
		smbus_hold_give_up(sg, sg->hold.sending);
}

/* Leave the message, and return once both lines are released. */
void smbus_follow_end(struct smbus_gpio *sg)
{
	s64 until;

	scoped_guard(bitbang_watch, &sg->starts)
		until = sg->hold.given_up ? sg->hold.until : 0;
	bitbang_sleep_until(until);

	guard(bitbang_watch)(&sg->starts);

	smbus_hold_give_up(sg, false);
	hrtimer_try_to_cancel(&sg->hold.timer);
}

static void smbus_follow_exit(void *timer)
{
	hrtimer_cancel(timer);
}

int smbus_follow_init(struct smbus_gpio *sg)
{
	hrtimer_setup(&sg->hold.timer, smbus_hold_expired, CLOCK_MONOTONIC, HRTIMER_MODE_ABS_HARD);

	return devm_add_action_or_reset(sg->adap.dev.parent, smbus_follow_exit, &sg->hold.timer);
}
