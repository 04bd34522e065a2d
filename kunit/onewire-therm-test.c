// SPDX-License-Identifier: GPL-2.0-only
/*
 * Tests of the decoding of a 1-Wire thermometer's scratchpad.
 */

#include <kunit/test.h>

#include "../drivers/onewire/therm-chip.c"

static const struct example {
	const char *name;
	enum ds18x20_format format;
	u16 raw;
	u8 config, count_remain;
	int millidegrees;
	bool power_on;
} examples[] = {
	/* Rows of the data sheets' temperature tables. */
	{ "+125", DS18B20_FORMAT, 0x07d0, 0x7f, 0x10, 125000 },
	{ "+25.0625", DS18B20_FORMAT, 0x0191, 0x7f, 0x0f, 25063 },
	{ "0", DS18B20_FORMAT, 0x0000, 0x7f, 0x10, 0 },
	{ "-0.5", DS18B20_FORMAT, 0xfff8, 0x7f, 0x08, -500 },
	{ "-25.0625", DS18B20_FORMAT, 0xfe6f, 0x7f, 0x01, -25063 },
	{ "-55", DS18B20_FORMAT, 0xfc90, 0x7f, 0x10, -55000 },
	{ "DS18S20 +25", DS18S20_FORMAT, 0x0032, 0xff, 0x0c, 25000 },
	{ "DS18S20 -0.5", DS18S20_FORMAT, 0xffff, 0xff, 0x04, -500 },
	{ "DS18S20 -55", DS18S20_FORMAT, 0xff92, 0xff, 0x0c, -55000 },

	{ "DS18S20 between half degrees", DS18S20_FORMAT, 0x0034, 0xff, 0x0d, 25938 },
	{ "DS18S20 with a senseless count", DS18S20_FORMAT, 0x0033, 0xff, 0xff, 25500 },
	{ "undefined bits", DS18B20_FORMAT, 0x0197, 0x1f, 0x09, 25000 },
	{ "undefined bits below zero", DS18B20_FORMAT, 0xfe6f, 0x3f, 0x01, -25250 },
	{ "true 85", DS18B20_FORMAT, 0x0550, 0x7f, 0x10, 85000 },
	{ "power-on", DS18B20_FORMAT, 0x0550, 0x7f, 0x0c, 85000, true },
	{ "power-on, with byte 6 overwritten", DS18B20_FORMAT, 0x0550, 0x7f, 0x7f, 85000, true },
	{ "a clone's true 25", DS18B20_FORMAT, 0x0190, 0x7f, 0x0c, 25000 },
	{ "DS18S20 power-on", DS18S20_FORMAT, 0x00aa, 0xff, 0x0c, 85000, true },
};

KUNIT_ARRAY_PARAM_DESC(example, examples, name);

static struct ds18x20_reading decode(enum ds18x20_format format, const void *bytes)
{
	struct ds18x20_part part = { .format = format };
	struct ds18x20_reading reading;

	ds18x20_decode(&part, bytes, &reading);

	return reading;
}

static void decoding(struct kunit *test)
{
	const struct example *example = test->param_value;
	u8 pad[9] = {
		example->raw & 0xff, example->raw >> 8, 75, -10, example->config, 0xff,
		example->count_remain, 16
	};
	struct ds18x20_reading reading = decode(example->format, pad);

	KUNIT_EXPECT_EQ(test, reading.millidegrees, example->millidegrees);
	KUNIT_EXPECT_EQ(test, reading.power_on, example->power_on);
	KUNIT_EXPECT_EQ(test, reading.settings.low, -10);
	KUNIT_EXPECT_FALSE(test, reading.invalid);
}

static void family_d_powers_up_at_25(struct kunit *test)
{
	u8 pad[] = { 0x90, 0x01, 0x55, 0x05, 0x7f, 0x7e, 0x81, 0x66, 0x27 };

	KUNIT_EXPECT_TRUE(test, decode(DS18B20_FORMAT, pad).power_on);
	pad[0]++;
	KUNIT_EXPECT_FALSE(test, decode(DS18B20_FORMAT, pad).power_on);
	KUNIT_EXPECT_TRUE(test, decode(DS18B20_FORMAT, pad).family_d);
}

