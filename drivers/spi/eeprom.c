// SPDX-License-Identifier: GPL-2.0-only
/*
 * The nvmem and sysfs interface of the 93C46 to 93C86 Microwire EEPROMs.
 *
 * Mainline's eeprom_93xx46 matches none of the names here, so both drivers can be loaded.
 */

#include <linux/fewwire-bus.h>
#include <linux/fewwire-nvmem.h>
#include <linux/fewwire-version.h>
#include <linux/module.h>
#include <linux/spi/spi.h>
#include <linux/workqueue.h>

#include "eeprom.h"

/*
 * A part of unknown make gets the clock that Fairchild's FM93C56L allows at 2.7 V. Half of
 * that period covers the FM93C56L's output delay of 2 us. MW_EEPROM_OUTPUT_DELAY_NS is the
 * delay of the faster parts, and slows reads down only if firmware sets a higher clock.
 */
#define MW_EEPROM_GENERIC_HZ		250000
#define MW_EEPROM_ST_HZ			1000000
#define MW_EEPROM_OUTPUT_DELAY_NS	500
#define MW_EEPROM_DESELECT_NS		1000
#define MW_EEPROM_FIRST_RETRY_MS	10
#define MW_EEPROM_MAX_RETRY_MS		1000

/**
 * struct mw_eeprom_part - what differs between the parts
 * @size: the capacity in bytes
 * @address_bits: the number of address bits with 8-bit words. 16-bit words need one less.
 * @default_hz: the clock rate, unless firmware gives one
 * @may_be_half_size: the part of half this size has the same number of address bits
 * @sequential: every chip of this name supports sequential reads
 */
struct mw_eeprom_part {
	u16 size;
	u8 address_bits;
	u32 default_hz;
	bool may_be_half_size;
	bool sequential;
};

static const struct mw_eeprom_part mw_93c46 = {
	.size = 128, .address_bits = 7, .default_hz = MW_EEPROM_GENERIC_HZ,
};

static const struct mw_eeprom_part mw_93c56 = {
	.size = 256, .address_bits = 9, .default_hz = MW_EEPROM_GENERIC_HZ,
};

static const struct mw_eeprom_part mw_93c66 = {
	.size = 512, .address_bits = 9, .default_hz = MW_EEPROM_GENERIC_HZ,
	.may_be_half_size = true,
};

static const struct mw_eeprom_part mw_93c76 = {
	.size = 1024, .address_bits = 11, .default_hz = MW_EEPROM_GENERIC_HZ,
};

static const struct mw_eeprom_part mw_93c86 = {
	.size = 2048, .address_bits = 11, .default_hz = MW_EEPROM_GENERIC_HZ,
	.may_be_half_size = true,
};

static const struct mw_eeprom_part mw_m93c46 = {
	.size = 128, .address_bits = 7, .default_hz = MW_EEPROM_ST_HZ, .sequential = true,
};

static const struct mw_eeprom_part mw_m93c56 = {
	.size = 256, .address_bits = 9, .default_hz = MW_EEPROM_ST_HZ, .sequential = true,
};

static const struct mw_eeprom_part mw_m93c66 = {
	.size = 512, .address_bits = 9, .default_hz = MW_EEPROM_ST_HZ, .sequential = true,
	.may_be_half_size = true,
};

static const struct mw_eeprom_part mw_m93c76 = {
	.size = 1024, .address_bits = 11, .default_hz = MW_EEPROM_ST_HZ, .sequential = true,
};

static const struct mw_eeprom_part mw_m93c86 = {
	.size = 2048, .address_bits = 11, .default_hz = MW_EEPROM_ST_HZ, .sequential = true,
	.may_be_half_size = true,
};

/**
 * struct mw_eeprom - the driver's state for one chip
 * @chip: the chip
 * @lock: serialises operations, and protects @chip, @last_error, @last_found and @retry_ms
 * @read_only: firmware forbids writes
 * @last_error: the result of the last operation, kept so that an error is logged only once
 * @last_found: the name of the part that the last operation found in place of the declared
 *	part, or NULL
 * @disable_work: repeats EWDS (write disable) until a chip that stayed busy has accepted it
 * @retry_ms: the delay before @disable_work runs, which doubles with each attempt
 */
struct mw_eeprom {
	struct mw_eeprom_chip chip;
	struct mutex lock; /* serialises operations */
	bool read_only;
	int last_error;
	const char *last_found;
	struct delayed_work disable_work;
	unsigned int retry_ms;
};

