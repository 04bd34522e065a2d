// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reads the SMBus Alert Response Address (ARA; SMBus 2.0, appendix A), and passes each
 * alert to the sender's driver and to userspace. Unlike the kernel's smbus_alert driver,
 * it can check PEC, and can poll if the host has no SMBALERT# pin.
 */

#include <linux/bitmap.h>
#include <linux/cleanup.h>
#include <linux/fewwire-bus.h>
#include <linux/fewwire-compat.h>
#include <linux/fewwire-version.h>
#include <linux/i2c.h>
#include <linux/interrupt.h>
#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/property.h>
#include <linux/workqueue.h>

#define ARA_NAME		"smbus-ara"
#define ARA_ADDRESS		0x0c
/* The number of 7-bit addresses from which an alert can come. */
#define ARA_SENDERS		128
#define ARA_UNKNOWN_SENDER	0xff

#define ARA_DEFAULT_POLL_MS	100
#define ARA_MAX_POLL_MS		3600000
/* For how long the interrupt stays disabled if reading has not cleared its cause. */
#define ARA_BACKOFF_MS		100

/* An Alert Response: the sender's address in bits 7 to 1, and in bit 0 a flag of its choice. */
struct ara_alert {
	u8 address;
	bool flag;
};

/**
 * struct ara - the reader of one adapter's alerts
 * @client: the client at the Alert Response Address
 * @poll_interval_ms: the time between reads, or 0 to read only after an interrupt
 * @irq_disabled: the handler has disabled the interrupt, and @work is to enable it
 * @work: reads the alerts. Only it changes @backing_off, @last_error and @errors after probe.
 * @backing_off: the last run of @work left the interrupt disabled for ARA_BACKOFF_MS
 * @last_error: the error of the last read, or 0, so that a repeated error is logged once
 * @errors: the number of failed reads
 * @latest_lock: protects @latest and @count
 * @latest: the latest alert
 * @count: the number of alerts
 */
struct ara {
	struct i2c_client *client;
	unsigned int poll_interval_ms;
	atomic_t irq_disabled;

	struct delayed_work work;
	bool backing_off;
	int last_error;
	unsigned int errors;

	struct mutex latest_lock; /* see the kernel-doc above */
	struct ara_alert latest;
	unsigned int count;
};

/* Pass an alert to the driver of the client @dev, if it is the sender or the sender is unknown. */
static int ara_alert_client(struct device *dev, void *data)
{
	struct i2c_client *client = i2c_verify_client(dev);
	const struct ara_alert *alert = data;

	/*
	 * Skip our own client too. Its removal holds its device lock while it waits for
	 * the work item, so taking that lock here would deadlock.
	 */
	if (!client || client->flags & (I2C_CLIENT_TEN | I2C_CLIENT_SLAVE) ||
	    client->addr == ARA_ADDRESS)
		return 0;
	if (alert->address != ARA_UNKNOWN_SENDER && alert->address != client->addr)
		return 0;

	fewwire_i2c_client_alert(client, alert->flag);

	return 0;
}

static void ara_alert_clients(struct ara *ara, struct ara_alert alert)
{
	device_for_each_child(&ara->client->adapter->dev, &alert, ara_alert_client);
}

static void ara_notify_userspace(struct ara *ara, struct ara_alert alert)
{
	char address[sizeof("SMBUS_ALERT_ADDRESS=0x00")], flag[sizeof("SMBUS_ALERT_FLAG=0")];
	struct kobject *kobj = &ara->client->dev.kobj;
	char *env[3] = { address, flag, NULL };

	scoped_guard(mutex, &ara->latest_lock) {
		ara->latest = alert;
		ara->count++;
	}
	sysfs_notify(kobj, NULL, "alert");

	snprintf(address, sizeof(address), "SMBUS_ALERT_ADDRESS=0x%02x", alert.address);
	snprintf(flag, sizeof(flag), "SMBUS_ALERT_FLAG=%d", alert.flag);
	kobject_uevent_env(kobj, KOBJ_CHANGE, env);
}

static void ara_handle_error(struct ara *ara, int error)
{
	WRITE_ONCE(ara->errors, ara->errors + 1);
	sysfs_notify(&ara->client->dev.kobj, NULL, "errors");
	if (error != ara->last_error)
		dev_warn_ratelimited(&ara->client->dev, "an Alert Response failed: %pe\n",
				     ERR_PTR(error));
	ara->last_error = error;

	/*
	 * After a bad PEC the sender is unknown, but it has withdrawn its alert and will
	 * not repeat it. So alert every driver, to make each check its own chip.
	 */
	if (error == -EBADMSG)
		ara_alert_clients(ara, (struct ara_alert){ .address = ARA_UNKNOWN_SENDER });
}

