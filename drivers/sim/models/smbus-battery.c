// SPDX-License-Identifier: GPL-2.0-only
/*
 * A simulated smart battery, version 1.1 with PEC. Its charge changes only when simctl sets
 * it.
 */

#include <linux/fewwire-compat.h>
#include <linux/minmax.h>
#include <linux/string.h>

#include "models.h"
#include "smbus-target.h"

#define BATTERY_ADDRESS		0x0b

enum battery_command {
	BATTERY_ACCESS,
	BATTERY_CAPACITY_ALARM,
	BATTERY_TIME_ALARM,
	BATTERY_MODE,
	BATTERY_AT_RATE,
	BATTERY_AT_RATE_TO_FULL,
	BATTERY_AT_RATE_TO_EMPTY,
	BATTERY_AT_RATE_OK,
	BATTERY_TEMPERATURE,
	BATTERY_VOLTAGE,
	BATTERY_CURRENT,
	BATTERY_MEAN_CURRENT,
	BATTERY_MAX_ERROR,
	BATTERY_RELATIVE_CHARGE,
	BATTERY_ABSOLUTE_CHARGE,
	BATTERY_REMAINING,
	BATTERY_FULL,
	BATTERY_TO_EMPTY,
	BATTERY_MEAN_TO_EMPTY,
	BATTERY_MEAN_TO_FULL,
	BATTERY_CHARGING_CURRENT,
	BATTERY_CHARGING_VOLTAGE,
	BATTERY_STATUS,
	BATTERY_CYCLES,
	BATTERY_DESIGN_CAPACITY,
	BATTERY_DESIGN_VOLTAGE,
	BATTERY_SPECIFICATION,
	BATTERY_DATE,
	BATTERY_SERIAL,
	BATTERY_WORDS,
	BATTERY_FIRST_STRING = 0x20,
};

#define BATTERY_MODE_WRITABLE	0xe300
#define BATTERY_MODE_ENERGY	BIT(15)
#define BATTERY_INITIALISED	BIT(7)
#define BATTERY_DISCHARGING	BIT(6)
#define BATTERY_IS_FULL		BIT(5)
#define BATTERY_IS_EMPTY	BIT(4)

/* The manufacturer's name, the device's name, the chemistry and the manufacturer's data. */
static const char *const battery_strings[] = { "fewwire", "SIM-3S1P", "LION", "virtual" };

/*
 * Capacities are in mAh. battery_word() computes percentages, times and status when they
 * are read.
 */
static const s32 battery_defaults[BATTERY_WORDS] = {
	[BATTERY_CAPACITY_ALARM] = 440,
	[BATTERY_TIME_ALARM] = 10,
	[BATTERY_AT_RATE_OK] = 1,
	[BATTERY_TEMPERATURE] = 2981,
	[BATTERY_VOLTAGE] = 11850,
	[BATTERY_CURRENT] = -1200,
	[BATTERY_MAX_ERROR] = 2,
	[BATTERY_REMAINING] = 3000,
	[BATTERY_FULL] = 4000,
	[BATTERY_CHARGING_CURRENT] = 2000,
	[BATTERY_CHARGING_VOLTAGE] = 12600,
	[BATTERY_CYCLES] = 42,
	[BATTERY_DESIGN_CAPACITY] = 4400,
	[BATTERY_DESIGN_VOLTAGE] = 11100,
	[BATTERY_SPECIFICATION] = 0x0031,
	[BATTERY_DATE] = (2024 - 1980) << 9 | 3 << 5 | 15,
	[BATTERY_SERIAL] = 0x1234,
};

struct battery {
	struct smbus_target target;
	s32 words[BATTERY_WORDS];
};

static s32 *battery_words(struct smbus_target *target)
{
	return container_of(target, struct battery, target)->words;
}

/*
 * Return the minutes that it takes to move @mah at a current of @ma. 0xffff means that the
 * current is zero or flows the other way.
 */
static u16 battery_minutes(s32 mah, s32 ma)
{
	return ma > 0 ? clamp(mah * 60 / ma, 0, U16_MAX - 1) : U16_MAX;
}

static u16 battery_status(const s32 *words)
{
	u16 status = words[BATTERY_STATUS] | BATTERY_INITIALISED;

	if (words[BATTERY_CURRENT] <= 0)
		status |= BATTERY_DISCHARGING;
	if (words[BATTERY_REMAINING] >= words[BATTERY_FULL])
		status |= BATTERY_IS_FULL;
	if (!words[BATTERY_REMAINING])
		status |= BATTERY_IS_EMPTY;

	return status;
}

static u16 battery_word(const s32 *words, u8 command)
{
	s32 left = words[BATTERY_REMAINING], room = words[BATTERY_FULL] - left;

	switch (command) {
	case BATTERY_AT_RATE_TO_FULL:
		return battery_minutes(room, (s16)words[BATTERY_AT_RATE]);
	case BATTERY_AT_RATE_TO_EMPTY:
		return battery_minutes(left, -(s16)words[BATTERY_AT_RATE]);
	case BATTERY_MEAN_CURRENT:
		return words[BATTERY_CURRENT];
	case BATTERY_RELATIVE_CHARGE:
		return min(100 * left / words[BATTERY_FULL], 100);
	case BATTERY_ABSOLUTE_CHARGE:
		return 100 * left / words[BATTERY_DESIGN_CAPACITY];
	case BATTERY_TO_EMPTY:
	case BATTERY_MEAN_TO_EMPTY:
		return battery_minutes(left, -words[BATTERY_CURRENT]);
	case BATTERY_MEAN_TO_FULL:
		return battery_minutes(room, words[BATTERY_CURRENT]);
	case BATTERY_STATUS:
		return battery_status(words);
	case BATTERY_REMAINING:
	case BATTERY_FULL:
	case BATTERY_DESIGN_CAPACITY:
		/* In energy mode, capacities are in units of 10 mWh. */
		if (words[BATTERY_MODE] & BATTERY_MODE_ENERGY)
			return words[command] * words[BATTERY_DESIGN_VOLTAGE] / 10000;
		fallthrough;
	default:
		return words[command];
	}
}

