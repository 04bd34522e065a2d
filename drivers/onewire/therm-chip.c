// SPDX-License-Identifier: GPL-2.0-only
/*
 * The thermometers' function commands, and the decoding of their scratchpads. The caller of
 * any function that uses the wire holds the lock of struct ds18x20_wire.
 *
 * "Family A3", "family F" and so on are not 1-Wire family codes, but the classes of DS18B20
 * clone in github.com/cpetrich/counterfeit_DS18B20. A "parasite" is a chip that is powered
 * from the data line.
 */

#include <linux/bitfield.h>
#include <linux/hrtimer.h>
#include <linux/math.h>
#include <linux/minmax.h>
#include <linux/sched/signal.h>

#include "therm.h"

#define DS18X20_CONVERT			0x44
#define DS18X20_COPY_SCRATCHPAD		0x48
#define DS18X20_WRITE_SCRATCHPAD	0x4e
#define DS18X20_READ_POWER		0xb4
#define DS18X20_RECALL			0xb8
#define DS18X20_READ_SCRATCHPAD		0xbe

#define DS18X20_RESOLUTION		GENMASK(6, 5)
#define DS18X20_CONFIG_ONES		GENMASK(4, 0)
#define DS18X20_CONVERSION_US		750000
#define DS18X20_MARGIN_US		1000
#define DS18X20_POLL_US			10000
#define DS18X20_TIMEOUT_US		2000000
#define DS18X20_COPY_US			10000
#define DS18X20_RECALL_US		1000
/* Byte 6 of the scratchpad after power-on. */
#define DS18X20_POWER_ON_REMAIN		0x0c
/* The temperature register after a conversion that lacked power. */
#define DS18X20_NO_POWER		0x07ff
/* A byte of read slots during a conversion, and after it. */
#define DS18X20_BUSY			0x00
#define DS18X20_DONE			0xff
#define DS18X20_TRIES			3

/* The temperature register after power-on: 85 degrees. */
#define DS18S20_POWER_ON		0x00aa
#define DS18B20_POWER_ON		0x0550
/* Byte 6 of a genuine chip that has measured a whole number of degrees. */
#define DS18B20_WHOLE_REMAIN		0x10

/* Family A3 takes up to 1 ms, or 17 slots, before it reports that it is busy. */
#define FAMILY_A3_DELAY_BYTES		3
/* Families D1 and D2 are recognised by byte 7, and power up at 25 degrees. */
#define FAMILY_D_BYTE_7			0x66
#define FAMILY_D_POWER_ON		0x0190
/* The minimum wait for any conversion, because family H takes 101 ms at 9 bits. */
#define FAMILY_H_SHORTEST_US		110000

#define MAX31850_CONVERSION_US		100000
#define MAX31850_FAULT_BIT		BIT(0)
#define MAX31850_OPEN_BIT		BIT(0)
#define MAX31850_GND_BIT		BIT(1)
#define MAX31850_VDD_BIT		BIT(2)
/* This bit of the configuration register is 1 in a MAX31850 and 0 in a DS1825. */
#define MAX31850_ID_BIT			BIT(7)
#define MAX31850_LOCATION		GENMASK(3, 0)

struct ds18x20_scratchpad {
	__le16 temperature;
	union {
		struct {
			s8 high;
			s8 low;
		};
		__le16 cold_junction;
	};
	u8 config;
	u8 reserved;
	u8 count_remain;
	u8 count_per_degree;
	u8 crc;
} __packed;

/* Return the data sheet's maximum conversion time (tCONV) at a resolution. */
unsigned int ds18x20_conversion_us(const struct ds18x20_part *part, unsigned int bits)
{
	if (part->format == MAX31850_FORMAT)
		return MAX31850_CONVERSION_US;

	return DS18X20_CONVERSION_US >> (DS18X20_MAX_BITS - bits);
}

/* Return how long to wait for a conversion, with margins for clones. */
unsigned int ds18x20_wait_us(const struct ds18x20 *t)
{
	unsigned int bits = t->needs_max_time ? DS18X20_MAX_BITS : t->settings.bits;

	return max_t(unsigned int, ds18x20_conversion_us(t->part, bits) + DS18X20_MARGIN_US,
		     FAMILY_H_SHORTEST_US);
}

/*
 * Return true if @degrees is in alarm, as the chip would decide. At exactly the upper
 * limit, every part but the DS18S20 is in alarm.
 */
