// SPDX-License-Identifier: GPL-2.0-only
/*
 * hwmon driver for the DS2438 battery monitor.
 *
 * Only Read Scratchpad has a CRC, and an old result looks just like a new one. So the
 * driver checks the effect of every other command: the chip must report being busy
 * after a conversion command, and Recall Memory must undo a change to the scratchpad. A
 * failed check gives -ESTALE, and is retried.
 *
 * The chip has no flag for a power-on reset. To detect one, the driver keeps a
 * signature in an otherwise unused scratchpad, which such a reset erases.
 */

#include <linux/delay.h>
#include <linux/fewwire-compat.h>
#include <linux/fewwire-version.h>
#include <linux/hwmon.h>
#include <linux/kstrtox.h>
#include <linux/math.h>
#include <linux/math64.h>
#include <linux/module.h>
#include <linux/onewire.h>
#include <linux/string.h>

#define DS2438_CONVERT_T	0x44
#define DS2438_COPY_SCRATCHPAD	0x48
#define DS2438_WRITE_SCRATCHPAD	0x4e
#define DS2438_CONVERT_V	0xb4
#define DS2438_RECALL_MEMORY	0xb8
#define DS2438_READ_SCRATCHPAD	0xbe

#define DS2438_PAGE_LEN		8
#define DS2438_REGISTER_PAGE	0
/* The page of the timestamps, which has no EEPROM behind it. */
#define DS2438_SIGNATURE_PAGE	2

/*
 * IAD enables the current measurement. AD selects VDD and not VAD as the voltage to
 * convert. TB and ADB are set while a temperature or a voltage is being converted.
 */
#define DS2438_STATUS_IAD	BIT(0)
#define DS2438_STATUS_AD	BIT(3)
#define DS2438_STATUS_CONFIG	GENMASK(3, 0)
#define DS2438_STATUS_TB	BIT(4)
#define DS2438_STATUS_ADB	BIT(6)

#define DS2438_CONVERSION_US	10000
#define DS2438_COPY_US		10000
/* The current is measured 36.41 times a second. A wait this long includes a whole measurement. */
#define DS2438_CURRENT_US	55000
#define DS2438_STEPS_PER_DEGREE	256
#define DS2438_MV_PER_STEP	10
#define DS2438_SENSE_STEPS_PER_V 4096
/* With at least this resistance, the largest current in mA fits in 32 bits. */
#define DS2438_MIN_SHUNT_UOHM	100
#define DS2438_TRIES		4

/* The channels of hwmon's "in". */
enum ds2438_input { DS2438_VDD, DS2438_VAD };

struct ds2438_registers {
	u8 status;
	__le16 temperature;
	__le16 voltage;
	__le16 sense;
	u8 threshold;
} __packed;

/**
 * struct ds2438 - one chip
 * @odev: the 1-Wire device
 * @shunt_uohm: the sense resistor in micro-ohms, or 0 if it is unknown
 * @config: the configuration bits as last read. Protected by the bus lock.
 * @config_known: @config has been verified, and nothing has been written since.
 *	Protected by the bus lock.
 */
struct ds2438 {
	struct onewire_device *odev;
	u32 shunt_uohm;
	u8 config;
	bool config_known;
};

static const u8 ds2438_signature[DS2438_PAGE_LEN] = "fewwire";

static int ds2438_command(struct ds2438 *chip, u8 command, u8 page, const u8 *data, size_t len)
{
	u8 tx[2 + DS2438_PAGE_LEN] = { command, page };
	struct onewire_message msg = { .tx = tx, .tx_len = 2 + len, .flags = ONEWIRE_REPEATABLE };

	if (len)
		memcpy(tx + 2, data, len);

	return onewire_transfer_locked(chip->odev, &msg);
}

static int ds2438_read_scratchpad(struct ds2438 *chip, u8 page, void *data)
{
	u8 tx[] = { DS2438_READ_SCRATCHPAD, page }, rx[DS2438_PAGE_LEN + 1];
	struct onewire_message msg = {
		.tx = tx,
		.tx_len = sizeof(tx),
		.rx = rx,
		.rx_len = sizeof(rx),
		/* The CRC has only 8 bits, and does not cover the page number. */
		.flags = ONEWIRE_REPEATABLE | ONEWIRE_CHECK_CRC8 | ONEWIRE_WATCH,
	};
	int ret;

	ret = onewire_transfer_locked(chip->odev, &msg);
	if (!ret)
		memcpy(data, rx, DS2438_PAGE_LEN);

	return ret;
}