static const char *mw_eeprom_error_text(enum microwire_wiring wiring, int err)
{
	switch (err) {
	case -ENXIO:
		if (wiring == MICROWIRE_DO_RESTS_LOW)
			return "no chip answers, or it holds only zeros";
		return "no chip answers";
	case -EBUSY:
		if (wiring == MICROWIRE_DO_RESTS_LOW)
			return "DO is high: the line is shorted, or does not rest low";
		if (wiring == MICROWIRE_DO_TIED_TO_DI)
			return "DO does not follow DI: the chip is busy, or the wiring differs";
		return "DO is low: the chip is busy, or the line is shorted or has no pull-up; "
		       "see do-rests-low and do-tied-to-di";
	case -EMEDIUMTYPE:
		return "the chip has another size or organisation; check compatible and data-size";
	case -ETIMEDOUT:
		return "the chip stays busy";
	case -EBADMSG:
		return "no two readings agree; check the wiring";
	case -EIO:
		return "the chip does not hold what was written";
	case -EINTR:
	case -ESHUTDOWN:
		return "the operation was cut short";
	default:
		return "the transfer failed";
	}
}

/* After -EMEDIUMTYPE, return the name of the part that is really there, or NULL if unknown. */
static const char *mw_eeprom_identify(struct mw_eeprom_chip *chip)
{
	int bits = mw_eeprom_address_bits(chip);

	/* If the address length is right, the error came from a write that found half the size. */
	if (bits == chip->address_bits && chip->may_be_half_size)
		return chip->size == mw_93c66.size ? "93C56" : "93C76";

	switch (bits) {
	case 6:
		return "93C46 x16";
	case 7:
		return "93C46 x8";
	case 8:
		return "93C56 or 93C66 x16";
	case 9:
		return "93C56 or 93C66 x8";
	case 10:
		return "93C76 or 93C86 x16";
	case 11:
		return "93C76 or 93C86 x8";
	default:
		return NULL;
	}
}

/* If the chip may still be write-enabled, try to disable it again in @retry_ms. */
static void mw_eeprom_schedule_disable(struct mw_eeprom *ee, unsigned int retry_ms)
{
	ee->retry_ms = min(retry_ms, MW_EEPROM_MAX_RETRY_MS);
	if (ee->chip.maybe_enabled)
		mod_delayed_work(system_freezable_wq, &ee->disable_work,
				 msecs_to_jiffies(ee->retry_ms));
}

static void mw_eeprom_disable_work(struct work_struct *work)
{
	struct mw_eeprom *ee = container_of(work, struct mw_eeprom, disable_work.work);

	guard(mutex)(&ee->lock);

	mw_eeprom_write_disable(&ee->chip);
	mw_eeprom_schedule_disable(ee, 2 * ee->retry_ms);
}

/*
 * Finish an operation whose result is @err: log the error if it is new, and schedule EWDS
 * if the chip may still be write-enabled. The caller holds the lock. Return @err.
 */
static int mw_eeprom_done(struct mw_eeprom *ee, int err)
{
	const char *found = err == -EMEDIUMTYPE ? mw_eeprom_identify(&ee->chip) : NULL;

	lockdep_assert_held(&ee->lock);

	if (err && (err != ee->last_error || found != ee->last_found)) {
		const char *text = mw_eeprom_error_text(ee->chip.mw.wiring, err);
		struct device *dev = &ee->chip.mw.spi->dev;
		const char *prefix = found ? ": it answers as a " : "";

		dev_err_ratelimited(dev, "%s%s%s (%pe)\n", text, prefix, found ?: "", ERR_PTR(err));
	}
	ee->last_error = err;
	ee->last_found = found;
	mw_eeprom_schedule_disable(ee, MW_EEPROM_FIRST_RETRY_MS);

	return err;
}

static int mw_eeprom_nvmem_read(void *priv, unsigned int offset, void *buf, size_t len)
{
	struct mw_eeprom *ee = priv;

	guard(mutex)(&ee->lock);

	if (!len)
		return 0;

	return mw_eeprom_done(ee, mw_eeprom_read(&ee->chip, offset, buf, len));
}

static int mw_eeprom_nvmem_write(void *priv, unsigned int offset, void *buf, size_t len)
{
	struct mw_eeprom *ee = priv;

	if (ee->read_only)
		return -EPERM;

	guard(mutex)(&ee->lock);

	return mw_eeprom_done(ee, mw_eeprom_write(&ee->chip, offset, buf, len));
}

