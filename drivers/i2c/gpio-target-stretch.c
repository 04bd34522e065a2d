// SPDX-License-Identifier: GPL-2.0-only
/*
 * Limits for how long a target stretches another master's clock.
 *
 * The target's thread holds SCL low between bits. There it may be preempted, or spend any
 * time in a target driver's callback. So that it cannot hang the bus, a timer releases
 * SCL before tLOW:SEXT is exceeded, which aborts the message.
 *
 * All of &struct smbus_stretch is protected by the raw spinlock of &smbus_gpio.sda_watch,
 * which guard(bitbang_watch) takes. Functions named _locked need the caller to hold it.
 */

#include <linux/delay.h>
#include <linux/fewwire-compat.h>

#include "gpio.h"

/* tLOW:SEXT, less 1 ms by which the timer may be late. */
#define SMBUS_STRETCH_LIMIT_NS	(SMBUS_STRETCH_MAX_NS - NSEC_PER_MSEC)

static void smbus_stretch_arm(struct smbus_gpio *sg, s64 until)
{
	lockdep_assert_held(&sg->sda_watch.lock);

	sg->stretch.until = until;
	hrtimer_start(&sg->stretch.timer, until, HRTIMER_MODE_ABS_HARD);
}

/* Arm the timer for what is left of this message's limit. We are holding SCL low. */
static void smbus_stretch_arm_scl(struct smbus_gpio *sg)
{
	smbus_stretch_arm(sg, sg->wire.fell_at + sg->stretch.limit_ns - sg->wire.own_stretch_ns);
}

/*
 * Abort the message and release SCL. The caller holds the spinlock.
 *
 * A master that is writing then gets a NAK. A master that is reading would take a
 * released SDA for bytes of 0xff. So with @hold_data, SDA is held low for tTIMEOUT,MAX
 * instead, and that master loses arbitration when it sends its final NAK.
 */
static void smbus_stretch_release(struct smbus_gpio *sg, bool hold_data)
{
	struct smbus_wire *wire = &sg->wire;

	/* If SDA must change, do that first, and give it the setup time before SCL rises. */
	if (wire->sda_released == hold_data) {
		smbus_set_sda(wire, !hold_data);
		ndelay(SMBUS_TARGET_SETUP_NS);
	}
	if (wire->scl_held)
		smbus_release_scl(wire);

	sg->stretch.expired = true;
	sg->stretch.until = 0;
	if (hold_data)
		smbus_stretch_arm(sg, ktime_get_ns() + SMBUS_TIMEOUT_MAX_NS);
}

static enum hrtimer_restart smbus_stretch_timeout(struct hrtimer *timer)
{
	struct smbus_gpio *sg = container_of(timer, struct smbus_gpio, stretch.timer);
	u32 missed_ns = 0;

	scoped_guard(bitbang_watch, &sg->sda_watch) {
		/* The thread may have paused or postponed the timer since it was started. */
		if (!sg->stretch.until || ktime_get_ns() < sg->stretch.until)
			return HRTIMER_NORESTART;

		/* The first expiry releases SCL. A second releases SDA, if that was held. */
		if (!sg->stretch.expired)
			missed_ns = sg->stretch.limit_ns;
		smbus_stretch_release(sg, !sg->stretch.expired && sg->stretch.sending);
	}
	if (missed_ns)
		bitbang_count_miss(sg->wire.bb, missed_ns, missed_ns);

	return HRTIMER_NORESTART;
}

/* Start the timer for a new message, whose clock we have just pulled low. */
void smbus_stretch_begin_locked(struct smbus_gpio *sg)
{
	sg->wire.own_stretch_ns = 0;
	sg->stretch.limit_ns = SMBUS_STRETCH_LIMIT_NS;
	sg->stretch.sending = false;
	sg->stretch.expired = false;
	smbus_stretch_arm_scl(sg);
}

/* The same as smbus_stretch_begin_locked(), for a caller that does not hold the lock. */
void smbus_stretch_begin(struct smbus_wire *wire)
{
	struct smbus_gpio *sg = container_of(wire, struct smbus_gpio, wire);

	guard(bitbang_watch)(&sg->sda_watch);

	smbus_stretch_begin_locked(sg);
}

/*
 * Note that the message is for one of our targets. I2C has no limit on stretching, so in
 * I2C mode the limit grows to the adapter's timeout.
 */
void smbus_stretch_set_addressed(struct smbus_gpio *sg)
{
	guard(bitbang_watch)(&sg->sda_watch);

	if (sg->wire.t.smbus || sg->stretch.expired)
		return;

	sg->stretch.limit_ns = sg->wire.timeout_ns;
	smbus_stretch_arm_scl(sg);
}

/* Note whether the master is reading from us, so that an abort must hold SDA low. */
void smbus_stretch_set_sending(struct smbus_gpio *sg, bool sending)
{
	guard(bitbang_watch)(&sg->sda_watch);

	sg->stretch.sending = sending;
}

/*
 * Stop the timer from acting while the thread samples a bit. Returns 0, or -ETIME if the
 * message has already been aborted.
 */
int smbus_stretch_pause(struct smbus_gpio *sg)
{
	guard(bitbang_watch)(&sg->sda_watch);

	if (sg->stretch.expired)
		return -ETIME;

	sg->stretch.until = 0;

	return 0;
}

/* Undo smbus_stretch_pause(), if the thread is holding SCL low again. */
void smbus_stretch_resume(struct smbus_gpio *sg)
{
	guard(bitbang_watch)(&sg->sda_watch);

	if (sg->wire.scl_held)
		smbus_stretch_arm_scl(sg);
}

/* Stop the timer from acting, and leave the lines as they are. */
void smbus_stretch_cancel_locked(struct smbus_gpio *sg)
{
	lockdep_assert_held(&sg->sda_watch.lock);

	sg->stretch.until = 0;
}

/* Abort the message as the timer would, because the thread has lost track of the bits. */
void smbus_stretch_abort(struct smbus_gpio *sg)
{
	guard(bitbang_watch)(&sg->sda_watch);

	if (!sg->stretch.expired)
		smbus_stretch_release(sg, sg->stretch.sending);
}

/*
 * Finish with the message, and release both lines. If an abort is holding SDA low, this
 * first sleeps until that time is over.
 */
void smbus_stretch_end(struct smbus_gpio *sg)
{
	s64 until;

	scoped_guard(bitbang_watch, &sg->sda_watch)
		until = sg->stretch.expired ? sg->stretch.until : 0;
	bitbang_sleep_until(until);

	guard(bitbang_watch)(&sg->sda_watch);

	smbus_stretch_release(sg, false);
	hrtimer_try_to_cancel(&sg->stretch.timer);
}

static void smbus_stretch_exit(void *timer)
{
	hrtimer_cancel(timer);
}

int smbus_stretch_init(struct smbus_gpio *sg)
{
	struct hrtimer *timer = &sg->stretch.timer;

	hrtimer_setup(timer, smbus_stretch_timeout, CLOCK_MONOTONIC, HRTIMER_MODE_ABS_HARD);

	return devm_add_action_or_reset(sg->adap.dev.parent, smbus_stretch_exit, timer);
}
