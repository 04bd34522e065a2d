// SPDX-License-Identifier: GPL-2.0-only
/*
 * The thermometers' commands, and the meaning of their scratchpads.
 */

#include <linux/bitfield.h>
#include <linux/hrtimer.h>
#include <linux/math.h>
#include <linux/sched/signal.h>
#include <linux/string.h>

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
#define DS18X20_POWER_ON_MC		85000
#define DS18X20_POWER_ON_REMAIN		0x0c
#define DS18X20_NO_POWER		0x07ff
#define DS18X20_DONE			0xff
#define DS18X20_TRIES			3

struct ds18x20_scratchpad {
	__le16 temperature;
	s8 high;
	s8 low;
	u8 config;
	u8 reserved;
	u8 count_remain;
	u8 count_per_degree;
	u8 crc;
} __packed;

unsigned int ds18x20_conversion_us(unsigned int bits)
{
	return DS18X20_CONVERSION_US >> (DS18X20_MAX_BITS - bits);
}

unsigned int ds18x20_wait_us(unsigned int bits)
{
	return ds18x20_conversion_us(bits) + DS18X20_MARGIN_US;
}

/* Limits that give this flag at any temperature, and that nobody would save. */
struct ds18x20_settings ds18x20_forcing(bool alarm, unsigned int bits)
{
	return (struct ds18x20_settings){ alarm ? -126 : 126, alarm ? 125 : -125, bits };
}

/* The chips compare whole degrees, rounded down. */
bool ds18x20_in_alarm(const struct ds18x20_settings *settings, int millidegrees)
{
	return millidegrees >= settings->high * 1000 || millidegrees < (settings->low + 1) * 1000;
}

static void ds18x20_decode(const struct ds18x20_part *part, const struct ds18x20_scratchpad *pad,
			   struct ds18x20_reading *reading)
{
	s16 raw = le16_to_cpu(pad->temperature);
	unsigned int bits = DS18X20_MAX_BITS;
	int sixteenths;

	if (!part->half_degrees) {
		bits = DS18X20_MIN_BITS + FIELD_GET(DS18X20_RESOLUTION, pad->config);
		/* The bits below the resolution are undefined. */
		sixteenths = raw & -(1 << (DS18X20_MAX_BITS - bits));
	} else if (pad->count_per_degree && pad->count_remain <= pad->count_per_degree) {
		/* Whole degrees, less a quarter, and the share of a degree that was counted. */
		sixteenths = (raw >> 1) * 16 - 4 +
			     16 * (pad->count_per_degree - pad->count_remain) /
			     pad->count_per_degree;
	} else {
		sixteenths = raw * 8;
	}

	reading->settings = (struct ds18x20_settings){ pad->high, pad->low, bits };
	reading->raw = raw;
	reading->millidegrees = DIV_ROUND_CLOSEST(sixteenths * 1000, 16);
	reading->suspect = reading->millidegrees == DS18X20_POWER_ON_MC &&
			   pad->count_remain == DS18X20_POWER_ON_REMAIN;
	reading->invalid = raw == DS18X20_NO_POWER;
}

static int ds18x20_command(struct ds18x20 *t, u8 command, u32 pullup_us, void *rx, size_t rx_len,
			   unsigned int flags)
{
	struct onewire_message msg = { &command, 1, pullup_us, rx, rx_len, flags };

	return onewire_transfer(t->odev, &msg);
}

int ds18x20_read(struct ds18x20 *t, struct ds18x20_reading *reading)
{
	struct ds18x20_scratchpad pad;
	int ret;

	ret = ds18x20_command(t, DS18X20_READ_SCRATCHPAD, 0, &pad, sizeof(pad),
			      ONEWIRE_REPEATABLE | ONEWIRE_CHECK_CRC8);
	if (!ret)
		ds18x20_decode(t->part, &pad, reading);

	return ret;
}

int ds18x20_write(struct ds18x20 *t, const struct ds18x20_settings *settings)
{
	u8 tx[] = {
		DS18X20_WRITE_SCRATCHPAD, settings->high, settings->low,
		FIELD_PREP(DS18X20_RESOLUTION, settings->bits - DS18X20_MIN_BITS) |
		DS18X20_CONFIG_ONES,
	};
	struct onewire_message msg = {
		.tx = tx,
		.tx_len = sizeof(tx) - t->part->half_degrees,
		.flags = ONEWIRE_REPEATABLE,
	};

	return onewire_transfer(t->odev, &msg);
}

/* Also leaves the scratchpad that it read back in @reading. */
int ds18x20_write_checked(struct ds18x20 *t, const struct ds18x20_settings *settings,
			  struct ds18x20_reading *reading)
{
	unsigned int tries;
	int ret;

	for (tries = 0; tries < DS18X20_TRIES; tries++) {
		ret = ds18x20_write(t, settings) ?: ds18x20_read(t, reading);
		if (ret || !memcmp(&reading->settings, settings, sizeof(*settings)))
			return ret;
	}

	return -EIO;
}