bool ds18x20_in_alarm(const struct ds18x20_part *part, const struct ds18x20_settings *settings,
		      int degrees)
{
	if (degrees <= settings->low || degrees > settings->high)
		return true;

	return degrees == settings->high && part->format != DS18S20_FORMAT;
}

static int ds18x20_millidegrees(int sixteenths)
{
	return DIV_ROUND_CLOSEST(sixteenths * 1000, 16);
}

static void ds18b20_decode(const struct ds18x20_scratchpad *pad, struct ds18x20_reading *reading)
{
	unsigned int bits = DS18X20_MIN_BITS + FIELD_GET(DS18X20_RESOLUTION, pad->config);
	s16 raw = le16_to_cpu(pad->temperature);

	reading->settings.high = pad->high;
	reading->settings.low = pad->low;
	reading->settings.bits = bits;
	/* The bits below the resolution are undefined. */
	reading->millidegrees = ds18x20_millidegrees(raw & -(1 << (DS18X20_MAX_BITS - bits)));
	reading->degrees = raw >> 4;
	/* A byte 6 that equals its power-on value may be a constant, and so proves nothing. */
	reading->count_tracks = pad->count_remain == DS18B20_WHOLE_REMAIN - (raw & 0xf) &&
				pad->count_remain != DS18X20_POWER_ON_REMAIN;
	reading->family_d = pad->count_per_degree == FAMILY_D_BYTE_7;
	/* In a genuine chip, byte 6 tells a measured 85 degrees from the power-on value. */
	if (raw == DS18B20_POWER_ON)
		reading->power_on = pad->count_remain != DS18B20_WHOLE_REMAIN;
	else
		reading->power_on = raw == FAMILY_D_POWER_ON && reading->family_d;
	reading->invalid = raw == DS18X20_NO_POWER;
}

static void ds18s20_decode(const struct ds18x20_scratchpad *pad, struct ds18x20_reading *reading)
{
	s16 raw = le16_to_cpu(pad->temperature);
	int sixteenths = raw * 8;

	/* Extended resolution: TEMP_READ - 0.25 + (COUNT_PER_C - COUNT_REMAIN) / COUNT_PER_C. */
	if (pad->count_per_degree && pad->count_remain <= pad->count_per_degree)
		sixteenths = (raw >> 1) * 16 - 4 +
			     16 * (pad->count_per_degree - pad->count_remain) /
			     pad->count_per_degree;

	reading->settings.high = pad->high;
	reading->settings.low = pad->low;
	reading->settings.bits = DS18X20_MAX_BITS;
	reading->millidegrees = ds18x20_millidegrees(sixteenths);
	reading->degrees = raw >> 1;
	reading->power_on = raw == DS18S20_POWER_ON && pad->count_remain == DS18X20_POWER_ON_REMAIN;
	reading->invalid = raw == DS18X20_NO_POWER;
}

static void max31850_decode(const struct ds18x20_scratchpad *pad, struct ds18x20_reading *reading)
{
	s16 thermocouple = le16_to_cpu(pad->temperature);
	s16 cold_junction = le16_to_cpu(pad->cold_junction);

	reading->settings.bits = DS18X20_MAX_BITS;
	reading->millidegrees = (thermocouple >> 2) * 250;
	reading->cold_junction = ds18x20_millidegrees(cold_junction >> 4);
	reading->location = FIELD_GET(MAX31850_LOCATION, pad->config);
	reading->ds1825 = !(pad->config & MAX31850_ID_BIT);
	reading->power_on = !thermocouple && !cold_junction;

	if (cold_junction & MAX31850_OPEN_BIT)
		reading->fault = MAX31850_OPEN;
	else if (cold_junction & MAX31850_GND_BIT)
		reading->fault = MAX31850_SHORT_TO_GND;
	else if (cold_junction & MAX31850_VDD_BIT)
		reading->fault = MAX31850_SHORT_TO_VDD;
	else if (thermocouple & MAX31850_FAULT_BIT)
		reading->fault = MAX31850_UNKNOWN_FAULT;
}

static void ds18x20_decode(const struct ds18x20_part *part, const struct ds18x20_scratchpad *pad,
			   struct ds18x20_reading *reading)
{
	*reading = (struct ds18x20_reading){ };

