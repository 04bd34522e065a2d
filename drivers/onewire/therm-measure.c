// SPDX-License-Identifier: GPL-2.0-only
/*
 * Getting a temperature that is known to be new.
 *
 * A scratchpad looks the same whether a conversion has been made or not, so each
 * one has to be confirmed.
 *
 * A chip with its own supply says that it is busy, and then that it is done. To
 * convert side by side, each is started by its ROM, which shows that it is busy.
 * Then all are addressed with Skip ROM, and the wire reads as done once all are.
 *
 * A parasite can say nothing while it converts. But only a conversion changes its
 * alarm flag. So a quick one with other limits first sets that flag the wrong
 * way, and the real one has to turn it back.
 */

#include <linux/minmax.h>
#include <linux/sched/signal.h>
#include <linux/string.h>

#include "therm.h"

#define DS18X20_ROUNDS		3

static void ds18x20_drop_results(struct ds18x20_wire *wire)
{
	struct ds18x20 *t;

	list_for_each_entry(t, &wire->sensors, node)
		t->converted = false;
}

/* Whether a result waits to be collected. Those that nobody came for in time are dropped. */
static bool ds18x20_has_result(struct ds18x20 *t)
{
	ktime_t slept = ktime_mono_to_any(0, TK_OFFS_BOOT);
	struct ds18x20_wire *wire = t->wire;

	lockdep_assert_held(&wire->lock);

	if (slept != wire->slept || ktime_ms_delta(ktime_get(), wire->used_at) >= DS18X20_FRESH_MS)
		ds18x20_drop_results(wire);
	wire->slept = slept;

	return t->converted;
}

/* Give a parasite its own settings back, and note what its next conversion must change. */
static int ds18x20_note_before(struct ds18x20 *t)
{
	struct ds18x20_reading reading;
	int ret;

	ret = ds18x20_write_checked(t, &t->settings, &reading) ?: onewire_in_alarm(t->odev);
	if (ret < 0)
		return ret;

	t->raw_before = reading.raw;
	t->alarm_before = ret;

	return 0;
}

/* Set the parasites' alarm flags the wrong way, if there are any parasites. */
static int ds18x20_invert_alarms(struct ds18x20 *wanted)
{
	struct ds18x20_settings forcing;
	unsigned int pullup_us = 0, bits;
	struct ds18x20 *t;

	list_for_each_entry(t, &wanted->wire->sensors, node) {
		if (!t->parasite)
			continue;

		bits = t->part->half_degrees ? DS18X20_MAX_BITS : DS18X20_MIN_BITS;
		forcing = ds18x20_forcing(!t->alarm_expected, bits);
		ds18x20_write(t, &forcing);
		pullup_us = max(pullup_us, ds18x20_wait_us(bits));
	}

	return pullup_us ? ds18x20_convert_with_pullup(wanted, pullup_us) : 0;
}

/*
 * Convert on the whole wire. Only the errors of @wanted count; another sensor that
 * fails is just left out. So are all with a supply, if one of them is too slow.
 */
static int ds18x20_round_of_all(struct ds18x20 *wanted)
{
	unsigned int pullup_us = ds18x20_wait_us(wanted->settings.bits);
	int ret = ds18x20_invert_alarms(wanted), err;
	bool parasites = false, done;
	struct ds18x20 *t;
	ktime_t started;

	list_for_each_entry(t, &wanted->wire->sensors, node) {
		err = t->parasite ? ds18x20_note_before(t) : ds18x20_start(t);
		t->converted = !err;
		if (t == wanted && ret >= 0)
			ret = err;
		if (t->parasite) {
			parasites = true;
			pullup_us = max(pullup_us, ds18x20_wait_us(t->settings.bits));
		}
	}
	if (ret)
		return ret;

	started = ktime_get();
	if (parasites) {
		ret = ds18x20_convert_with_pullup(wanted, pullup_us);
		done = ret > 0;
	} else {
		ret = ds18x20_convert(wanted, ONEWIRE_SKIP_ROM);
		done = !ret;
	}

	/* One that has missed Skip ROM cannot say that it is busy, so its time must be up too. */
	list_for_each_entry(t, &wanted->wire->sensors, node)
		if (!t->parasite && (!done || ktime_us_delta(ktime_get(), started) <
					      ds18x20_wait_us(t->settings.bits)))
			t->converted = false;

	return ret == -ETIMEDOUT ? 0 : min(ret, 0);
}

/*
 * A sensor with a supply converts alone if the others would block the wire or keep
 * it waiting. But a reader that has just been at another sensor will want them all.
 */