/* Handle a write of "OFFSET LENGTH" to erase. Both are in bytes, and must be whole words. */
static ssize_t erase_store(struct device *dev, struct device_attribute *attr, const char *buf,
			   size_t count)
{
	char *words __free(kfree) = kstrdup(buf, GFP_KERNEL);
	struct mw_eeprom *ee = dev_get_drvdata(dev);
	unsigned int offset, len;
	char *rest = words;
	int ret;

	if (!words)
		return -ENOMEM;
	if (kstrtouint(strsep(&rest, " "), 0, &offset) || !rest || kstrtouint(rest, 0, &len))
		return -EINVAL;
	if (!len || offset % ee->chip.word_size || len % ee->chip.word_size)
		return -EINVAL;
	if (offset > ee->chip.size || len > ee->chip.size - offset)
		return -ERANGE;

	guard(mutex)(&ee->lock);

	ret = fewwire_nvmem_check_writable(dev);
	if (ret)
		return ret;

	ret = mw_eeprom_done(ee, mw_eeprom_write(&ee->chip, offset, NULL, len));
	if (ret)
		return ret;

	return count;
}
static DEVICE_ATTR_WO(erase);

static ssize_t erase_all_store(struct device *dev, struct device_attribute *attr,
			       const char *buf, size_t count)
{
	struct mw_eeprom *ee = dev_get_drvdata(dev);
	int ret;

	if (!sysfs_streq(buf, "1"))
		return -EINVAL;

	guard(mutex)(&ee->lock);

	ret = fewwire_nvmem_check_writable(dev);
	if (ret)
		return ret;

	ret = mw_eeprom_done(ee, mw_eeprom_erase_all(&ee->chip));
	if (ret)
		return ret;

	return count;
}
static DEVICE_ATTR_WO(erase_all);

static ssize_t write_all_store(struct device *dev, struct device_attribute *attr,
			       const char *buf, size_t count)
{
	struct mw_eeprom *ee = dev_get_drvdata(dev);
	u16 word;
	int ret;

	ret = kstrtou16(buf, 16, &word);
	if (ret)
		return ret;
	if (word >> 8 * ee->chip.word_size)
		return -ERANGE;

	guard(mutex)(&ee->lock);

	ret = fewwire_nvmem_check_writable(dev);
	if (ret)
		return ret;

	ret = mw_eeprom_done(ee, mw_eeprom_write_all(&ee->chip, word));
	if (ret)
		return ret;

	return count;
}
static DEVICE_ATTR_WO(write_all);

static struct attribute *mw_eeprom_attrs[] = {
	&dev_attr_erase.attr,
	&dev_attr_erase_all.attr,
	&dev_attr_write_all.attr,
	NULL
};

static umode_t mw_eeprom_attr_mode(struct kobject *kobj, struct attribute *attr, int index)
{
	struct mw_eeprom *ee = dev_get_drvdata(kobj_to_dev(kobj));

	return ee->read_only ? 0 : attr->mode;
}

static const struct attribute_group mw_eeprom_group = {
	.attrs = mw_eeprom_attrs,
	.is_visible = mw_eeprom_attr_mode,
};
__ATTRIBUTE_GROUPS(mw_eeprom);

/* Make a last attempt to disable writes, on unbind or shutdown. */
static void mw_eeprom_stop(void *data)
{
	struct mw_eeprom *ee = data;

	cancel_delayed_work_sync(&ee->disable_work);

	guard(mutex)(&ee->lock);

	if (mw_eeprom_write_disable(&ee->chip) && ee->chip.ever_enabled)
		dev_warn(&ee->chip.mw.spi->dev, "the chip may be left open to writes\n");
}

static int mw_eeprom_read_wiring(struct microwire *mw)
{
	struct device *dev = &mw->spi->dev;
	bool low = device_property_present(dev, "do-rests-low");
	bool tied = device_property_present(dev, "do-tied-to-di");

	if (low && tied)
		return dev_err_probe(dev, -EINVAL,
				     "do-rests-low and do-tied-to-di exclude each other\n");

	if (low)
		mw->wiring = MICROWIRE_DO_RESTS_LOW;
	if (tied)
		mw->wiring = MICROWIRE_DO_TIED_TO_DI;

	return 0;
}

static int mw_eeprom_init_chip(struct mw_eeprom_chip *chip, struct spi_device *spi)
{
	const struct mw_eeprom_part *part = spi_get_device_match_data(spi);
	u32 delay_ns = MW_EEPROM_OUTPUT_DELAY_NS, bits;
	struct device *dev = &spi->dev;
	int ret;

	if (!part)
		return -ENODEV;
	if (device_property_read_u32(dev, "data-size", &bits) || (bits != 8 && bits != 16))
		return dev_err_probe(dev, -EINVAL, "data-size must be 8 or 16\n");
	if (!fewwire_optional_u32(dev, "output-delay-ns", 1, U16_MAX, &delay_ns))
		return dev_err_probe(dev, -ERANGE, "output-delay-ns must be from 1 to %u\n",
				     U16_MAX);

	if (!device_property_present(dev, "spi-max-frequency"))
		spi->max_speed_hz = part->default_hz;

	chip->mw.spi = spi;
	chip->mw.output_delay_ns = delay_ns;
	chip->mw.deselect_ns = MW_EEPROM_DESELECT_NS;
	chip->size = part->size;
	chip->word_size = bits / 8;
	chip->address_bits = bits == 16 ? part->address_bits - 1 : part->address_bits;
	chip->may_be_half_size = part->may_be_half_size;
	chip->sequential = part->sequential || device_property_present(dev, "sequential-read");

	ret = mw_eeprom_read_wiring(&chip->mw);
	if (ret)
		return ret;

	return microwire_setup(&chip->mw);
}

