// SPDX-License-Identifier: GPL-2.0-only
/*
 * hwmon driver for the DS2450 quad A/D converter.
 *
 * The Convert command presets the result to all ones, and a finished conversion clears
 * the bits below its resolution. Those bits therefore show whether a result is new. A
 * power-on reset also clears them, so the settings are checked again after each result.
 */

#include <linux/delay.h>
#include <linux/fewwire-compat.h>
#include <linux/fewwire-version.h>
#include <linux/hwmon.h>
#include <linux/math.h>
#include <linux/module.h>
#include <linux/onewire.h>
#include <linux/string.h>

#define DS2450_CONVERT		0x3c
#define DS2450_WRITE_MEMORY	0x55
#define DS2450_READ_MEMORY	0xaa

#define DS2450_CHANNELS		4
#define DS2450_PAGE_LEN		8
#define DS2450_CRC_LEN		2
#define DS2450_RESULTS		0x00
#define DS2450_CONTROL		0x08
/* A chip with a supply needs this value at this address, to keep its analog circuits on. */
#define DS2450_SUPPLY		0x1c
#define DS2450_SUPPLY_VCC	0x40

/*
 * Each channel has two control bytes. With its output off, the first is just the
 * resolution. These bits of the second select the 5.12 V range and flag a power-on
 * reset.
 */
#define DS2450_STATUS_IR	BIT(0)
#define DS2450_STATUS_POR	BIT(7)

/* Convert's read-out control byte, which presets a channel's result to all ones. */
#define DS2450_PRESET_ONES(channel)	(2 << 2 * (channel))
#define DS2450_BITS		12
#define DS2450_UNUSED_BITS	GENMASK(15 - DS2450_BITS, 0)
#define DS2450_RANGE_MV		5120
#define DS2450_CONVERSION_US	(160 + 80 * DS2450_BITS)
#define DS2450_TRIES		3

struct ds2450 {
	struct onewire_device *odev;
	/* All settings have been written to the chip. Protected by the bus lock. */
	bool configured;
};

/* Read from @address to the end of its page, where the CRC is, and keep the first @len bytes. */
static int ds2450_read(struct ds2450 *adc, u8 address, void *buf, size_t len)
{
	u8 tx[] = { DS2450_READ_MEMORY, address, 0 }, rx[DS2450_PAGE_LEN + DS2450_CRC_LEN];
	struct onewire_message msg = {
		.tx = tx,
		.tx_len = sizeof(tx),
		.rx = rx,
		.rx_len = sizeof(rx) - address % DS2450_PAGE_LEN,
		.flags = ONEWIRE_REPEATABLE | ONEWIRE_CHECK_CRC16,
	};
	int ret;

	ret = onewire_transfer_locked(adc->odev, &msg);
	if (!ret)
		memcpy(buf, rx, len);

	return ret;
}

/* Write one byte. The chip sends a CRC, stores the byte, and then sends the byte back. */
static int ds2450_write(struct ds2450 *adc, u8 address, u8 value)
{
	u8 tx[] = { DS2450_WRITE_MEMORY, address, 0, value }, crc[DS2450_CRC_LEN], stored;
	struct onewire_message msg = {
		.tx = tx,
		.tx_len = sizeof(tx),
		.rx = crc,
		.rx_len = sizeof(crc),
		.flags = ONEWIRE_REPEATABLE | ONEWIRE_CHECK_CRC16 | ONEWIRE_WATCH,
	};
	struct onewire_op op = { .type = ONEWIRE_OP_READ, .bits = BITS_PER_BYTE, .rx = &stored };
	int ret;

	ret = onewire_transfer_locked(adc->odev, &msg);
	if (ret)
		return ret;

	return onewire_run_op_locked(adc->odev->controller, &op);
}

/* Return -ENODATA if the chip has lost the settings that ds2450_configure() wrote. */
static int ds2450_check_settings(struct ds2450 *adc)
{
	u8 control[DS2450_CHANNELS][2];
	unsigned int channel;
	int ret;

	ret = ds2450_read(adc, DS2450_CONTROL, control, sizeof(control));
	if (ret)
		return ret;

	for (channel = 0; channel < DS2450_CHANNELS; channel++) {
		u8 status = control[channel][1] & (DS2450_STATUS_IR | DS2450_STATUS_POR);

		if (control[channel][0] != DS2450_BITS || status != DS2450_STATUS_IR)
			return -ENODATA;
	}

	return 0;
}

/*
 * Write all settings. The supply byte is written after the POR bits have been cleared,
 * so that those bits reveal any power loss that erases it.
 */
static int ds2450_configure(struct ds2450 *adc)
{
	unsigned int channel;
	u8 supply;
	int ret;

	for (channel = 0; channel < DS2450_CHANNELS; channel++) {
		ret = ds2450_write(adc, DS2450_CONTROL + 2 * channel, DS2450_BITS);
		if (ret)
			return ret;

		ret = ds2450_write(adc, DS2450_CONTROL + 2 * channel + 1, DS2450_STATUS_IR);
		if (ret)
			return ret;
	}

	ret = ds2450_write(adc, DS2450_SUPPLY, DS2450_SUPPLY_VCC);
	if (ret)
		return ret;

	ret = ds2450_read(adc, DS2450_SUPPLY, &supply, 1);
	if (ret)
		return ret;

	return supply == DS2450_SUPPLY_VCC ? 0 : -ENODATA;
}

