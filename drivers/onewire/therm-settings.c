// SPDX-License-Identifier: GPL-2.0-only
/*
 * Manages a thermometer's settings: its resolution and alarm limits. The caller holds
 * the wire's lock, except for ds18x20_set_bits(), which takes it.
 */

#include <linux/bits.h>
#include <linux/cleanup.h>

#include "therm.h"

/* These ROM bits are 0 in a genuine DS18B20. Of the clones, only family A3 has them all 0. */
#define DS18B20_ROM_ZEROS	GENMASK_ULL(55, 40)

static bool ds18x20_is_clone(const struct ds18x20 *t, const struct ds18x20_reading *reading)
{
	return reading->family_d ||
	       (t->odev->family == DS18B20_FAMILY && t->odev->rom & DS18B20_ROM_ZEROS);
}

/* Return true if the alarm limits are those with which the chip left the factory. */
static bool ds18x20_has_factory_limits(const struct ds18x20 *t,
				       const struct ds18x20_reading *reading)
{
	const struct ds18x20_settings *settings = &reading->settings;

	if (settings->high == 75 && settings->low == 70)
		return true;

	/* Clones come with these limits. On a genuine chip, its owner may well have chosen them. */
	return ds18x20_is_clone(t, reading) && settings->high == 85 &&
	       (settings->low == 0 || settings->low == 5);
}

static struct ds18x20_settings *ds18x20_cached_settings(struct ds18x20 *t)
{
	struct ds18x20_wire *wire = t->wire;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(wire->cache); i++)
		if (wire->cache[i].rom == t->odev->rom)
			return &wire->cache[i].settings;

	return NULL;
}

static void ds18x20_cache_settings(struct ds18x20 *t)
{
	struct ds18x20_settings *settings = ds18x20_cached_settings(t);
	struct ds18x20_wire *wire = t->wire;

	if (!settings) {
		wire->cache[wire->oldest].rom = t->odev->rom;
		settings = &wire->cache[wire->oldest].settings;
		wire->oldest = (wire->oldest + 1) % ARRAY_SIZE(wire->cache);
	}
	*settings = t->settings;
}

/*
 * Read a new chip's kind, supply and settings. Then give it its cached settings if it
 * has been on this wire before, or else widen factory alarm limits to the full range.
 */
int ds18x20_identify(struct ds18x20 *t)
{
	const struct ds18x20_settings *cached = ds18x20_cached_settings(t);
	struct ds18x20_reading reading;
	int ret;

	ret = ds18x20_read_power(t);
	if (ret)
		return ret;

	ret = ds18x20_read(t, &reading);
	if (ret)
		return ret;

	if (reading.ds1825) {
		t->part = t->part->ds1825;
		ret = ds18x20_read(t, &reading);
		if (ret)
			return ret;
	}

	t->location = reading.location;
	/*
	 * A DS18B20 that does not look genuine may be a clone of family F, which never
	 * reports being busy. Assume so until the chip has been seen busy.
	 */
	t->reports_busy = t->odev->family != DS18B20_FAMILY ||
			  (reading.count_tracks && !ds18x20_is_clone(t, &reading));
	t->settings = reading.settings;
	t->saved = reading.settings;
	if (t->part->format == MAX31850_FORMAT)
		return 0;

	if (cached) {
		t->settings = *cached;
	} else if (ds18x20_has_factory_limits(t, &reading)) {
		t->settings.high = DS18X20_MAX_DEGREES;
		t->settings.low = DS18X20_MIN_DEGREES;
	}

	ret = ds18x20_recall(t);
	if (ret || ds18x20_settings_equal(&t->settings, &t->saved))
		return ret;

	return ds18x20_write(t, &t->settings);
}

/* Rewrite one chip's settings if it has lost them. Returns 1 if so, 0 if not, or an error. */
static int ds18x20_restore_one(struct ds18x20 *t)
{
	struct ds18x20_reading reading;
	int ret;

	ret = ds18x20_read(t, &reading);
	if (ret || ds18x20_settings_equal(&reading.settings, &t->settings))
		return ret;

	/*
	 * A chip that has just been powered on holds no old temperature that could pass for
	 * a new one. So it is safe to find out again whether it reports being busy.
	 */
	if (reading.power_on && t->odev->family == DS18B20_FAMILY)
		t->reports_busy = false;

	ret = ds18x20_write(t, &t->settings);
	if (ret)
		return ret;

	return 1;
}

/*
 * Rewrite the chip's settings if it has lost them. In that case check the wire's other
 * sensors too. They may have lost power with it, and each would waste a conversion if its
 * own reader had to find that out.
 */
int ds18x20_restore(struct ds18x20 *t)
{
	int ret = ds18x20_restore_one(t);
	struct ds18x20 *other;

	if (ret <= 0)
		return ret;

	list_for_each_entry(other, &t->wire->sensors, node)
		if (other != t)
			ds18x20_restore_one(other);

	return 0;
}

/* Write new settings to the scratchpad, and cache them. */
int ds18x20_set_settings(struct ds18x20 *t, const struct ds18x20_settings *settings)
{
	int ret;

	lockdep_assert_held(&t->wire->lock);

	ret = ds18x20_write(t, settings);
	if (ret)
		return ret;

	t->settings = *settings;
	ds18x20_cache_settings(t);

	return 0;
}

int ds18x20_set_bits(struct ds18x20 *t, unsigned int bits)
{
	struct ds18x20_settings settings;

	guard(mutex)(&t->wire->lock);

	settings = t->settings;
	settings.bits = bits;

	return ds18x20_set_settings(t, &settings);
}

/* Copy the settings to the EEPROM, and verify them by recalling them. */
int ds18x20_save(struct ds18x20 *t)
{
	struct ds18x20_settings other = t->settings;
	int ret;

	ret = ds18x20_write(t, &t->settings);
	if (ret)
		return ret;

	/* Assume that the EEPROM changes, since the copy may succeed even if a later step fails. */
	t->saved = t->settings;
	/* Write different settings before the recall, so that a lost recall is detected. */
	other.high = ~other.high;

	ret = ds18x20_copy(t);
	if (!ret)
		ret = ds18x20_write(t, &other);
	if (!ret)
		ret = ds18x20_recall(t);
	if (!ret && ds18x20_settings_equal(&t->saved, &t->settings))
		return 0;

	/* If the recall was lost, t->saved was read from the scratchpad and not the EEPROM. */
	if (ds18x20_settings_equal(&t->saved, &other))
		t->saved = t->settings;
	ds18x20_write(t, &t->settings);

	return ret ? ret : -EIO;
}
