/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The DS18B20 and its kin.
 */
#ifndef ONEWIRE_THERM_H
#define ONEWIRE_THERM_H

#include <linux/ktime.h>
#include <linux/onewire.h>

#define DS18X20_MIN_BITS	9
#define DS18X20_MAX_BITS	12
/* A result serves readers that follow each other this closely, once each. */
#define DS18X20_FRESH_MS	200

/**
 * struct ds18x20_part - what sets a part apart
 * @name: for hwmon
 * @half_degrees: it counts in those, and has no choice of resolution
 */
struct ds18x20_part {
	const char *name;
	bool half_degrees;
};

/**
 * struct ds18x20_settings - what can be written to the scratchpad
 * @high: the upper alarm limit, in degrees
 * @low: the lower one
 * @bits: the resolution
 */
struct ds18x20_settings {
	s8 high;
	s8 low;
	u8 bits;
};

/**
 * struct ds18x20_reading - a scratchpad, decoded
 * @settings: its settings
 * @raw: its temperature register
 * @millidegrees: what that means
 * @suspect: it is what the chip holds after power-on, though it may be true too
 * @invalid: it is what the chip gives when a conversion lacked power
 */
struct ds18x20_reading {
	struct ds18x20_settings settings;
	s16 raw;
	int millidegrees;
	bool suspect;
	bool invalid;
};

/**
 * struct ds18x20_wire - the thermometers on one wire, which convert together
 * @node: entry in the list of wires
 * @controller: the wire
 * @lock: held through a conversion. Guards the rest, and all of each sensor.
 * @sensors: the thermometers
 * @used_at: when the last round ended, or one of its results was last collected
 * @slept: how long the machine had been suspended in all by then
 */
struct ds18x20_wire {
	struct list_head node;
	struct onewire_controller *controller;
	struct mutex lock; /* taken before the bus's */
	struct list_head sensors;
	ktime_t used_at;
	ktime_t slept;
};

/**
 * struct ds18x20 - a thermometer
 * @node: entry in its wire's list
 * @wire: its wire
 * @odev: its device
 * @part: its kind
 * @parasite: it is powered from the wire
 * @settings: what its scratchpad should hold
 * @converted: it has a confirmed conversion that waits to be collected
 * @raw_before: a parasite's temperature register before that conversion
 * @alarm_before: and its alarm flag
 * @alarm_expected: the flag that its own limits are likely to give
 * @last: its last temperature
 * @last_error: or why there was none
 * @last_at: when that was known, in boot time
 * @last_shown: the hwmon attributes that have shown it, as a mask
 * @leaving: it is being unbound. This alone is set without the lock.
 */
struct ds18x20 {
	struct list_head node;
	struct ds18x20_wire *wire;
	struct onewire_device *odev;
	const struct ds18x20_part *part;
	bool parasite;
	struct ds18x20_settings settings;
	bool converted;
	s16 raw_before;
	bool alarm_before;
	bool alarm_expected;
	int last;
	int last_error;
	ktime_t last_at;
	u32 last_shown;
	bool leaving;
};

/* therm-chip.c */
unsigned int ds18x20_conversion_us(unsigned int bits);
unsigned int ds18x20_wait_us(unsigned int bits);
struct ds18x20_settings ds18x20_forcing(bool alarm, unsigned int bits);
bool ds18x20_in_alarm(const struct ds18x20_settings *settings, int millidegrees);
int ds18x20_read(struct ds18x20 *t, struct ds18x20_reading *reading);
int ds18x20_write(struct ds18x20 *t, const struct ds18x20_settings *settings);
int ds18x20_write_checked(struct ds18x20 *t, const struct ds18x20_settings *settings,
			  struct ds18x20_reading *reading);
int ds18x20_read_power(struct ds18x20 *t);
int ds18x20_start(struct ds18x20 *t);
int ds18x20_convert_with_pullup(struct ds18x20 *t, unsigned int pullup_us);
int ds18x20_convert(struct ds18x20 *t, unsigned int flags);
int ds18x20_identify(struct ds18x20 *t);
int ds18x20_save(struct ds18x20 *t);

/* therm-measure.c */
int ds18x20_measure(struct ds18x20 *t, bool may_convert, int *millidegrees);

#endif /* ONEWIRE_THERM_H */
