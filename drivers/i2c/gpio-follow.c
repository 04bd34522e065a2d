// SPDX-License-Identifier: GPL-2.0-only
/*
 * A target's bits, under another master's clock.
 *
 * A thread watches each bit with interrupts off, and holds the clock in between.
 * It may then be kept from running for any time, so a timer lets go for it.
 */

#include <linux/delay.h>
#include <linux/fewwire-compat.h>

#include "gpio-context.h"
#include "gpio.h"

#define SMBUS_TARGET_HOLD_NS	300
#define SMBUS_TARGET_SETUP_NS	1250
/* The timer may be late by the difference. */
#define SMBUS_HOLD_LIMIT_NS	(SMBUS_STRETCH_MAX_NS - NSEC_PER_MSEC)

/* The master still has the clock low, and we have taken it back so as to let interrupts in. */
#define SMBUS_PAUSED		(-EAGAIN)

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

static void smbus_follow_caught(struct smbus_wire *wire)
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

	scoped_guard(bitbang_watch, &sg->starts) {
		if (sg->hold.given_up)
			return -ETIME;
		sg->hold.until = 0;
	}

	wire->seen = ktime_get_ns();
	wire->extended_ns += wire->seen - wire->fell;
	if (wire->seen > sg->follow_until)
		return -ETIME;

	smbus_release_scl(wire);
	ret = smbus_follow_watch(wire);
	if (ret == SMBUS_STOPPED && smbus_wire_linger(wire) == SMBUS_CAUGHT)
		return SMBUS_CAUGHT;

	guard(bitbang_watch)(&sg->starts);

	if (wire->holding)
		smbus_hold_clock(sg);

	return ret;
}

static void smbus_follow_fail(struct smbus_gpio *sg)
{
	guard(bitbang_watch)(&sg->starts);

	if (!sg->hold.given_up)
		smbus_hold_give_up(sg, sg->hold.sending);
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

static void smbus_follow_exit(void *timer)
{
	hrtimer_cancel(timer);
}

int smbus_follow_init(struct smbus_gpio *sg)
{
	sg->wire.caught = smbus_follow_caught;
	hrtimer_setup(&sg->hold.timer, smbus_hold_expired, CLOCK_MONOTONIC, HRTIMER_MODE_ABS_HARD);

	return devm_add_action_or_reset(sg->adap.dev.parent, smbus_follow_exit, &sg->hold.timer);
}