/* Adapters return different errors for an address that no device acknowledges. */
static bool ara_is_nak(int error)
{
	return error == -ENXIO || error == -EREMOTEIO || error == -EIO;
}

/*
 * Read and deliver alerts until no device answers, and return their number. Returns an
 * error if alerts may be left: that of a failed read, or -ELOOP after a second alert from
 * one device, which might never stop.
 */
static int ara_read_all(struct ara *ara)
{
	DECLARE_BITMAP(senders, ARA_SENDERS) = { };
	struct ara_alert alert;
	int ret;

	do {
		ret = i2c_smbus_read_byte(ara->client);
		if (ret < 0 && !ara_is_nak(ret)) {
			ara_handle_error(ara, ret);
			return ret;
		}

		ara->last_error = 0;
		if (ret < 0)
			return bitmap_weight(senders, ARA_SENDERS);

		alert = (struct ara_alert){ .address = ret >> 1, .flag = ret & 1 };
		ara_alert_clients(ara, alert);
		ara_notify_userspace(ara, alert);
	} while (!__test_and_set_bit(alert.address, senders));

	return -ELOOP;
}

/* Read as soon as possible. The workqueue is freezable, so no read happens during a suspend. */
static void ara_queue_read(struct ara *ara)
{
	mod_delayed_work(system_freezable_wq, &ara->work, 0);
}

static void ara_work(struct work_struct *work)
{
	struct ara *ara = container_of(to_delayed_work(work), struct ara, work);
	bool interrupted = atomic_read(&ara->irq_disabled);
	int alerts = ara_read_all(ara);
	unsigned int delay_ms = READ_ONCE(ara->poll_interval_ms);

	/*
	 * If alerts may be left, SMBALERT# stays low and gives no new edge, so read again
	 * after a delay. If no device answered, the line may be stuck or noisy, so back
	 * off once to limit the rate of interrupts. Otherwise enable the interrupt.
	 */
	ara->backing_off = interrupted && (alerts < 0 || (!alerts && !ara->backing_off));
	if (ara->backing_off) {
		delay_ms = ARA_BACKOFF_MS;
	} else if (interrupted) {
		atomic_set(&ara->irq_disabled, false);
		enable_irq(ara->client->irq);
	}

	if (delay_ms)
		queue_delayed_work(system_freezable_wq, &ara->work, msecs_to_jiffies(delay_ms));
}

static irqreturn_t ara_interrupt(int irq, void *data)
{
	struct ara *ara = data;

	disable_irq_nosync(irq);
	atomic_set(&ara->irq_disabled, true);
	ara_queue_read(ara);

	return IRQ_HANDLED;
}

static int ara_set_pec(struct i2c_client *client, bool on)
{
	if (on && !i2c_check_functionality(client->adapter, I2C_FUNC_SMBUS_PEC))
		return -EOPNOTSUPP;

	WRITE_ONCE(client->flags, (client->flags & ~I2C_CLIENT_PEC) | (on ? I2C_CLIENT_PEC : 0));

	return 0;
}

static ssize_t alert_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct ara *ara = dev_get_drvdata(dev);

	guard(mutex)(&ara->latest_lock);

	return sysfs_emit(buf, "%u 0x%02x %d\n", ara->count, ara->latest.address, ara->latest.flag);
}
static DEVICE_ATTR_RO(alert);

static ssize_t errors_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct ara *ara = dev_get_drvdata(dev);

	return sysfs_emit(buf, "%u\n", READ_ONCE(ara->errors));
}
static DEVICE_ATTR_RO(errors);

static ssize_t pec_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "%d\n", !!(READ_ONCE(to_i2c_client(dev)->flags) & I2C_CLIENT_PEC));
}

static ssize_t pec_store(struct device *dev, struct device_attribute *attr, const char *buf,
			 size_t count)
{
	bool on;
	int ret;

	ret = kstrtobool(buf, &on);
	if (ret)
		return ret;

	ret = ara_set_pec(to_i2c_client(dev), on);
	if (ret)
		return ret;

	return count;
}
static DEVICE_ATTR_RW(pec);

