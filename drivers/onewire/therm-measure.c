// SPDX-License-Identifier: GPL-2.0-only
/*
 * Obtains a temperature that is known to be new. The scratchpad does not show whether a
 * conversion has taken place, so a chip that missed Convert T would return its old value.
 *
 * A chip with a supply reports that it is busy, and later that it is done. The chips on a
 * wire convert in parallel, in a "round". First each is started by its ROM, and checked for
 * being busy. Then all get Convert T again by Skip ROM, after which the wire reads as done
 * only when every chip is.
 *
 * Two kinds of chip report no status: a "parasite", which is powered from the data line,
 * and the kind of DS18B20 clone that is called family F (see therm-chip.c). They get
 * Convert T twice, so that one lost command does no harm. For a parasite, that takes two
 * rounds.
 *
 * Any user may read a temperature, so conversions are subject to the quota, which limits
 * unprivileged users' share of the wire's time (see quota.c).
 */

#include <linux/delay.h>
#include <linux/freezer.h>
#include <linux/minmax.h>
#include <linux/sched/signal.h>

#include "therm.h"

#define DS18X20_PARASITE_ROUNDS	2
#define DS18X20_MEASURE_TRIES	3

/* Return true if the chip's scratchpad holds a new result that has not been read yet. */
static bool ds18x20_has_result(const struct ds18x20 *t)
{
	return t->conversions >= (t->parasite ? DS18X20_PARASITE_ROUNDS : 1);
}

static void ds18x20_drop_results(struct ds18x20_wire *wire)
{
	struct ds18x20 *t;

	list_for_each_entry(t, &wire->sensors, node)
		t->conversions = 0;
}

/* Discard the unread results if the wire has been unused for a while, or after a suspend. */
static void ds18x20_drop_old_results(struct ds18x20_wire *wire)
{
	/* The offset of boot time from monotonic time grows with every suspend. */
	ktime_t total_suspended = ktime_mono_to_any(0, TK_OFFS_BOOT);

	if (total_suspended != wire->total_suspended ||
	    ktime_ms_delta(ktime_get(), wire->used_at) >= DS18X20_FRESH_MS)
		ds18x20_drop_results(wire);
	wire->total_suspended = total_suspended;
}

/*
 * Run a round on the whole wire, and wait for it to end. Only an error of @target is
 * returned. Another sensor that fails to start just gets no result. If any chip is still
 * busy at the end, no sensor with a supply gets a result, because the wire does not show
 * which chip that is.
 */
static int ds18x20_convert_all(struct ds18x20 *target)
{
	unsigned int pullup_us = ds18x20_wait_us(target);
	bool parasites = false, done;
	struct ds18x20 *t;
	ktime_t started;
	int ret;

	list_for_each_entry(t, &target->wire->sensors, node) {
		if (t->parasite) {
			parasites = true;
			pullup_us = max(pullup_us, ds18x20_wait_us(t));
			if (!ds18x20_has_result(t))
				t->conversions++;
		} else {
			ret = ds18x20_start(t, 0);
			if (ret && t == target)
				return ret;
			t->conversions = ret ? 0 : 1;
		}
	}

	/*
	 * Both calls sleep through the conversion. @done means that every chip with a
	 * supply has then reported being done, for which the first call returns 1.
	 */
	started = ktime_get();
	if (parasites) {
		ret = ds18x20_convert_with_pullup(target, pullup_us);
		done = ret > 0;
	} else {
		ret = ds18x20_convert(target, ONEWIRE_SKIP_ROM);
		done = !ret;
	}

	/*
	 * A chip that missed Skip ROM cannot report that it is busy. So a result also needs
	 * the chip's full conversion time to have passed.
	 */
	list_for_each_entry(t, &target->wire->sensors, node)
		if (!t->parasite &&
		    (!done || ktime_us_delta(ktime_get(), started) < ds18x20_wait_us(t)))
			t->conversions = 0;

	/*
	 * A timeout is not an error here. If it has left @target without a result,
	 * ds18x20_convert_once() runs a conversion on that sensor only.
	 */
	if (ret >= 0 || ret == -ETIMEDOUT)
		return 0;

	return ret;
}

/*
 * Decide whether @target converts by itself and not in a round. A sensor with a supply
 * does so if it is the only one, if a parasite's pull-up would block the wire, or if
 * another sensor converts more slowly. But if another sensor has just been read, the
 * reader is probably going through them all, and a round is faster.
 */
static bool ds18x20_converts_alone(const struct ds18x20 *target)
{
	bool alone = list_is_singular(&target->wire->sensors);
	const struct ds18x20 *t;

	if (target->parasite)
		return false;

	list_for_each_entry(t, &target->wire->sensors, node) {
		if (t != target && t->last_at &&
		    ktime_ms_delta(ktime_get_boottime(), t->last_at) < DS18X20_FRESH_MS)
			return false;
		alone |= t->parasite || ds18x20_wait_us(t) > ds18x20_wait_us(target);
	}

	return alone;
}

/*
 * Make @t convert once, either by itself or in a round. A sensor with a supply that gets no
 * result from the round then converts by itself.
 */
static int ds18x20_convert_once(struct ds18x20 *t)
{
	int ret = 0;

	if (fatal_signal_pending(current))
		return -EINTR;

	if (ds18x20_converts_alone(t))
		ds18x20_drop_results(t->wire);
	else
		ret = ds18x20_convert_all(t);

	if (!ret && !t->conversions) {
		/* A chip that may not report being busy gets the command twice. */
		if (!t->reports_busy)
			ret = ds18x20_start(t, 0);
		if (!ret)
			ret = ds18x20_convert(t, 0);
		t->conversions = 1;
	}

	if (ret)
		ds18x20_drop_results(t->wire);
	t->wire->used_at = ktime_get();

	return ret;
}