/* Recall the registers into the scratchpad and read them. The recall itself is not verified. */
static int ds2438_recall(struct ds2438 *chip, struct ds2438_registers *regs)
{
	int ret;

	ret = ds2438_command(chip, DS2438_RECALL_MEMORY, DS2438_REGISTER_PAGE, NULL, 0);
	if (ret)
		return ret;

	ret = ds2438_read_scratchpad(chip, DS2438_REGISTER_PAGE, regs);
	if (ret)
		return ret;

	chip->config = regs->status & DS2438_STATUS_CONFIG;

	return 0;
}

/* Write the configuration bits to the scratchpad, and verify them by reading it into @regs. */
static int ds2438_write_config(struct ds2438 *chip, u8 config, struct ds2438_registers *regs)
{
	int ret;

	chip->config_known = false;
	ret = ds2438_command(chip, DS2438_WRITE_SCRATCHPAD, DS2438_REGISTER_PAGE, &config, 1);
	if (ret)
		return ret;

	ret = ds2438_read_scratchpad(chip, DS2438_REGISTER_PAGE, regs);
	if (ret)
		return ret;

	return (regs->status & DS2438_STATUS_CONFIG) == config ? 0 : -ESTALE;
}

/*
 * Read the registers' current values. The scratchpad's AD bit is inverted first, and
 * the recall is known to have happened only if it changes that bit back.
 */
static int ds2438_read_registers(struct ds2438 *chip, struct ds2438_registers *regs)
{
	u8 changed = chip->config ^ DS2438_STATUS_AD;
	int ret;

	ret = ds2438_write_config(chip, changed, regs);
	if (ret)
		return ret;

	ret = ds2438_recall(chip, regs);
	if (ret)
		return ret;

	chip->config_known = (chip->config ^ changed) & DS2438_STATUS_AD;

	return chip->config_known ? 0 : -ESTALE;
}

/*
 * Make sure that chip->config is valid. The first, unverified recall only provides the
 * value of the AD bit that ds2438_read_registers() inverts.
 */
static int ds2438_read_config(struct ds2438 *chip)
{
	struct ds2438_registers regs;
	int ret;

	if (chip->config_known)
		return 0;

	ret = ds2438_recall(chip, &regs);
	if (ret)
		return ret;

	return ds2438_read_registers(chip, &regs);
}

/*
 * Set or clear IAD, which enables the current measurement. The bit is kept in EEPROM,
 * so it is written only if it has to change.
 */
static int ds2438_store_iad(struct ds2438 *chip, bool set)
{
	struct ds2438_registers regs;
	u8 config, threshold;
	bool is_set;
	int ret;

	ret = ds2438_read_config(chip);
	if (ret)
		return ret;

	is_set = chip->config & DS2438_STATUS_IAD;
	if (is_set == set)
		return 0;

	ret = ds2438_read_registers(chip, &regs);
	if (ret)
		return ret;

	config = (chip->config & ~DS2438_STATUS_IAD) | (set ? DS2438_STATUS_IAD : 0);
	threshold = regs.threshold;
	ret = ds2438_write_config(chip, config, &regs);
	if (ret)
		return ret;
	/* The copy stores the threshold too, so check that the write has not corrupted it. */
	if (regs.threshold != threshold)
		return -ESTALE;

	/* Wait even after an error, because the chip may have started programming. */
	ret = ds2438_command(chip, DS2438_COPY_SCRATCHPAD, DS2438_REGISTER_PAGE, NULL, 0);
	fsleep(DS2438_COPY_US);
	if (ret)
		return ret;

	ret = ds2438_read_config(chip);
	if (ret)
		return ret;

	return chip->config == config ? 0 : -EIO;
}

/* Run a conversion. The chip confirms the command by answering with zeros while it converts. */
static int ds2438_convert(struct ds2438 *chip, u8 command)
{
	u8 status;
	struct onewire_message msg = {
		.tx = &command,
		.tx_len = 1,
		.rx = &status,
		.rx_len = 1,
		.flags = ONEWIRE_REPEATABLE | ONEWIRE_WATCH,
	};
	int ret;

	ret = onewire_transfer_locked(chip->odev, &msg);
	if (ret)
		return ret;

	fsleep(DS2438_CONVERSION_US);

	/* The chip was not busy. Read its registers, so that an absent chip gives its own error. */
	if (status) {
		chip->config_known = false;
		ret = ds2438_read_config(chip);
		return ret ? ret : -ESTALE;
	}

	return 0;
}

/*
 * Convert one of the two voltages. The AD bit that selects it takes effect in the
 * scratchpad, so the EEPROM is not worn.
 */