	switch (part->format) {
	case DS18B20_FORMAT:
		ds18b20_decode(pad, reading);
		break;
	case DS18S20_FORMAT:
		ds18s20_decode(pad, reading);
		break;
	case MAX31850_FORMAT:
		max31850_decode(pad, reading);
		break;
	}
}

static int ds18x20_command(struct ds18x20 *t, u8 command, u32 pullup_us, void *rx, size_t rx_len,
			   unsigned int flags)
{
	struct onewire_message msg = {
		.tx = &command,
		.tx_len = 1,
		.pullup_us = pullup_us,
		.rx = rx,
		.rx_len = rx_len,
		.flags = flags,
	};

	return onewire_transfer(t->odev, &msg);
}

/* Read and decode the scratchpad, and record in @t what it shows about the chip. */
int ds18x20_read(struct ds18x20 *t, struct ds18x20_reading *reading)
{
	struct ds18x20_scratchpad pad;
	int ret;

	ret = ds18x20_command(t, DS18X20_READ_SCRATCHPAD, 0, &pad, sizeof(pad),
			      ONEWIRE_REPEATABLE | ONEWIRE_CHECK_CRC8);
	if (ret)
		return ret;

	ds18x20_decode(t->part, &pad, reading);
	t->needs_max_time |= reading->family_d;
	t->has_converted |= !reading->power_on;

	return 0;
}

/* Write @settings to the scratchpad, and verify them by reading it back. */
int ds18x20_write(struct ds18x20 *t, const struct ds18x20_settings *settings)
{
	u8 tx[] = {
		DS18X20_WRITE_SCRATCHPAD, settings->high, settings->low,
		FIELD_PREP(DS18X20_RESOLUTION, settings->bits - DS18X20_MIN_BITS) |
		DS18X20_CONFIG_ONES,
	};
	struct onewire_message msg = {
		.tx = tx,
		/* The DS18S20 has no configuration register. */
		.tx_len = t->part->format == DS18S20_FORMAT ? sizeof(tx) - 1 : sizeof(tx),
		.flags = ONEWIRE_REPEATABLE,
	};
	struct ds18x20_reading reading;
	unsigned int tries;
	int ret;

	/*
	 * Discard any unread result. Lost settings are the sign of a power loss since the
	 * conversion, and this write erases that sign.
	 */
	t->conversions = 0;

	for (tries = 0; tries < DS18X20_TRIES; tries++) {
		t->has_converted = false;
		ret = onewire_transfer(t->odev, &msg);
		if (ret)
			return ret;

		ret = ds18x20_read(t, &reading);
		if (ret || ds18x20_settings_equal(&reading.settings, settings))
			return ret;
	}

	return -EIO;
}

/* Copy the scratchpad's settings to the EEPROM. */
int ds18x20_copy(struct ds18x20 *t)
{
	return ds18x20_command(t, DS18X20_COPY_SCRATCHPAD, DS18X20_COPY_US, NULL, 0,
			       ONEWIRE_REPEATABLE);
}

/* Load the EEPROM's settings into the scratchpad, and record them in t->saved. */
int ds18x20_recall(struct ds18x20 *t)
{
	struct ds18x20_reading reading;
	int ret;

	ret = ds18x20_command(t, DS18X20_RECALL, DS18X20_RECALL_US, NULL, 0, ONEWIRE_REPEATABLE);
	if (ret)
		return ret;

	ret = ds18x20_read(t, &reading);
	if (ret)
		return ret;

	t->saved = reading.settings;

	return 0;
}

/* Update t->parasite with Read Power Supply, to which a parasite answers 0. */
int ds18x20_read_power(struct ds18x20 *t)
{
	u8 answer;
	int ret;

	ret = ds18x20_command(t, DS18X20_READ_POWER, 0, &answer, 1, ONEWIRE_REPEATABLE);
	if (!ret)
		t->parasite = !(answer & 1);

	return ret;
}

/*
 * Send Convert T and check that the conversion has started. A chip with a supply answers
 * read slots with zeros while it converts, except for family F. Returns -ESTALE if a chip
 * that is known to report being busy does not do so, since it must have missed the command.
 * The caller holds onewire_bus_lock().
 */
