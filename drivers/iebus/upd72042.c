// SPDX-License-Identifier: GPL-2.0-only
/*
 * An IEBus controller driver for the NEC uPD72042A and uPD72042B on an SPI bus: its probe, power
 * management and controller operations. upd72042.h describes the driver as a whole.
 */

#include <linux/fewwire-version.h>
#include <linux/interrupt.h>
#include <linux/irq.h>
#include <linux/kthread.h>
#include <linux/module.h>
#include <linux/sched.h>
#include <linux/sysfs.h>

#include "upd72042.h"

struct upd72042_part {
	bool lsb_first;
};

/* Handle the frames that have ended, and take the chip off the bus. The caller holds the lock. */
static void upd72042_stop(struct upd72042 *chip)
{
	if (chip->state == UPD_OFF)
		return;

	upd72042_service(chip);
	upd72042_standby(chip);
	chip->state = UPD_OFF;
}

/*
 * Apply a configuration. Only reception can be switched while the chip runs. It accepts a new
 * address, mode or setting for slave transmission only after a reset, and a reset ends any lock
 * on our address.
 */
static int upd72042_configure(void *priv, const struct iebus_config *config)
{
	struct upd72042 *chip = priv;
	struct iebus_config old;
	unsigned int offered;
	bool same_address;
	int ret;

	guard(mutex)(&chip->lock);

	old = chip->config;
	same_address = config->count && old.count && config->addresses[0] == old.addresses[0];
	if (same_address && config->mode == old.mode && config->clock_hz == old.clock_hz &&
	    config->no_transmission == old.no_transmission) {
		ret = upd72042_service_or_restart(chip);
		if (!ret)
			ret = upd72042_receive_enable(chip, !config->no_reception);
		if (ret)
			chip->config = old;
		return ret;
	}

	/* Disable reception first, or the reset could lose a frame that the chip acknowledged. */
	if (same_address && !upd72042_service(chip)) {
		upd72042_receive_enable(chip, false);
		chip->rx.lost = true;
	}

	upd72042_stop(chip);
	offered = chip->offer.len;
	if (!same_address)
		chip->offer.len = 0;
	chip->config = *config;

	if (!config->count)
		return 0;

	ret = upd72042_start(chip);
	if (ret) {
		chip->config = old;
		chip->offer.len = offered;
		if (!old.count)
			upd72042_stop(chip);
	}

	return ret;
}

static int upd72042_offer(void *priv, u16 address, const u8 *data, size_t len)
{
	struct upd72042 *chip = priv;
	int ret;

	guard(mutex)(&chip->lock);

	ret = upd72042_service_or_restart(chip);
	if (!ret)
		ret = upd72042_offer_replace(chip, data, len);

	/* After a fault, neither the old offer nor the new one may appear at the restart. */
	if (ret == -EIO)
		chip->offer.len = 0;

	return ret;
}

static bool upd72042_has_offer(void *priv, u16 address)
{
	struct upd72042 *chip = priv;

	guard(mutex)(&chip->lock);

	/* A master may just have read the offer. If the chip has failed, the offer is kept. */
	upd72042_service(chip);

	return chip->offer.len;
}

static int upd72042_get_lock(void *priv, u16 address)
{
	struct upd72042 *chip = priv;
	u8 low, high;
	int ret;

	guard(mutex)(&chip->lock);

	ret = upd72042_service_or_restart(chip);
	if (ret)
		return ret;

	ret = upd72042_command(chip, UPD_LATCH_LOCK);
	if (ret)
		return ret;

	ret = upd72042_read_burst(chip, UPD_LOR1, &low, 1);
	if (ret)
		return ret;

	ret = upd72042_read_burst(chip, UPD_LOR2, &high, 1);
	if (ret)
		return ret;

	/* The values are valid only if the chip is still working. */
	ret = upd72042_service(chip);
	if (ret)
		return ret;

	if (!(high & UPD_LOR2_LOCKED))
		return -ENOENT;

	return (high & UPD_LOR2_ADDRESS) << 8 | low;
}

