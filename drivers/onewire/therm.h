/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Declarations shared by the files of the driver for the DS18B20 and the other
 * thermometers that have its Convert T command.
 *
 * A "parasite" is a chip that is powered from the data line. "Family A3", "family D"
 * and so on are kinds of DS18B20 clone (see therm-chip.c), not 1-Wire family codes.
 */
#ifndef ONEWIRE_THERM_H
#define ONEWIRE_THERM_H

#include <linux/ktime.h>
#include <linux/onewire.h>

#define DS18X20_MIN_BITS	9
#define DS18X20_MAX_BITS	12
#define DS18X20_MIN_DEGREES	(-55)
#define DS18X20_MAX_DEGREES	125
/* How long a conversion's result stays usable for a file that has not shown it yet. */
#define DS18X20_FRESH_MS	200

#define DS18B20_FAMILY		0x28
#define DS28EA00_FAMILY		0x42

/**
 * enum ds18x20_format - the layouts of a scratchpad
 * @DS18B20_FORMAT: sixteenths of a degree, alarm limits and a choice of resolution
 * @DS18S20_FORMAT: half degrees, count registers and alarm limits
 * @MAX31850_FORMAT: a thermocouple, its cold junction and its faults. Nothing can be written.
 */
enum ds18x20_format {
	DS18B20_FORMAT,
	DS18S20_FORMAT,
	MAX31850_FORMAT,
};

/**
 * struct ds18x20_part - the description of a part
 * @name: the name for hwmon
 * @format: the layout of the scratchpad
 * @ds1825: set for the MAX31850 only, to the DS1825, which has the same family code
 */
struct ds18x20_part {
	const char *name;
	enum ds18x20_format format;
	const struct ds18x20_part *ds1825;
};

/**
 * struct ds18x20_settings - the writable bytes of the scratchpad
 * @high: the upper alarm limit (TH), in degrees
 * @low: the lower alarm limit (TL), in degrees
 * @bits: the resolution
 */
struct ds18x20_settings {
	s8 high;
	s8 low;
	u8 bits;
};

enum max31850_fault {
	MAX31850_NO_FAULT,
	MAX31850_OPEN,
	MAX31850_SHORT_TO_GND,
	MAX31850_SHORT_TO_VDD,
	MAX31850_UNKNOWN_FAULT,
};

/**
 * struct ds18x20_reading - a decoded scratchpad
 * @settings: the alarm limits and the resolution
 * @millidegrees: the temperature
 * @degrees: the part of the temperature register that the chip compares with its limits
 * @power_on: the temperature equals the power-on value, though it may also be a real
 *	measurement
 * @invalid: the temperature is the code that the chip gives when a conversion lacked power
 * @count_tracks: byte 6 matches the temperature as in a genuine chip, which rules out family F
 * @family_d: the chip is a clone of family D1 or D2
 * @ds1825: the scratchpad was decoded as a MAX31850's, but the chip is a DS1825
 * @cold_junction: a MAX31850's own temperature, in millidegrees
 * @fault: a MAX31850's thermocouple fault
 * @location: the levels at a MAX31850's pins AD3 to AD0
 */
struct ds18x20_reading {
	struct ds18x20_settings settings;
	int millidegrees;
	int degrees;
	bool power_on;
	bool invalid;
	bool count_tracks;
	bool family_d;
	bool ds1825;
	int cold_junction;
	enum max31850_fault fault;
	u8 location;
};

/**
 * struct ds18x20_wire - the thermometers on one wire, which convert together
 * @node: entry in the list of wires
 * @controller: the wire's controller, to whose device this structure holds a reference
 * @lock: held throughout a conversion. Protects the members below, and each sensor's
 *	structure.
 * @sensors: the thermometers
 * @used_at: when the last conversion ended, or one of its results was last read
 * @total_suspended: the total time that the system had spent suspended, when last checked
 * @cache: the settings that users have written, kept for sensors that are unplugged
 *	and return
 * @cache.rom: a sensor's ROM, or 0 for a free entry
 * @cache.settings: that sensor's settings
 * @oldest: the index in @cache that the next new entry replaces
 */
struct ds18x20_wire {
	struct list_head node;
	struct onewire_controller *controller;
	struct mutex lock; /* taken before the controller's bus_lock */
	struct list_head sensors;
	ktime_t used_at;
	ktime_t total_suspended;
	struct {
		u64 rom;
		struct ds18x20_settings settings;
	} cache[ONEWIRE_MAX_DEVICES];
	unsigned int oldest;
};