/* Configure the chip at its first use, and again whenever it has lost its settings. */
static int ds2450_prepare(struct ds2450 *adc)
{
	int ret;

	if (adc->configured) {
		ret = ds2450_check_settings(adc);
		if (ret != -ENODATA)
			return ret;

		dev_warn_ratelimited(&adc->odev->dev,
				     "lost power or was written by another: restoring its settings\n");
	}

	ret = ds2450_configure(adc);
	adc->configured = !ret;

	return ret;
}

static int ds2450_measure_once(struct ds2450 *adc, unsigned int channel, long *millivolts)
{
	u8 tx[] = { DS2450_CONVERT, BIT(channel), DS2450_PRESET_ONES(channel) };
	u8 crc[DS2450_CRC_LEN];
	struct onewire_message convert = {
		.tx = tx,
		.tx_len = sizeof(tx),
		.rx = crc,
		.rx_len = sizeof(crc),
		.flags = ONEWIRE_REPEATABLE | ONEWIRE_CHECK_CRC16,
	};
	__le16 result;
	int ret;

	ret = ds2450_prepare(adc);
	if (ret)
		return ret;

	ret = onewire_transfer_locked(adc->odev, &convert);
	if (ret)
		return ret;

	fsleep(DS2450_CONVERSION_US);

	ret = ds2450_read(adc, DS2450_RESULTS + 2 * channel, &result, sizeof(result));
	if (ret)
		return ret;

	ret = ds2450_check_settings(adc);
	if (ret)
		return ret;
	/* If the preset ones are still there, the conversion has not finished. */
	if (le16_to_cpu(result) & DS2450_UNUSED_BITS)
		return -ESTALE;

	*millivolts = DIV_ROUND_CLOSEST(le16_to_cpu(result) * DS2450_RANGE_MV, 1 << 16);

	return 0;
}

static int ds2450_hwmon_read(struct device *dev, enum hwmon_sensor_types type, u32 attr,
			     int channel, long *value)
{
	struct ds2450 *adc = dev_get_drvdata(dev);
	unsigned int tries = 0;
	int ret;

	ret = onewire_quota_lock(adc->odev->controller);
	if (ret)
		return ret;

	do {
		ret = ds2450_measure_once(adc, channel, value);
	} while ((ret == -ENODATA || ret == -ESTALE) && ++tries < DS2450_TRIES);

	onewire_quota_unlock(adc->odev->controller);

	return ret;
}

static int ds2450_hwmon_label(struct device *dev, enum hwmon_sensor_types type, u32 attr,
			      int channel, const char **label)
{
	static const char * const pins[DS2450_CHANNELS] = { "AIN-A", "AIN-B", "AIN-C", "AIN-D" };

	*label = pins[channel];

	return 0;
}

static umode_t ds2450_hwmon_mode(const void *data, enum hwmon_sensor_types type, u32 attr,
				 int channel)
{
	return 0444;
}

static const struct hwmon_ops ds2450_hwmon_ops = {
	.is_visible = ds2450_hwmon_mode,
	.read = ds2450_hwmon_read,
	.read_string = ds2450_hwmon_label,
};

static const struct hwmon_channel_info *fewwire_const ds2450_hwmon_channels[] = {
	HWMON_CHANNEL_INFO(in,
			   HWMON_I_INPUT | HWMON_I_LABEL, HWMON_I_INPUT | HWMON_I_LABEL,
			   HWMON_I_INPUT | HWMON_I_LABEL, HWMON_I_INPUT | HWMON_I_LABEL),
	NULL
};

static const struct hwmon_chip_info ds2450_hwmon_chip = {
	.ops = &ds2450_hwmon_ops,
	.info = ds2450_hwmon_channels,
};

static int ds2450_probe(struct onewire_device *odev)
{
	struct device *dev = &odev->dev, *hwmon;
	struct ds2450 *adc;
	const char *name;

	adc = devm_kzalloc(dev, sizeof(*adc), GFP_KERNEL);
	name = devm_onewire_hwmon_name(odev, "ds2450");
	if (!adc || !name)
		return -ENOMEM;

	adc->odev = odev;

	hwmon = devm_hwmon_device_register_with_info(dev, name, adc, &ds2450_hwmon_chip, NULL);
	if (IS_ERR(hwmon))
		return PTR_ERR(hwmon);

	dev_info(dev, "ds2450, quad A/D converter\n");

	return 0;
}

static const struct onewire_device_id ds2450_ids[] = {
	{ .family = 0x20, .abilities = ONEWIRE_CAN_OVERDRIVE },
	{ }
};
MODULE_ALIAS("onewire:20");

static struct onewire_driver ds2450_driver = {
	.driver.name = "onewire-ds2450",
	.id_table = ds2450_ids,
	.probe = ds2450_probe,
};
module_onewire_driver(ds2450_driver);

MODULE_DESCRIPTION("DS2450 1-Wire quad A/D converter");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