static int ds18x20_start_locked(struct ds18x20 *t, unsigned int flags)
{
	u8 command = DS18X20_CONVERT, status, later[FAMILY_A3_DELAY_BYTES];
	struct onewire_message msg = {
		.tx = &command,
		.tx_len = 1,
		.rx = &status,
		.rx_len = 1,
		.flags = flags | ONEWIRE_REPEATABLE,
	};
	struct onewire_op poll = {
		.type = ONEWIRE_OP_READ,
		.bits = sizeof(later) * BITS_PER_BYTE,
		.rx = later,
	};
	unsigned int tries = 0;
	int ret;

	do {
		ret = onewire_transfer_locked(t->odev, &msg);
		if (ret)
			return ret;
		if (status == DS18X20_BUSY)
			break;

		/*
		 * Poll for longer, for family A3. The core does not retry these slots, so
		 * this loop does.
		 */
		ret = onewire_run_op_locked(t->odev->controller, &poll);
		status = ret ? DS18X20_DONE : later[sizeof(later) - 1];
	} while ((ret == -ETIME || ret == -EPROTO) && ++tries < DS18X20_TRIES);
	if (ret)
		return ret;

	if (status != DS18X20_BUSY)
		return t->reports_busy ? -ESTALE : 0;
	/* After Skip ROM, the busy status may have come from another chip. */
	if (!(flags & ONEWIRE_SKIP_ROM))
		t->reports_busy = true;

	return 0;
}

/* Start a conversion on a chip with a supply, or with ONEWIRE_SKIP_ROM on all such chips. */
int ds18x20_start(struct ds18x20 *t, unsigned int flags)
{
	int ret;

	onewire_bus_lock(t->odev->controller);
	ret = ds18x20_start_locked(t, flags);
	onewire_bus_unlock(t->odev->controller);

	return ret;
}

/*
 * Make every chip convert, and sleep while a strong pull-up blocks the wire for @pullup_us.
 * Returns 1 if all chips with a supply have finished by then, 0 if not, or an error.
 */
int ds18x20_convert_with_pullup(struct ds18x20 *t, unsigned int pullup_us)
{
	u8 status;
	int ret;

	ret = ds18x20_command(t, DS18X20_CONVERT, pullup_us, &status, 1,
			      ONEWIRE_REPEATABLE | ONEWIRE_SKIP_ROM);
	if (ret)
		return ret;

	return status == DS18X20_DONE;
}

static int ds18x20_sleep_until(ktime_t time)
{
	while (ktime_before(ktime_get(), time)) {
		if (fatal_signal_pending(current))
			return -EINTR;
		set_current_state(TASK_KILLABLE);
		schedule_hrtimeout(&time, HRTIMER_MODE_ABS);
	}

	return 0;
}

/*
 * Sleep for the conversion time, then poll with read slots until no chip is busy.
 * @locked says whether the caller holds onewire_bus_lock().
 */
static int ds18x20_wait_done(struct ds18x20 *t, bool locked)
{
	struct onewire_controller *ctlr = t->odev->controller;
	u8 status;
	struct onewire_op poll = { .type = ONEWIRE_OP_READ, .bits = BITS_PER_BYTE, .rx = &status };
	ktime_t start = ktime_get();
	unsigned int us;
	int ret;

	for (us = ds18x20_wait_us(t); us <= DS18X20_TIMEOUT_US; us += DS18X20_POLL_US) {
		ret = ds18x20_sleep_until(ktime_add_us(start, us));
		if (ret)
			return ret;

		if (locked)
			ret = onewire_run_op_locked(ctlr, &poll);
		else
			ret = onewire_run_op(ctlr, &poll);
		if (ret || status == DS18X20_DONE)
			return ret;
	}

	return -ETIMEDOUT;
}

/*
 * Run a conversion on a chip with a supply, or with ONEWIRE_SKIP_ROM on a wire of such
 * chips, and wait until none is busy. The chips report their status only until the next
 * reset. The first attempt leaves the wire free for others during the wait. If another
 * transaction intervenes or a slot fails, the second attempt keeps the wire locked.
 */
int ds18x20_convert(struct ds18x20 *t, unsigned int flags)
{
	int ret;

	ret = ds18x20_start(t, flags);
	if (!ret)
		ret = ds18x20_wait_done(t, false);
	if (ret != -ECANCELED && ret != -ETIME && ret != -EPROTO)
		return ret;

	onewire_bus_lock(t->odev->controller);
	ret = ds18x20_start_locked(t, flags);
	if (!ret)
		ret = ds18x20_wait_done(t, true);
	onewire_bus_unlock(t->odev->controller);

	return ret;
}