static bool ds18x20_converts_alone(const struct ds18x20 *wanted)
{
	bool alone = list_is_singular(&wanted->wire->sensors);
	const struct ds18x20 *t;

	if (wanted->parasite)
		return false;

	list_for_each_entry(t, &wanted->wire->sensors, node) {
		if (t != wanted && t->last_at &&
		    ktime_ms_delta(ktime_get_boottime(), t->last_at) < DS18X20_FRESH_MS)
			return false;
		alone |= t->parasite || t->settings.bits > wanted->settings.bits;
	}

	return alone;
}

/* Make a confirmed conversion on @t, and perhaps on the others too. */
static int ds18x20_round(struct ds18x20 *t)
{
	int ret = 0;

	ds18x20_drop_results(t->wire);

	if (!ds18x20_converts_alone(t))
		ret = ds18x20_round_of_all(t);
	if (!ret && !t->converted)
		ret = ds18x20_convert(t, 0);

	if (ret)
		ds18x20_drop_results(t->wire);
	t->wire->used_at = ktime_get();

	return ret;
}

static int ds18x20_confirm_parasite(struct ds18x20 *t, const struct ds18x20_reading *reading)
{
	int alarm;

	if (reading->raw != t->raw_before) {
		t->alarm_expected = ds18x20_in_alarm(&t->settings, reading->millidegrees);
		return 0;
	}

	alarm = onewire_in_alarm(t->odev);
	if (alarm < 0)
		return alarm;

	/* If the flag stayed, perhaps that is how it belongs. Try it the other way. */
	t->alarm_expected = alarm;
	if (alarm != t->alarm_before)
		return 0;

	return reading->suspect ? -ENODATA : -ESTALE;
}

static int ds18x20_collect(struct ds18x20 *t, struct ds18x20_reading *reading)
{
	int ret;

	t->converted = false;
	ret = ds18x20_read(t, reading);
	if (ret)
		return ret;
	t->wire->used_at = ktime_get();

	/* Settings go back to the saved ones when the power fails. */
	if (reading->invalid || memcmp(&reading->settings, &t->settings, sizeof(t->settings)))
		return -ENODATA;

	return t->parasite ? ds18x20_confirm_parasite(t, reading) : 0;
}

static int ds18x20_convert_and_collect(struct ds18x20 *t, struct ds18x20_reading *reading)
{
	if (fatal_signal_pending(current))
		return -EINTR;

	return ds18x20_round(t) ?: ds18x20_collect(t, reading);
}

/*
 * A DS18S20 and some copies of the DS18B20 show a true 85 degrees exactly as they
 * do after power-on. Limits that are not the saved ones tell the two apart: if
 * they outlast a confirmed conversion, the power has not failed since.
 */
static int ds18x20_collect_marked(struct ds18x20 *t, struct ds18x20_reading *reading)
{
	struct ds18x20_settings own = t->settings;
	struct ds18x20_reading scratch;
	int ret, err;

	t->settings = ds18x20_forcing(ds18x20_in_alarm(&own, reading->millidegrees), own.bits);
	ret = ds18x20_write_checked(t, &t->settings, &scratch) ?:
	      ds18x20_convert_and_collect(t, reading);
	t->settings = own;
	err = ds18x20_write_checked(t, &own, &scratch);

	return ret ?: err;
}

/*
 * The caller holds the wire's lock. Without @may_convert, only a result that waits
 * is taken, and -EDQUOT returned if there is none or it would need another round.
 */
int ds18x20_measure(struct ds18x20 *t, bool may_convert, int *millidegrees)
{
	struct ds18x20_reading reading;
	unsigned int rounds = 0;
	int ret, err;

	if (ds18x20_has_result(t))
		ret = ds18x20_collect(t, &reading);
	else if (may_convert)
		ret = ds18x20_convert_and_collect(t, &reading);
	else
		return -EDQUOT;

	if (!may_convert && (ret || reading.suspect))
		return -EDQUOT;

	for (;;) {
		if (!ret && reading.suspect)
			ret = ds18x20_collect_marked(t, &reading);
		if (ret != -ENODATA && ret != -ESTALE)
			break;

		/* It may have been rewired, have lost its settings, or be gone. */
		err = ds18x20_read_power(t) ?: ds18x20_write_checked(t, &t->settings, &reading);
		if (err || ++rounds == DS18X20_ROUNDS)
			return err ?: ret;

		ret = ds18x20_convert_and_collect(t, &reading);
	}

	if (!ret)
		*millidegrees = reading.millidegrees;

	return ret;
}