static int ds2438_convert_voltage(struct ds2438 *chip, enum ds2438_input input)
{
	u8 config = chip->config & ~DS2438_STATUS_AD;
	struct ds2438_registers regs;
	int ret;

	if (input == DS2438_VDD)
		config |= DS2438_STATUS_AD;

	ret = ds2438_write_config(chip, config, &regs);
	if (ret)
		return ret;

	ret = ds2438_convert(chip, DS2438_CONVERT_V);
	if (ret)
		return ret;

	ret = ds2438_read_scratchpad(chip, DS2438_REGISTER_PAGE, &regs);
	if (ret)
		return ret;

	/*
	 * Check that the input was still selected. Noise may have turned an earlier attempt
	 * at Convert V into Recall Memory, which resets the AD bit.
	 */
	return (regs.status & DS2438_STATUS_CONFIG) == config ? 0 : -ESTALE;
}

/* Write the signature, then wait until a chip that has just powered up has measured a current. */
static int ds2438_write_signature(struct ds2438 *chip)
{
	int ret = ds2438_command(chip, DS2438_WRITE_SCRATCHPAD, DS2438_SIGNATURE_PAGE,
				 ds2438_signature, sizeof(ds2438_signature));

	fsleep(DS2438_CURRENT_US);

	return ret;
}

/* If the signature is gone, the chip has lost power. Rewrite it then, and return -ENODATA. */
static int ds2438_check_power(struct ds2438 *chip)
{
	u8 data[DS2438_PAGE_LEN];
	int ret;

	/* An erased scratchpad may be all zeros, which the core rejects with -EBADMSG. */
	ret = ds2438_read_scratchpad(chip, DS2438_SIGNATURE_PAGE, data);
	if (ret && ret != -EBADMSG)
		return ret;
	if (!ret && !memcmp(data, ds2438_signature, sizeof(data)))
		return 0;

	ret = ds2438_write_signature(chip);
	if (ret)
		return ret;

	return -ENODATA;
}

static int ds2438_measure_once(struct ds2438 *chip, enum hwmon_sensor_types type, int channel,
			       struct ds2438_registers *regs)
{
	int ret;

	ret = ds2438_read_config(chip);
	if (ret)
		return ret;

	/* The current needs no command, because the chip measures it continuously. */
	if (type == hwmon_in)
		ret = ds2438_convert_voltage(chip, channel);
	else if (type == hwmon_temp)
		ret = ds2438_convert(chip, DS2438_CONVERT_T);
	if (ret)
		return ret;

	ret = ds2438_read_registers(chip, regs);
	if (ret)
		return ret;

	ret = ds2438_check_power(chip);
	if (ret)
		return ret;

	/* TB and ADB are set while a conversion is still running. */
	return regs->status & (DS2438_STATUS_TB | DS2438_STATUS_ADB) ? -ESTALE : 0;
}

static int ds2438_measure(struct ds2438 *chip, enum hwmon_sensor_types type, int channel,
			  struct ds2438_registers *regs)
{
	unsigned int tries = 0;
	int ret;

	ret = onewire_quota_lock(chip->odev->controller);
	if (ret)
		return ret;

	do {
		ret = ds2438_measure_once(chip, type, channel, regs);
	} while ((ret == -ESTALE || ret == -ENODATA) && ++tries < DS2438_TRIES);

	onewire_quota_unlock(chip->odev->controller);

	return ret;
}

static int ds2438_read_current(struct ds2438 *chip, u32 attr, long *value)
{
	u32 shunt_uohm = READ_ONCE(chip->shunt_uohm);
	struct ds2438_registers regs;
	s64 nanovolts;
	int ret;

	if (attr == hwmon_curr_input && !shunt_uohm)
		return -ENODATA;

	ret = ds2438_measure(chip, hwmon_curr, 0, &regs);
	if (ret)
		return ret;

	if (attr == hwmon_curr_enable) {
		*value = !!(regs.status & DS2438_STATUS_IAD);
		return 0;
	}
	if (!(regs.status & DS2438_STATUS_IAD))
		return -ENODATA;

	nanovolts = div_s64((s16)le16_to_cpu(regs.sense) * 1000000000LL, DS2438_SENSE_STEPS_PER_V);
	*value = div64_s64(nanovolts, shunt_uohm);

	return 0;
}

static int ds2438_hwmon_read(struct device *dev, enum hwmon_sensor_types type, u32 attr,
			     int channel, long *value)
{
	struct ds2438 *chip = dev_get_drvdata(dev);
	struct ds2438_registers regs;
	int ret;

	if (type == hwmon_curr)
		return ds2438_read_current(chip, attr, value);

	ret = ds2438_measure(chip, type, channel, &regs);
	if (ret)
		return ret;

	if (type == hwmon_in)
		*value = le16_to_cpu(regs.voltage) * DS2438_MV_PER_STEP;
	else
		*value = DIV_ROUND_CLOSEST((s16)le16_to_cpu(regs.temperature) * 1000,
					   DS2438_STEPS_PER_DEGREE);

	return 0;
}