/**
 * enum ds18x20_item - the files that show a measurement
 * @DS18X20_TEMPERATURE: temp1_input
 * @DS18X20_ALARM: temp1_alarm
 * @MAX31850_COLD_JUNCTION: temp2_input
 * @MAX31850_HAS_FAULT: temp1_fault
 * @MAX31850_FAULT: thermocouple_fault
 */
enum ds18x20_item {
	DS18X20_TEMPERATURE,
	DS18X20_ALARM,
	MAX31850_COLD_JUNCTION,
	MAX31850_HAS_FAULT,
	MAX31850_FAULT,
};

/**
 * struct ds18x20 - a thermometer
 * @node: entry in the wire's list of sensors
 * @wire: the wire
 * @odev: the 1-Wire device
 * @part: the kind of chip
 * @label: the label for hwmon
 * @parasite: the chip is powered from the data line
 * @reports_busy: the chip is known to report that it is converting, provided that it has a
 *	supply
 * @needs_max_time: the chip may need the 12-bit conversion time at any resolution
 * @location: the levels at a MAX31850's pins AD3 to AD0
 * @settings: the settings that the scratchpad should hold
 * @saved: the settings in the chip's EEPROM, which the scratchpad holds after power-on
 * @has_converted: a temperature other than the power-on value has been read since the
 *	scratchpad was last written
 * @conversions: the number of conversions, alone or with the whole wire, that count towards
 *	the chip's next result. It is cleared when the result is read or discarded.
 * @last: the last successful measurement
 * @last_error: the result of the last attempt to measure: 0 or an error
 * @last_at: when that attempt ended, in boot time
 * @last_read_mask: a bit for each &enum ds18x20_item that has been read from @last
 * @unbinding: the driver is being unbound. Only this member is written without the wire's
 *	lock.
 */
struct ds18x20 {
	struct list_head node;
	struct ds18x20_wire *wire;
	struct onewire_device *odev;
	const struct ds18x20_part *part;
	const char *label;
	bool parasite;
	bool reports_busy;
	bool needs_max_time;
	u8 location;
	struct ds18x20_settings settings;
	struct ds18x20_settings saved;
	bool has_converted;
	unsigned int conversions;
	struct ds18x20_reading last;
	int last_error;
	ktime_t last_at;
	u32 last_read_mask;
	bool unbinding;
};

static inline bool ds18x20_settings_equal(const struct ds18x20_settings *a,
					  const struct ds18x20_settings *b)
{
	return a->high == b->high && a->low == b->low && a->bits == b->bits;
}

/* therm-chain.c */
int ds28ea00_chain_position(struct ds18x20 *t);

/* therm-chip.c */
unsigned int ds18x20_conversion_us(const struct ds18x20_part *part, unsigned int bits);
unsigned int ds18x20_wait_us(const struct ds18x20 *t);
bool ds18x20_in_alarm(const struct ds18x20_part *part, const struct ds18x20_settings *settings,
		      int degrees);
int ds18x20_read(struct ds18x20 *t, struct ds18x20_reading *reading);
int ds18x20_write(struct ds18x20 *t, const struct ds18x20_settings *settings);
int ds18x20_copy(struct ds18x20 *t);
int ds18x20_recall(struct ds18x20 *t);
int ds18x20_read_power(struct ds18x20 *t);
int ds18x20_start(struct ds18x20 *t, unsigned int flags);
int ds18x20_convert_with_pullup(struct ds18x20 *t, unsigned int pullup_us);
int ds18x20_convert(struct ds18x20 *t, unsigned int flags);

/* therm-hwmon.c */
int devm_ds18x20_hwmon_register(struct ds18x20 *t);

/* therm-measure.c */
int ds18x20_measure(struct ds18x20 *t, enum ds18x20_item item, struct ds18x20_reading *reading);

/* therm-settings.c */
int ds18x20_identify(struct ds18x20 *t);
int ds18x20_restore(struct ds18x20 *t);
int ds18x20_set_settings(struct ds18x20 *t, const struct ds18x20_settings *settings);
int ds18x20_set_bits(struct ds18x20 *t, unsigned int bits);
int ds18x20_save(struct ds18x20 *t);

/* therm-wire.c */
int devm_ds18x20_join_wire(struct ds18x20 *t);
void ds18x20_free_wires(void);

#endif /* ONEWIRE_THERM_H */