static int upd72042_unlock(void *priv, u16 address)
{
	struct upd72042 *chip = priv;
	int ret;

	guard(mutex)(&chip->lock);

	ret = upd72042_service_or_restart(chip);
	if (ret)
		return ret;

	return upd72042_command(chip, UPD_UNLOCK);
}

static const struct iebus_controller_ops upd72042_ops = {
	.max_addresses = 1,
	.configure = upd72042_configure,
	.transfer = upd72042_transfer,
	.offer = upd72042_offer,
	.has_offer = upd72042_has_offer,
	.get_lock = upd72042_get_lock,
	.unlock = upd72042_unlock,
};

static ssize_t missed_broadcast_master_show(struct device *dev, struct device_attribute *attr,
					    char *buf)
{
	struct upd72042 *chip = dev_get_drvdata(dev);
	int address, again, ret;

	guard(mutex)(&chip->lock);

	if (chip->state == UPD_OFF || chip->suspended || !chip->rx.missed)
		return -ENODATA;

	ret = upd72042_service(chip);
	if (ret)
		return ret;

	address = upd72042_read_address(chip, UPD_DAR1);
	if (address < 0)
		return address;

	/*
	 * The address is in two registers, and another missed broadcast may have changed it between
	 * the two reads, so read it again. Then check that the chip is still working.
	 */
	again = upd72042_read_address(chip, UPD_DAR1);
	ret = upd72042_service(chip);
	if (ret)
		return ret;

	if (address != again)
		return -EAGAIN;

	return sysfs_emit(buf, "%03x\n", address);
}
static DEVICE_ATTR_ADMIN_RO(missed_broadcast_master);

static struct attribute *upd72042_attrs[] = {
	&dev_attr_missed_broadcast_master.attr,
	NULL
};
ATTRIBUTE_GROUPS(upd72042);

/* Take the lock, put the chip into standby, and keep the service thread away from it. */
static void upd72042_enter_suspend(struct upd72042 *chip)
{
	guard(mutex)(&chip->lock);

	if (chip->state != UPD_OFF && !chip->suspended) {
		if (!upd72042_service(chip))
			upd72042_offer_rewind(chip);
		upd72042_standby(chip);
	}
	chip->suspended = true;
}

static int upd72042_suspend(struct device *dev)
{
	struct upd72042 *chip = dev_get_drvdata(dev);

	iebus_controller_suspend(chip->ctlr);
	upd72042_enter_suspend(chip);

	return 0;
}

/*
 * Standby preserves the reception buffer and any lock on our address. If the chip also lost power,
 * it fails here, and is restarted when iebus_controller_resume() configures it.
 */
static int upd72042_resume(struct device *dev)
{
	struct upd72042 *chip = dev_get_drvdata(dev);

	scoped_guard(mutex, &chip->lock) {
		chip->suspended = false;
		if (chip->state == UPD_RUNNING && !upd72042_wake(chip))
			upd72042_service(chip);
		/* Frames may have been sent to us while the chip was in standby. */
		if (chip->state != UPD_OFF)
			chip->rx.lost = true;
	}
	iebus_controller_resume(chip->ctlr);
	upd72042_kick(chip);

	return 0;
}

static DEFINE_SIMPLE_DEV_PM_OPS(upd72042_pm, upd72042_suspend, upd72042_resume);

static void upd72042_shutdown(struct spi_device *spi)
{
	upd72042_suspend(&spi->dev);
}

static void upd72042_release(void *data)
{
	struct upd72042 *chip = data;

	kthread_stop(chip->thread);
	upd72042_enter_suspend(chip);
}

static irqreturn_t upd72042_interrupt(int irq, void *chip)
{
	upd72042_kick(chip);

	return IRQ_HANDLED;
}

/*
 * Start the service thread, and request the interrupt if there is one. A threaded handler would
 * not do, because the thread also polls the chip and restarts it. The thread gets the priority of
 * a threaded handler.
 */