int ds18x20_read_power(struct ds18x20 *t)
{
	u8 answer;
	int ret;

	ret = ds18x20_command(t, DS18X20_READ_POWER, 0, &answer, 1, ONEWIRE_REPEATABLE);
	if (!ret)
		t->parasite = !(answer & 1);

	return ret;
}

/* A chip with its own supply answers with zeros while it converts, and only then. */
int ds18x20_start(struct ds18x20 *t)
{
	u8 busy;

	return ds18x20_command(t, DS18X20_CONVERT, 0, &busy, 1, ONEWIRE_REPEATABLE) ?:
	       busy ? -ESTALE : 0;
}

/*
 * Converts on the whole wire, which is blocked until the pull-up ends. Returns
 * whether the chips with their own supply have all finished by then.
 */
int ds18x20_convert_with_pullup(struct ds18x20 *t, unsigned int pullup_us)
{
	u8 status;

	return ds18x20_command(t, DS18X20_CONVERT, pullup_us, &status, 1,
			       ONEWIRE_REPEATABLE | ONEWIRE_SKIP_ROM) ?: status == DS18X20_DONE;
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

static int ds18x20_convert_once(struct ds18x20 *t, unsigned int flags, bool locked)
{
	struct onewire_controller *ctlr = t->odev->controller;
	u8 command = DS18X20_CONVERT, status;
	struct onewire_message msg = { &command, 1, 0, &status, 1, flags | ONEWIRE_REPEATABLE };
	struct onewire_op poll = { .type = ONEWIRE_OP_READ, .bits = BITS_PER_BYTE, .rx = &status };
	unsigned int us = ds18x20_wait_us(t->settings.bits);
	ktime_t start;
	int ret;

	ret = locked ? onewire_transfer_locked(t->odev, &msg) : onewire_transfer(t->odev, &msg);
	if (ret || status)
		return ret ?: -ESTALE;

	for (start = ktime_get(); us <= DS18X20_TIMEOUT_US; us += DS18X20_POLL_US) {
		ret = ds18x20_sleep_until(ktime_add_us(start, us));
		if (ret)
			return ret;

		ret = locked ? onewire_run_op_locked(ctlr, &poll) : onewire_run_op(ctlr, &poll);
		if (ret || status == DS18X20_DONE)
			return ret;
	}

	return -ETIMEDOUT;
}

/*
 * Converts on a chip with its own supply, or with ONEWIRE_SKIP_ROM on a wire of such
 * chips, and waits until none is busy. They tell that only until the next reset. So
 * the wire is left free at first, and is held for a second try if that went wrong.
 */
int ds18x20_convert(struct ds18x20 *t, unsigned int flags)
{
	int ret = ds18x20_convert_once(t, flags, false);

	if (ret != -ECANCELED && ret != -ETIME && ret != -EPROTO)
		return ret;

	onewire_bus_lock(t->odev->controller);
	ret = ds18x20_convert_once(t, flags, true);
	onewire_bus_unlock(t->odev->controller);

	return ret;
}

/* Fetches the saved settings into the scratchpad, and reads that. */
static int ds18x20_recall(struct ds18x20 *t, struct ds18x20_reading *reading)
{
	return ds18x20_command(t, DS18X20_RECALL, DS18X20_RECALL_US, NULL, 0, ONEWIRE_REPEATABLE) ?:
	       ds18x20_read(t, reading);
}

static bool ds18x20_is_forcing(const struct ds18x20_settings *settings)
{
	struct ds18x20_settings forcing = ds18x20_forcing(settings->high < 0, settings->bits);

	return !memcmp(settings, &forcing, sizeof(forcing));
}

/* Learns a new chip's supply and settings. */
int ds18x20_identify(struct ds18x20 *t)
{
	struct ds18x20_reading reading;
	int ret;

	ret = ds18x20_read_power(t) ?: ds18x20_read(t, &reading);
	/* An earlier measurement may have been cut off. */
	if (!ret && ds18x20_is_forcing(&reading.settings))
		ret = ds18x20_recall(t, &reading);
	if (ret)
		return ret;

	t->settings = reading.settings;
	/* Until there is a reading, suppose a room. */
	t->alarm_expected = ds18x20_in_alarm(&t->settings, 20000);

	return 0;
}

/* Copies the settings to the EEPROM, and checks them by fetching them back. */
int ds18x20_save(struct ds18x20 *t)
{
	struct ds18x20_settings other = t->settings;
	struct ds18x20_reading reading;
	int ret;

	/* Were the recall to be lost, the scratchpad must not look right. */
	other.high = ~other.high;

	ret = ds18x20_write_checked(t, &t->settings, &reading) ?:
	      ds18x20_command(t, DS18X20_COPY_SCRATCHPAD, DS18X20_COPY_US, NULL, 0,
			      ONEWIRE_REPEATABLE) ?:
	      ds18x20_write_checked(t, &other, &reading) ?:
	      ds18x20_recall(t, &reading) ?:
	      memcmp(&reading.settings, &t->settings, sizeof(other)) ? -EIO : 0;
	if (ret)
		ds18x20_write(t, &t->settings);

	return ret;
}