static ssize_t poll_interval_ms_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct ara *ara = dev_get_drvdata(dev);

	return sysfs_emit(buf, "%u\n", READ_ONCE(ara->poll_interval_ms));
}

static ssize_t poll_interval_ms_store(struct device *dev, struct device_attribute *attr,
				      const char *buf, size_t count)
{
	struct ara *ara = dev_get_drvdata(dev);
	unsigned int ms;
	int ret;

	ret = kstrtouint(buf, 0, &ms);
	if (ret)
		return ret;
	if (ms > ARA_MAX_POLL_MS)
		return -ERANGE;

	WRITE_ONCE(ara->poll_interval_ms, ms);
	ara_queue_read(ara);

	return count;
}
static DEVICE_ATTR_RW(poll_interval_ms);

static struct attribute *ara_attrs[] = {
	&dev_attr_alert.attr,
	&dev_attr_errors.attr,
	&dev_attr_pec.attr,
	&dev_attr_poll_interval_ms.attr,
	NULL
};
ATTRIBUTE_GROUPS(ara);

static int ara_read_properties(struct ara *ara)
{
	struct device *dev = &ara->client->dev;

	ara->poll_interval_ms = ara->client->irq ? 0 : ARA_DEFAULT_POLL_MS;
	if (!fewwire_optional_u32(dev, "poll-interval-ms", 0, ARA_MAX_POLL_MS,
				  &ara->poll_interval_ms))
		return dev_err_probe(dev, -EINVAL, "poll-interval-ms must be from 0 to %d\n",
				     ARA_MAX_POLL_MS);

	if (device_property_read_bool(dev, "pec") && ara_set_pec(ara->client, true))
		return dev_err_probe(dev, -EOPNOTSUPP, "the adapter cannot do PEC\n");

	return 0;
}

static int ara_probe(struct i2c_client *client)
{
	struct device *dev = &client->dev;
	struct ara *ara;
	int ret;

	if (client->addr != ARA_ADDRESS || client->flags & (I2C_CLIENT_SLAVE | I2C_CLIENT_TEN))
		return dev_err_probe(dev, -EINVAL, "must be at the address 0x0c\n");
	if (!i2c_check_functionality(client->adapter, I2C_FUNC_SMBUS_READ_BYTE))
		return dev_err_probe(dev, -EOPNOTSUPP, "the adapter cannot do Receive Byte\n");

	ara = devm_kzalloc(dev, sizeof(*ara), GFP_KERNEL);
	if (!ara)
		return -ENOMEM;

	ara->client = client;
	INIT_DELAYED_WORK(&ara->work, ara_work);
	mutex_init(&ara->latest_lock);
	i2c_set_clientdata(client, ara);

	ret = ara_read_properties(ara);
	if (ret)
		return ret;

	if (client->irq) {
		ret = devm_request_any_context_irq(dev, client->irq, ara_interrupt, IRQF_NO_AUTOEN,
						   dev_name(dev), ara);
		if (ret < 0)
			return dev_err_probe(dev, ret, "cannot get the interrupt for SMBALERT#\n");

		/*
		 * SMBALERT# may be low already, so start as if it had interrupted. With
		 * backing_off set, a first read that finds no alert enables the interrupt.
		 */
		atomic_set(&ara->irq_disabled, true);
		ara->backing_off = true;
	}

	dev_info(dev, "reading alerts %s SMBALERT#\n", client->irq ? "with" : "without");
	ara_queue_read(ara);

	return 0;
}

static void ara_stop(struct i2c_client *client)
{
	struct ara *ara = i2c_get_clientdata(client);

	if (client->irq)
		disable_irq(client->irq);
	cancel_delayed_work_sync(&ara->work);
}

static const struct of_device_id ara_of_match[] = {
	{ .compatible = ARA_NAME },
	{ }
};
MODULE_DEVICE_TABLE(of, ara_of_match);

static const struct i2c_device_id ara_ids[] = {
	{ ARA_NAME },
	{ }
};
MODULE_DEVICE_TABLE(i2c, ara_ids);

static struct i2c_driver ara_driver = {
	.driver = {
		.name = ARA_NAME,
		.of_match_table = ara_of_match,
		.dev_groups = ara_groups,
	},
	.id_table = ara_ids,
	.fewwire_i2c_probe = ara_probe,
	.remove = ara_stop,
	.shutdown = ara_stop,
};
module_i2c_driver(ara_driver);

MODULE_DESCRIPTION("SMBus Alert Response with PEC, or by polling");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