static enum smbus_format battery_format(struct smbus_target *target, u8 command)
{
	if (command <= BATTERY_AT_RATE)
		return SMBUS_WORD;
	if (command < BATTERY_WORDS ||
	    in_range(command, BATTERY_FIRST_STRING, (u32)ARRAY_SIZE(battery_strings)))
		return SMBUS_READ_ONLY;

	return SMBUS_UNKNOWN;
}

static void battery_execute(struct smbus_target *target, s64 now)
{
	u16 writable = target->in[0] == BATTERY_MODE ? BATTERY_MODE_WRITABLE : U16_MAX;

	battery_words(target)[target->in[0]] = get_unaligned_le16(target->in + 1) & writable;
}

static unsigned int battery_reply(struct smbus_target *target)
{
	u8 command = target->in[0], length;
	const char *string;

	if (!target->in_count)
		return 0;

	if (command < BATTERY_WORDS) {
		put_unaligned_le16(battery_word(battery_words(target), command), target->out);
		return sizeof(u16);
	}

	string = battery_strings[command - BATTERY_FIRST_STRING];
	length = strlen(string);

	return smbus_target_block(target, string, length, length);
}

static const struct smbus_commands battery_commands = {
	.format = battery_format,
	.execute = battery_execute,
	.reply = battery_reply,
};

static enum smbus_role battery_address(struct smbus_chip *chip, u8 byte, s64 now)
{
	return smbus_target_address(to_smbus_target(chip), BATTERY_ADDRESS, byte, now);
}

static const struct smbus_chip_ops battery_ops = {
	.address = battery_address,
	.write = smbus_target_write,
	.read = smbus_target_read,
	.sent = smbus_target_sent,
	.arbitration_lost = smbus_target_arbitration_lost,
	.end = smbus_target_end,
	.has_timeout = true,
};

static void battery_changed(struct sim_device *dev, const s32 *value, s64 now)
{
	struct battery *battery = dev->state;

	smbus_target_update_alert(&battery->target);
}

static void battery_power_on(struct sim_device *dev, s64 now)
{
	struct battery *battery = dev->state;

	battery->words[BATTERY_MODE] = 0;
	smbus_chip_power_on(&battery->target.chip);
	smbus_claim_address(&battery->target.chip, BATTERY_ADDRESS);
	battery_changed(dev, NULL, now);
}

static int battery_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct battery *battery = dev->state;
	int ret;

	memcpy(battery->words, battery_defaults, sizeof(battery->words));
	battery->target.commands = &battery_commands;
	battery->target.pec = SMBUS_PEC_OPTIONAL;

	ret = smbus_chip_setup(&battery->target.chip, dev, &battery_ops);
	if (ret)
		return ret;

	return sim_pin_init(&battery->target.smbalert, dev, NULL);
}

#define BATTERY_VALUE(name, word, min, max) \
	SIM_VALUE(name, struct battery, words[word], min, max)

static const struct sim_value battery_values[] = {
	BATTERY_VALUE("temperature", BATTERY_TEMPERATURE, 0, U16_MAX),
	BATTERY_VALUE("voltage", BATTERY_VOLTAGE, 0, U16_MAX),
	BATTERY_VALUE("current", BATTERY_CURRENT, S16_MIN, S16_MAX),
	BATTERY_VALUE("remaining", BATTERY_REMAINING, 0, S16_MAX),
	BATTERY_VALUE("full", BATTERY_FULL, 1, S16_MAX),
	BATTERY_VALUE("cycles", BATTERY_CYCLES, 0, U16_MAX),
	BATTERY_VALUE("serial", BATTERY_SERIAL, 0, U16_MAX),
	BATTERY_VALUE("alarms", BATTERY_STATUS, 0, U16_MAX),
	BATTERY_VALUE("mode", BATTERY_MODE, 0, U16_MAX),
	SIM_VALUE("pec", struct battery, target.pec, SMBUS_PEC_OPTIONAL, SMBUS_PEC_REQUIRED),
	SIM_VALUE("alert", struct battery, target.alert, 0, 1),
	SIM_VALUE("spoil-pecs", struct battery, target.wrong_pecs, -1, S32_MAX),
	SIM_COUNTER("bad-pecs", struct battery, target.bad_pecs),
	SIM_COUNTER("aborts", struct battery, target.aborts),
	{ }
};

const struct sim_model sim_battery_models[] = {
	{
		.compatible = "fewwire,sim-smart-battery",
		.size = sizeof(struct battery),
		.values = battery_values,
		.setup = battery_setup,
		.power_on = battery_power_on,
		.power_off = smbus_chip_power_off,
		.changed = battery_changed,
	},
	{ }
};
