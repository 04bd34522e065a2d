// SPDX-License-Identifier: GPL-2.0-only
/*
 * A simulated Sensirion SHT21 humidity sensor, which can stretch the clock for a whole
 * measurement.
 */

#include <linux/container_of.h>
#include <linux/limits.h>
#include <linux/math64.h>

#include "models.h"
#include "smbus-wire.h"

#define SHT21_ADDRESS		0x40
#define SHT21_POLYNOMIAL	0x31
#define SHT21_USER_RESET	0x3a
#define SHT21_USER_WRITABLE	0x87
#define SHT21_STATUS_BITS	0x3
#define SHT21_IS_HUMIDITY	0x2
#define SHT21_RESET_NS		(15 * NSEC_PER_MSEC)

enum sht21_command {
	SHT21_TEMPERATURE_HOLD	= 0xe3,
	SHT21_HUMIDITY_HOLD	= 0xe5,
	SHT21_WRITE_USER	= 0xe6,
	SHT21_READ_USER		= 0xe7,
	SHT21_TEMPERATURE	= 0xf3,
	SHT21_HUMIDITY		= 0xf5,
	SHT21_SERIAL_B		= 0xfa,
	SHT21_SERIAL_AC		= 0xfc,
	SHT21_RESET		= 0xfe,
};

#define SHT21_SERIAL_B_KEY	0x0f
#define SHT21_SERIAL_AC_KEY	0xc9

struct sht21 {
	struct smbus_chip chip;
	u8 command;
	unsigned int written;
	u8 user;
	/*
	 * A measurement in hold mode stretches the clock for @hold_ns in the next read. Any
	 * other measurement makes the chip NAK its address until @busy_until.
	 */
	s64 hold_ns;
	s64 busy_until;
	u8 out[8];
	unsigned int out_length;
	unsigned int out_count;
	/* In the order of reading: SNB_3 to SNB_0, SNC_1, SNC_0, SNA_1, SNA_0. */
	u8 serial[8];

	s32 temperature;
	s32 humidity;
	s32 temperature_us;
	s32 humidity_us;
};

static struct sht21 *to_sht21(struct smbus_chip *chip)
{
	return container_of(chip, struct sht21, chip);
}

/* Append bytes to the reply, with a CRC after every @group bytes. */
static void sht21_reply(struct sht21 *sht, const u8 *data, unsigned int length, unsigned int group)
{
	unsigned int i, bit;
	u8 crc;

	for (; length; length -= group) {
		for (i = 0, crc = 0; i < group; i++) {
			crc ^= *data;
			sht->out[sht->out_length++] = *data++;
			for (bit = 0; bit < BITS_PER_BYTE; bit++)
				crc = crc << 1 ^ (crc & 0x80 ? SHT21_POLYNOMIAL : 0);
		}
		sht->out[sht->out_length++] = crc;
	}
}

/*
 * Start a measurement. The result is a 16-bit fraction of the sensor's range, which is
 * -46.85 to 128.87 degrees Celsius, or -6 to 119 percent.
 */
static void sht21_measure(struct sht21 *sht, bool humidity, bool hold, s64 now)
{
	u64 above = humidity ? sht->humidity + 6000 : sht->temperature + 46850;
	u16 raw = div_u64(above << 16, humidity ? 125000 : 175720) & ~SHT21_STATUS_BITS;
	u8 data[] = { raw >> 8, raw | (humidity ? SHT21_IS_HUMIDITY : 0) };
	s64 ns = (humidity ? sht->humidity_us : sht->temperature_us) * NSEC_PER_USEC;

	sht21_reply(sht, data, sizeof(data), sizeof(data));
	if (hold)
		sht->hold_ns = ns;
	else
		sht->busy_until = now + ns;
}

