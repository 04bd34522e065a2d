// SPDX-License-Identifier: GPL-2.0-only
/*
 * The thermometers' hwmon interface.
 */

#include <linux/cleanup.h>
#include <linux/fewwire-compat.h>
#include <linux/hwmon.h>
#include <linux/minmax.h>
#include <linux/module.h>
#include <linux/property.h>

#include "therm.h"

static bool short_names;
module_param(short_names, bool, 0644);
MODULE_PARM_DESC(short_names, "Leave the serial number out of the hwmon names of new sensors");

static int ds18x20_read_measured(struct ds18x20 *t, enum ds18x20_item item, long *value)
{
	struct ds18x20_reading reading;
	int ret;

	ret = ds18x20_measure(t, item, &reading);
	if (ret)
		return ret;

	if (item == DS18X20_TEMPERATURE && reading.fault != MAX31850_NO_FAULT)
		return -ENOMEDIUM;

	if (item == DS18X20_ALARM)
		*value = ds18x20_in_alarm(t->part, &reading.settings, reading.degrees);
	else if (item == MAX31850_COLD_JUNCTION)
		*value = reading.cold_junction;
	else if (item == MAX31850_HAS_FAULT)
		*value = reading.fault != MAX31850_NO_FAULT;
	else
		*value = reading.millidegrees;

	return 0;
}

static int ds18x20_hwmon_read(struct device *dev, enum hwmon_sensor_types type, u32 attr,
			      int channel, long *value)
{
	struct ds18x20 *t = dev_get_drvdata(dev);

	if (type == hwmon_chip) {
		*value = DIV_ROUND_UP(ds18x20_conversion_us(t->part, READ_ONCE(t->settings.bits)),
				      USEC_PER_MSEC);
		return 0;
	}

	switch (attr) {
	case hwmon_temp_max:
		*value = READ_ONCE(t->settings.high) * 1000;
		return 0;
	case hwmon_temp_min:
		*value = READ_ONCE(t->settings.low) * 1000;
		return 0;
	case hwmon_temp_alarm:
		return ds18x20_read_measured(t, DS18X20_ALARM, value);
	case hwmon_temp_fault:
		return ds18x20_read_measured(t, MAX31850_HAS_FAULT, value);
	default:
		return ds18x20_read_measured(t, channel ? MAX31850_COLD_JUNCTION :
							  DS18X20_TEMPERATURE, value);
	}
}

static int ds18x20_hwmon_label(struct device *dev, enum hwmon_sensor_types type, u32 attr,
			       int channel, const char **label)
{
	struct ds18x20 *t = dev_get_drvdata(dev);

	*label = channel ? "cold junction" : t->label;

	return 0;
}

static int ds18x20_hwmon_write(struct device *dev, enum hwmon_sensor_types type, u32 attr,
			       int channel, long value)
{
	struct ds18x20 *t = dev_get_drvdata(dev);
	unsigned int bits = DS18X20_MAX_BITS;
	struct ds18x20_settings settings;

	/* For update_interval, choose the finest resolution that converts within the interval. */
	if (type == hwmon_chip) {
		while (bits > DS18X20_MIN_BITS &&
		       (long)(ds18x20_conversion_us(t->part, bits) / USEC_PER_MSEC) > value)
			bits--;
		return ds18x20_set_bits(t, bits);
	}

	value = clamp_val(value, DS18X20_MIN_DEGREES * 1000, DS18X20_MAX_DEGREES * 1000);

	guard(mutex)(&t->wire->lock);

	settings = t->settings;
	if (attr == hwmon_temp_max)
		settings.high = DIV_ROUND_CLOSEST(value, 1000);
	else
		settings.low = DIV_ROUND_CLOSEST(value, 1000);

	return ds18x20_set_settings(t, &settings);
}

static umode_t ds18x20_hwmon_mode(const void *data, enum hwmon_sensor_types type, u32 attr,
				  int channel)
{
	const struct ds18x20 *t = data;

	if (type == hwmon_chip)
		return t->part->format == DS18B20_FORMAT ? 0644 : 0444;

	return attr == hwmon_temp_min || attr == hwmon_temp_max ? 0644 : 0444;
}

static const struct hwmon_ops ds18x20_hwmon_ops = {
	.is_visible = ds18x20_hwmon_mode,
	.read = ds18x20_hwmon_read,
	.read_string = ds18x20_hwmon_label,
	.write = ds18x20_hwmon_write,
};

static const struct hwmon_channel_info *fewwire_const ds18x20_hwmon_channels[] = {
	HWMON_CHANNEL_INFO(chip, HWMON_C_UPDATE_INTERVAL),
	HWMON_CHANNEL_INFO(temp, HWMON_T_INPUT | HWMON_T_LABEL | HWMON_T_MIN | HWMON_T_MAX |
				 HWMON_T_ALARM),
	NULL
};

static const struct hwmon_channel_info *fewwire_const max31850_hwmon_channels[] = {
	HWMON_CHANNEL_INFO(chip, HWMON_C_UPDATE_INTERVAL),
	HWMON_CHANNEL_INFO(temp, HWMON_T_INPUT | HWMON_T_LABEL | HWMON_T_FAULT,
			   HWMON_T_INPUT | HWMON_T_LABEL),
	NULL
};

static const struct hwmon_chip_info ds18x20_hwmon_chip = {
	.ops = &ds18x20_hwmon_ops,
	.info = ds18x20_hwmon_channels,
};

static const struct hwmon_chip_info max31850_hwmon_chip = {
	.ops = &ds18x20_hwmon_ops,
	.info = max31850_hwmon_channels,
};

/*
 * libsensors tells chips apart by name and bus address, but has no addresses for this
 * bus. The name therefore includes the serial number, unless short_names is set.
 */
static const char *ds18x20_hwmon_name(struct ds18x20 *t)
{
	if (READ_ONCE(short_names))
		return t->part->name;

	return devm_onewire_hwmon_name(t->odev, t->part->name);
}

int devm_ds18x20_hwmon_register(struct ds18x20 *t)
{
	const struct hwmon_chip_info *chip = &ds18x20_hwmon_chip;
	const char *name = ds18x20_hwmon_name(t);
	struct device *dev = &t->odev->dev;

	if (!name)
		return -ENOMEM;

	t->label = dev_name(dev);
	if (device_property_present(dev, "label") &&
	    device_property_read_string(dev, "label", &t->label))
		return dev_err_probe(dev, -EINVAL, "label must be a string\n");

	if (t->part->format == MAX31850_FORMAT)
		chip = &max31850_hwmon_chip;

	return PTR_ERR_OR_ZERO(devm_hwmon_device_register_with_info(dev, name, t, chip, NULL));
}