static int ds2438_enable_current(struct ds2438 *chip, bool enable)
{
	unsigned int tries = 0;
	int ret;

	onewire_bus_lock(chip->odev->controller);

	chip->config_known = false;
	do {
		ret = ds2438_store_iad(chip, enable);
	} while (ret == -ESTALE && ++tries < DS2438_TRIES);

	/* The current register holds an old value until the next measurement has ended. */
	if (enable)
		fsleep(DS2438_CURRENT_US);

	onewire_bus_unlock(chip->odev->controller);

	return ret;
}

static int ds2438_hwmon_write(struct device *dev, enum hwmon_sensor_types type, u32 attr,
			      int channel, long value)
{
	if (value != 0 && value != 1)
		return -EINVAL;

	return ds2438_enable_current(dev_get_drvdata(dev), value);
}

static int ds2438_hwmon_label(struct device *dev, enum hwmon_sensor_types type, u32 attr,
			      int channel, const char **label)
{
	*label = channel == DS2438_VDD ? "VDD" : "VAD";

	return 0;
}

static umode_t ds2438_hwmon_mode(const void *data, enum hwmon_sensor_types type, u32 attr,
				 int channel)
{
	return type == hwmon_curr && attr == hwmon_curr_enable ? 0644 : 0444;
}

static const struct hwmon_ops ds2438_hwmon_ops = {
	.is_visible = ds2438_hwmon_mode,
	.read = ds2438_hwmon_read,
	.read_string = ds2438_hwmon_label,
	.write = ds2438_hwmon_write,
};

static const struct hwmon_channel_info *fewwire_const ds2438_hwmon_channels[] = {
	HWMON_CHANNEL_INFO(temp, HWMON_T_INPUT),
	HWMON_CHANNEL_INFO(in, HWMON_I_INPUT | HWMON_I_LABEL, HWMON_I_INPUT | HWMON_I_LABEL),
	HWMON_CHANNEL_INFO(curr, HWMON_C_INPUT | HWMON_C_ENABLE),
	NULL
};

static const struct hwmon_chip_info ds2438_hwmon_chip = {
	.ops = &ds2438_hwmon_ops,
	.info = ds2438_hwmon_channels,
};

static ssize_t shunt_resistor_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct ds2438 *chip = dev_get_drvdata(dev);

	return sysfs_emit(buf, "%u\n", READ_ONCE(chip->shunt_uohm));
}

static ssize_t shunt_resistor_store(struct device *dev, struct device_attribute *attr,
				    const char *buf, size_t count)
{
	struct ds2438 *chip = dev_get_drvdata(dev);
	u32 uohm;
	int ret;

	ret = kstrtou32(buf, 10, &uohm);
	if (ret)
		return ret;
	if (uohm && uohm < DS2438_MIN_SHUNT_UOHM)
		return -ERANGE;

	WRITE_ONCE(chip->shunt_uohm, uohm);

	return count;
}
static DEVICE_ATTR_RW(shunt_resistor);

static struct attribute *ds2438_attrs[] = {
	&dev_attr_shunt_resistor.attr,
	NULL
};
ATTRIBUTE_GROUPS(ds2438);

static int ds2438_probe(struct onewire_device *odev)
{
	struct device *dev = &odev->dev, *hwmon;
	struct ds2438 *chip;
	const char *name;
	int ret;

	chip = devm_kzalloc(dev, sizeof(*chip), GFP_KERNEL);
	name = devm_onewire_hwmon_name(odev, "ds2438");
	if (!chip || !name)
		return -ENOMEM;

	chip->odev = odev;

	onewire_bus_lock(odev->controller);
	ret = ds2438_read_config(chip);
	if (!ret)
		ret = ds2438_write_signature(chip);
	onewire_bus_unlock(odev->controller);
	if (ret)
		return ret;

	hwmon = devm_hwmon_device_register_with_info(dev, name, chip, &ds2438_hwmon_chip,
						     ds2438_groups);
	if (IS_ERR(hwmon))
		return PTR_ERR(hwmon);

	dev_info(dev, "ds2438, battery monitor\n");

	return 0;
}

static const struct onewire_device_id ds2438_ids[] = {
	{ .family = 0x26 },
	{ }
};
MODULE_ALIAS("onewire:26");

static struct onewire_driver ds2438_driver = {
	.driver.name = "onewire-ds2438",
	.id_table = ds2438_ids,
	.probe = ds2438_probe,
};
module_onewire_driver(ds2438_driver);

MODULE_DESCRIPTION("DS2438 1-Wire battery monitor");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