static bool sht21_command(struct sht21 *sht, u8 command, s64 now)
{
	sht->command = command;
	sht->out_length = 0;
	sht->hold_ns = 0;

	switch (command) {
	case SHT21_TEMPERATURE_HOLD:
	case SHT21_TEMPERATURE:
		sht21_measure(sht, false, command == SHT21_TEMPERATURE_HOLD, now);
		return true;
	case SHT21_HUMIDITY_HOLD:
	case SHT21_HUMIDITY:
		sht21_measure(sht, true, command == SHT21_HUMIDITY_HOLD, now);
		return true;
	case SHT21_READ_USER:
		sht21_reply(sht, &sht->user, 1, 1);
		return true;
	case SHT21_RESET:
		sht->user = SHT21_USER_RESET;
		sht->busy_until = now + SHT21_RESET_NS;
		return true;
	default:
		return command == SHT21_WRITE_USER || command == SHT21_SERIAL_B ||
		       command == SHT21_SERIAL_AC;
	}
}

static bool sht21_argument(struct sht21 *sht, u8 byte)
{
	if (sht->command == SHT21_WRITE_USER)
		sht->user ^= (sht->user ^ byte) & SHT21_USER_WRITABLE;
	else if (sht->command == SHT21_SERIAL_B && byte == SHT21_SERIAL_B_KEY)
		sht21_reply(sht, sht->serial, 4, 1);
	else if (sht->command == SHT21_SERIAL_AC && byte == SHT21_SERIAL_AC_KEY)
		sht21_reply(sht, sht->serial + 4, 4, 2);
	else
		return false;

	return true;
}

static enum smbus_role sht21_address(struct smbus_chip *chip, u8 byte, s64 now)
{
	struct sht21 *sht = to_sht21(chip);

	sht->written = 0;
	sht->out_count = 0;
	if (now < sht->busy_until || (byte & SMBUS_READ_BIT && !sht->out_length))
		return SMBUS_IGNORES;

	return smbus_role_for(byte);
}

static bool sht21_write(struct smbus_chip *chip, u8 byte, s64 now)
{
	struct sht21 *sht = to_sht21(chip);

	if (!sht->written++)
		return sht21_command(sht, byte, now);

	return sht->written == 2 && sht21_argument(sht, byte);
}

static u8 sht21_read(struct smbus_chip *chip, s64 now)
{
	struct sht21 *sht = to_sht21(chip);

	if (sht->hold_ns)
		smbus_stretch(chip, now + sht->hold_ns);
	sht->hold_ns = 0;

	return sht->out_count < sht->out_length ? sht->out[sht->out_count++] : U8_MAX;
}

static const struct smbus_chip_ops sht21_ops = {
	.address = sht21_address,
	.write = sht21_write,
	.read = sht21_read,
};

static void sht21_power_on(struct sim_device *dev, s64 now)
{
	struct sht21 *sht = dev->state;

	sht21_command(sht, SHT21_RESET, now);
	smbus_chip_power_on(&sht->chip);
	smbus_claim_address(&sht->chip, SHT21_ADDRESS);
}

static int sht21_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct sht21 *sht = dev->state;

	sht->temperature = 23000;
	sht->humidity = 45000;
	sht->temperature_us = 66000;
	sht->humidity_us = 22000;
	dev->memory = sht->serial;
	dev->memory_size = sizeof(sht->serial);

	return smbus_chip_setup(&sht->chip, dev, &sht21_ops);
}

static const struct sim_value sht21_values[] = {
	SIM_VALUE("temperature", struct sht21, temperature, -40000, 125000),
	SIM_VALUE("humidity", struct sht21, humidity, 0, 100000),
	SIM_VALUE("temperature-us", struct sht21, temperature_us, 0, USEC_PER_SEC),
	SIM_VALUE("humidity-us", struct sht21, humidity_us, 0, USEC_PER_SEC),
	{ }
};

const struct sim_model sim_sht21_models[] = {
	{
		.compatible = "fewwire,sim-sht21",
		.size = sizeof(struct sht21),
		.values = sht21_values,
		.setup = sht21_setup,
		.power_on = sht21_power_on,
		.power_off = smbus_chip_power_off,
	},
	{ }
};