/* A chip that does not answer is logged but still bound, so that it can be plugged in later. */
static int mw_eeprom_probe(struct spi_device *spi)
{
	struct nvmem_config config = {
		.reg_read = mw_eeprom_nvmem_read,
		.reg_write = mw_eeprom_nvmem_write,
	};
	struct device *dev = &spi->dev;
	struct mw_eeprom *ee;
	int ret;

	ee = devm_kzalloc(dev, sizeof(*ee), GFP_KERNEL);
	if (!ee)
		return -ENOMEM;

	ee->read_only = device_property_present(dev, "read-only");
	mutex_init(&ee->lock);
	INIT_DELAYED_WORK(&ee->disable_work, mw_eeprom_disable_work);
	spi_set_drvdata(spi, ee);

	ret = mw_eeprom_init_chip(&ee->chip, spi);
	if (ret)
		return ret;

	ret = devm_add_action(dev, mw_eeprom_stop, ee);
	if (ret)
		return ret;

	/*
	 * A reboot during a write may have left the chip write-enabled, so send EWDS. An
	 * absent chip needs no retries: it powers up with writes disabled when it is
	 * plugged in.
	 */
	scoped_guard(mutex, &ee->lock) {
		ee->chip.maybe_enabled = true;
		ret = mw_eeprom_write_disable(&ee->chip);
		if (ret == -ENXIO)
			ee->chip.maybe_enabled = false;
		mw_eeprom_done(ee, ret);
	}

	config.priv = ee;
	config.size = ee->chip.size;

	return devm_fewwire_nvmem_register(dev, config);
}

static void mw_eeprom_shutdown(struct spi_device *spi)
{
	struct mw_eeprom *ee = spi_get_drvdata(spi);

	fewwire_cutoff_shutdown(&ee->chip.cutoff);
	mw_eeprom_stop(ee);
}

static const struct spi_device_id mw_eeprom_ids[] = {
	{ "eeprom-93c46", (kernel_ulong_t)&mw_93c46 },
	{ "eeprom-93c56", (kernel_ulong_t)&mw_93c56 },
	{ "eeprom-93c66", (kernel_ulong_t)&mw_93c66 },
	{ "eeprom-93c76", (kernel_ulong_t)&mw_93c76 },
	{ "eeprom-93c86", (kernel_ulong_t)&mw_93c86 },
	{ "m93c46", (kernel_ulong_t)&mw_m93c46 },
	{ "m93c56", (kernel_ulong_t)&mw_m93c56 },
	{ "m93c66", (kernel_ulong_t)&mw_m93c66 },
	{ "m93c76", (kernel_ulong_t)&mw_m93c76 },
	{ "m93c86", (kernel_ulong_t)&mw_m93c86 },
	{ }
};
MODULE_DEVICE_TABLE(spi, mw_eeprom_ids);

static const struct of_device_id mw_eeprom_of_match[] = {
	{ .compatible = "eeprom-93c46", .data = &mw_93c46 },
	{ .compatible = "eeprom-93c56", .data = &mw_93c56 },
	{ .compatible = "eeprom-93c66", .data = &mw_93c66 },
	{ .compatible = "eeprom-93c76", .data = &mw_93c76 },
	{ .compatible = "eeprom-93c86", .data = &mw_93c86 },
	{ .compatible = "st,m93c46", .data = &mw_m93c46 },
	{ .compatible = "st,m93c56", .data = &mw_m93c56 },
	{ .compatible = "st,m93c66", .data = &mw_m93c66 },
	{ .compatible = "st,m93c76", .data = &mw_m93c76 },
	{ .compatible = "st,m93c86", .data = &mw_m93c86 },
	{ }
};
MODULE_DEVICE_TABLE(of, mw_eeprom_of_match);

static struct spi_driver mw_eeprom_driver = {
	.driver = {
		.name = "microwire-eeprom",
		.of_match_table = mw_eeprom_of_match,
		.dev_groups = mw_eeprom_groups,
	},
	.id_table = mw_eeprom_ids,
	.probe = mw_eeprom_probe,
	.shutdown = mw_eeprom_shutdown,
};
module_spi_driver(mw_eeprom_driver);

MODULE_DESCRIPTION("93C46 to 93C86 Microwire EEPROMs");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