static int upd72042_start_thread(struct upd72042 *chip)
{
	struct device *dev = &chip->spi->dev;
	int irq = chip->spi->irq, ret;
	u32 trigger;

	chip->thread = kthread_run(upd72042_thread, chip, "iebus/%s", dev_name(dev));
	if (IS_ERR(chip->thread))
		return PTR_ERR(chip->thread);

	sched_set_fifo(chip->thread);
	ret = devm_add_action_or_reset(dev, upd72042_release, chip);
	if (ret || irq <= 0)
		return ret;

	trigger = irq_get_trigger_type(irq);
	if (trigger & IRQ_TYPE_LEVEL_MASK)
		return dev_err_probe(dev, -EINVAL, "IRQ is a pulse, and needs an edge trigger\n");

	ret = devm_request_any_context_irq(dev, irq, upd72042_interrupt,
					   trigger ?: IRQF_TRIGGER_RISING, dev_name(dev), chip);
	if (ret < 0)
		return dev_err_probe(dev, ret, "cannot get the interrupt\n");

	return 0;
}

/* Take the lock, check that the chip is present, and leave it in standby. */
static int upd72042_detect(struct upd72042 *chip)
{
	guard(mutex)(&chip->lock);

	if (upd72042_reset(chip))
		return -ENODEV;

	return upd72042_write(chip, UPD_CTR, UPD_CTR_SRST | UPD_CTR_STREQ);
}

static int upd72042_probe(struct spi_device *spi)
{
	const struct upd72042_part *part = spi_get_device_match_data(spi);
	struct upd72042 *chip;
	int ret;

	if (!part)
		return -ENODEV;

	chip = devm_kzalloc(&spi->dev, sizeof(*chip), GFP_KERNEL);
	if (!chip)
		return -ENOMEM;

	chip->spi = spi;
	mutex_init(&chip->lock);
	init_waitqueue_head(&chip->wait);
	init_completion(&chip->ended);
	spi_set_drvdata(spi, chip);

	chip->ctlr = devm_iebus_controller_alloc(&spi->dev, &upd72042_ops, chip);
	if (IS_ERR(chip->ctlr))
		return PTR_ERR(chip->ctlr);

	ret = upd72042_io_init(chip, part->lsb_first);
	if (ret)
		return ret;

	ret = upd72042_detect(chip);
	if (ret)
		return ret;

	ret = upd72042_start_thread(chip);
	if (ret)
		return ret;

	ret = devm_iebus_controller_add(chip->ctlr);
	if (ret)
		return ret;

	dev_info(&spi->dev, "%s\n", iebus_controller_name(chip->ctlr));

	return 0;
}

static const struct upd72042_part upd72042a = { .lsb_first = false };
static const struct upd72042_part upd72042b = { .lsb_first = true };

static const struct of_device_id upd72042_of_match[] = {
	{ .compatible = "nec,upd72042a", .data = &upd72042a },
	{ .compatible = "nec,upd72042b", .data = &upd72042b },
	{ }
};
MODULE_DEVICE_TABLE(of, upd72042_of_match);

static const struct spi_device_id upd72042_ids[] = {
	{ "upd72042a", (kernel_ulong_t)&upd72042a },
	{ "upd72042b", (kernel_ulong_t)&upd72042b },
	{ }
};
MODULE_DEVICE_TABLE(spi, upd72042_ids);

static struct spi_driver upd72042_driver = {
	.driver = {
		.name = "iebus-upd72042",
		.of_match_table = upd72042_of_match,
		.dev_groups = upd72042_groups,
		.pm = pm_sleep_ptr(&upd72042_pm),
	},
	.id_table = upd72042_ids,
	.probe = upd72042_probe,
	.shutdown = upd72042_shutdown,
};
module_spi_driver(upd72042_driver);

MODULE_DESCRIPTION("NEC uPD72042A/B IEBus controller");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