static void thermocouple_decoding(struct kunit *test)
{
	/* The temperatures are rows of the data sheet's tables. */
	static const struct {
		u8 pad[9];
		int millidegrees, cold_junction;
		enum max31850_fault fault;
	} rows[] = {
		{ { 0x00, 0x64, 0x00, 0x7f, 0xf5 }, 1600000, 127000 },
		{ { 0x4c, 0x06, 0x90, 0x64, 0xf5 }, 100750, 100563 },
		{ { 0xfc, 0xff, 0xf0, 0xff, 0xf5 }, -250, -63 },
		{ { 0x60, 0xf0, 0x00, 0xc9, 0xf5 }, -250000, -55000 },
		{ { 0x01, 0x00, 0x01, 0x19, 0xf5 }, 0, 25000, MAX31850_OPEN },
		{ { 0x01, 0x00, 0x02, 0x19, 0xf5 }, 0, 25000, MAX31850_SHORT_TO_GND },
		{ { 0x01, 0x00, 0x04, 0x19, 0xf5 }, 0, 25000, MAX31850_SHORT_TO_VDD },
		{ { 0x01, 0x00, 0x00, 0x19, 0xf5 }, 0, 25000, MAX31850_UNKNOWN_FAULT },
	};
	static const u8 ds1825[9] = { 0x50, 0x05, 0x4b, 0x46, 0x75 };
	struct ds18x20_reading reading;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(rows); i++) {
		reading = decode(MAX31850_FORMAT, rows[i].pad);
		KUNIT_EXPECT_EQ(test, reading.millidegrees, rows[i].millidegrees);
		KUNIT_EXPECT_EQ(test, reading.cold_junction, rows[i].cold_junction);
		KUNIT_EXPECT_EQ(test, reading.fault, rows[i].fault);
		KUNIT_EXPECT_EQ(test, reading.location, 5);
		KUNIT_EXPECT_FALSE(test, reading.power_on || reading.ds1825);
	}
	KUNIT_EXPECT_TRUE(test, decode(MAX31850_FORMAT, ds1825).ds1825);
}

/* Return whether the temperature @raw is an alarm, with limits of -5 and 30 degrees. */
static bool in_alarm(enum ds18x20_format format, s16 raw)
{
	u8 pad[9] = { raw & 0xff, (u16)raw >> 8, 30, -5, 0x7f };
	struct ds18x20_reading reading = decode(format, pad);
	struct ds18x20_part part = { .format = format };

	return ds18x20_in_alarm(&part, &reading.settings, reading.degrees);
}

static void alarms_count_whole_degrees(struct kunit *test)
{
	KUNIT_EXPECT_TRUE(test, in_alarm(DS18B20_FORMAT, 30 * 16));
	KUNIT_EXPECT_FALSE(test, in_alarm(DS18B20_FORMAT, 30 * 16 - 1));
	KUNIT_EXPECT_FALSE(test, in_alarm(DS18B20_FORMAT, -4 * 16));
	KUNIT_EXPECT_TRUE(test, in_alarm(DS18B20_FORMAT, -4 * 16 - 1));

	KUNIT_EXPECT_TRUE(test, in_alarm(DS18S20_FORMAT, 31 * 2));
	KUNIT_EXPECT_FALSE(test, in_alarm(DS18S20_FORMAT, 31 * 2 - 1));
	KUNIT_EXPECT_FALSE(test, in_alarm(DS18S20_FORMAT, -4 * 2));
	KUNIT_EXPECT_TRUE(test, in_alarm(DS18S20_FORMAT, -4 * 2 - 1));
}

static struct kunit_case therm_cases[] = {
	KUNIT_CASE_PARAM(decoding, example_gen_params),
	KUNIT_CASE(family_d_powers_up_at_25),
	KUNIT_CASE(thermocouple_decoding),
	KUNIT_CASE(alarms_count_whole_degrees),
	{ }
};

static struct kunit_suite therm_suite = {
	.name = "onewire-therm",
	.test_cases = therm_cases,
};

kunit_test_suite(therm_suite);

MODULE_DESCRIPTION("KUnit tests of the 1-Wire thermometer driver");
MODULE_LICENSE("GPL");