/*
 * Check that a reading is a real measurement. Returns -ENODATA if the chip has or may
 * have lost power, and -ESTALE if it may not have converted.
 *
 * A power loss resets the scratchpad to the power-on temperature and the saved
 * settings. A reading that equals the power-on temperature is therefore real if the
 * chip still has settings other than the saved ones, and is known to have converted
 * since it got them.
 */
static int ds18x20_check_reading(const struct ds18x20 *t, const struct ds18x20_reading *reading)
{
	if (reading->invalid || !ds18x20_settings_equal(&reading->settings, &t->settings))
		return -ENODATA;
	if (!reading->power_on)
		return 0;
	if (ds18x20_settings_equal(&t->settings, &t->saved))
		return -ENODATA;

	/* The chip has converted if it has shown another temperature, or reported being busy. */
	if (t->has_converted || (t->reports_busy && !t->parasite))
		return 0;

	return -ESTALE;
}

static int ds18x20_convert_and_read(struct ds18x20 *t)
{
	struct ds18x20_reading reading;
	int ret;

	while (!ds18x20_has_result(t)) {
		ret = ds18x20_convert_once(t);
		if (ret)
			return ret;
	}

	t->conversions = 0;
	ret = ds18x20_read(t, &reading);
	if (ret)
		return ret;
	t->wire->used_at = ktime_get();

	ret = ds18x20_check_reading(t, &reading);
	if (!ret)
		t->last = reading;

	return ret;
}

/*
 * Put a new measurement in t->last, with retries. If @may_convert is false, only an
 * unread result of an earlier round is used, and -EDQUOT is returned if there is none
 * or it is unusable.
 */
static int ds18x20_update(struct ds18x20 *t, bool may_convert)
{
	unsigned int tries = 0;
	int ret, err;

	ds18x20_drop_old_results(t->wire);
	if (!may_convert && !ds18x20_has_result(t))
		return -EDQUOT;

	do {
		ret = ds18x20_convert_and_read(t);
		if (ret && !may_convert)
			return -EDQUOT;
		if (ret != -ENODATA && ret != -ESTALE)
			return ret;

		/* If a parasite fails like this on a retry, it may be a clone that needs longer. */
		if (tries && t->parasite && ret == -ENODATA)
			t->needs_max_time = true;

		/* The chip may have been rewired, have lost its settings, or have gone. */
		err = ds18x20_read_power(t);
		if (err)
			return err;

		err = ds18x20_restore(t);
		if (err)
			return err;
	} while (++tries < DS18X20_MEASURE_TRIES);

	return ret;
}

/*
 * Return true if the last measurement can answer this request. It can if it ended after
 * the request was made, so that any number of queued readers cost one measurement. A
 * recent measurement also serves each of the sensor's other files once.
 */
static bool ds18x20_can_reuse_last(const struct ds18x20 *t, enum ds18x20_item item,
				   ktime_t requested_at)
{
	if (ktime_after(t->last_at, requested_at))
		return true;
	if (!t->last_read_mask || t->last_read_mask & BIT(item))
		return false;

	return ktime_ms_delta(ktime_get_boottime(), t->last_at) < DS18X20_FRESH_MS;
}

/*
 * Bring t->last up to date. Returns -EDQUOT if that needs a conversion, and the caller is
 * unprivileged and the quota is spent.
 */
static int ds18x20_measure_locked(struct ds18x20 *t, enum ds18x20_item item, ktime_t requested_at)
{
	struct onewire_controller *ctlr = t->odev->controller;
	int ret;

	lockdep_assert_held(&t->wire->lock);

	/* Leave at once, so that an unbind or a suspend does not wait for every queued reader. */
	if (READ_ONCE(t->unbinding))
		return -ENODEV;
	if (freezing(current))
		return restart_syscall();

	if (!ds18x20_can_reuse_last(t, item, requested_at)) {
		onewire_quota_meter(ctlr, true);
		ret = ds18x20_update(t, !onewire_quota_spent(ctlr));
		onewire_quota_meter(ctlr, false);
		t->last_read_mask = 0;
		if (ret == -EINTR || ret == -EDQUOT)
			return ret;

		t->last_error = ret;
		t->last_at = ktime_get_boottime();
	}
	if (!t->last_error)
		t->last_read_mask |= BIT(item);

	return t->last_error;
}

/*
 * Measure for a world-readable file, waiting for the quota if necessary. The settings in
 * @reading are the current ones, even if they have changed since the measurement. Must be
 * called from a system call, because it returns restart_syscall() if a signal or the
 * freezer interrupts it.
 */
int ds18x20_measure(struct ds18x20 *t, enum ds18x20_item item, struct ds18x20_reading *reading)
{
	ktime_t requested_at = ktime_get_boottime();
	int ret;

	do {
		if (mutex_lock_interruptible(&t->wire->lock))
			break;
		ret = ds18x20_measure_locked(t, item, requested_at);
		*reading = t->last;
		reading->settings = t->settings;
		mutex_unlock(&t->wire->lock);
		if (ret != -EDQUOT)
			return ret;
	} while (!msleep_interruptible(ONEWIRE_QUOTA_POLL_MS));

	return restart_syscall();
}
