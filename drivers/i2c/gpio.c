// SPDX-License-Identifier: GPL-2.0-only
/*
 * An SMBus host and I2C controller on two GPIO lines: the platform driver and its i2c
 * adapter. gpio.h lists the layers below it. Section and appendix numbers are those of
 * SMBus 2.0.
 */

#include <linux/fewwire-bus.h>
#include <linux/fewwire-version.h>
#include <linux/interrupt.h>
#include <linux/module.h>
#include <linux/platform_device.h>

#include "gpio-context.h"
#include "gpio.h"

/*
 * The default of max_irq_off_us. Clocking one bit takes far less time than this. The rest
 * allows for a device that stretches the clock.
 */
#define SMBUS_GPIO_BUDGET_US	1000
#define SMBUS_GPIO_RETRIES	100
#define SMBUS_GPIO_MAX_TIMEOUT	(4 * HZ)

/*
 * Whether a transfer failed with a NAK or an invalid block count. We then still own the
 * bus, and end the transfer with an ordinary STOP.
 */
static bool smbus_gpio_is_clean_error(int err)
{
	return err == -ENXIO || err == -EREMOTEIO || err == -EPROTO;
}

/* Answer as a target in the course of a transfer of our own, which had paused START detection. */
static void smbus_gpio_run_target(struct smbus_gpio *sg, struct smbus_partial_byte partial)
{
	smbus_detect_resume(sg);
	smbus_target_run(sg, partial);
}

/*
 * Wait for a free bus and carry out @action, answering other masters as a target
 * meanwhile. Returns 0, -EBUSY if the bus is stuck or not free in time, or the error of
 * @action.
 */
static int smbus_gpio_acquire(struct smbus_gpio *sg, u32 timeout_ns, enum smbus_action action)
{
	s64 deadline = ktime_get_ns() + timeout_ns;
	int ret;

	for (;;) {
		ret = smbus_wire_acquire(&sg->wire, deadline, action);
		if (ret != SMBUS_TARGET_PENDING)
			return ret;

		smbus_gpio_run_target(sg, (struct smbus_partial_byte){ });
		smbus_detect_pause(sg);
		if (ktime_get_ns() > deadline)
			return -EBUSY;
	}
}

/* Send a STOP after the message @last. Returns as smbus_wire_stop() does. */
static int smbus_gpio_stop(struct smbus_gpio *sg, const struct i2c_msg *last)
{
	int ret;

	smbus_detect_resume(sg);
	ret = smbus_wire_stop(&sg->wire);
	if (ret != -EBUSY)
		return ret;

	/*
	 * A device is holding SDA, so clock it free. That is no error after a Quick
	 * Command read, which a device may take for an ordinary read and answer with a
	 * byte.
	 */
	smbus_wire_pull_scl(&sg->wire);
	ret = smbus_wire_recover(&sg->wire);
	if (ret)
		return ret;

	return last->flags & I2C_M_RD && !last->len ? 0 : -EBUSY;
}

/*
 * Abort a transfer with a START and then a STOP. The START makes the devices discard the
 * unfinished message, which they might store after a STOP alone.
 *
 * If we are not holding SCL, a device may still be stretching the clock. After an SMBus
 * timeout, tTIMEOUT,MIN has already passed. The device must let go by tTIMEOUT,MAX, so wait
 * for a free bus for the difference between the two.
 */
static void smbus_gpio_abort(struct smbus_gpio *sg)
{
	struct smbus_wire *wire = &sg->wire;

	if (wire->scl_held) {
		smbus_wire_recover(wire);
		return;
	}

	smbus_wire_release_lines(wire);
	smbus_gpio_acquire(sg, SMBUS_TIMEOUT_MAX_NS - SMBUS_TIMEOUT_MIN_NS, SMBUS_ACTION_ABORT);
}

/* Whether several devices may answer at the address of @msg. */
static bool smbus_gpio_is_shared_address(const struct i2c_msg *msg)
{
	return !(msg->flags & I2C_M_TEN) &&
	       (msg->addr == SMBUS_ARP_ADDRESS || msg->addr == SMBUS_ALERT_ADDRESS);
}

/* Try a transfer once. Returns 0, -EAGAIN if arbitration was lost, or another error. */
static int smbus_gpio_attempt(struct smbus_gpio *sg, struct i2c_msg *msgs, int count)
{
	struct smbus_wire *wire = &sg->wire;
	struct smbus_partial_byte partial = { };
	bool send_stop;
	int ret, bus_ret;

	wire->timeout_ns = jiffies_to_nsecs(clamp(sg->adap.timeout, 1, SMBUS_GPIO_MAX_TIMEOUT));
	wire->shared_address = smbus_gpio_is_shared_address(msgs);

	ret = smbus_gpio_acquire(sg, wire->timeout_ns, SMBUS_ACTION_START);
	/* A START that took too long has left SCL held. */
	if (ret == -ETIME)
		smbus_gpio_abort(sg);
	if (ret)
		return ret;

	/* ret is the result of the messages, and bus_ret says in what state the bus was left. */
	ret = smbus_master_run(wire, msgs, count, &partial);
	send_stop = !ret || smbus_gpio_is_clean_error(ret);
	bus_ret = send_stop ? smbus_gpio_stop(sg, &msgs[count - 1]) : ret;
	smbus_wire_end_transfer(wire);

	/* Another master has won arbitration, or has started right after our STOP. */
	if (bus_ret == SMBUS_TARGET_PENDING) {
		smbus_gpio_run_target(sg, partial);
		return send_stop ? ret : -EAGAIN;
	}
	if (bus_ret == -ETIME || bus_ret == -ETIMEDOUT || bus_ret == -EINTR ||
	    bus_ret == -ESHUTDOWN)
		smbus_gpio_abort(sg);

	if (ret)
		return ret;

	return bus_ret;
}

/*
 * Check whether an attempt may begin. Returns 0, -EINTR or -ESHUTDOWN.
 *
 * After lost arbitration, the i2c core retries without a pause, as often and for as long
 * as userspace has set through i2c-dev. So each retry lets other threads run.
 *
 * wire.cutoff decides when a fatal signal or a shutdown ends the retries. It ignores both
 * until FEWWIRE_CUTOFF_GRACE (one second) has passed since the first attempt.
 */
static int smbus_gpio_begin_attempt(struct smbus_gpio *sg)
{
	int ret;

	if (!sg->attempt) {
		sg->first_attempt = jiffies;
		return fewwire_cutoff_begin(&sg->wire.cutoff);
	}

	cond_resched();
	ret = fewwire_cutoff_check(&sg->wire.cutoff);
	if (ret)
		sg->attempt = 0;

	return ret;
}

/* Whether the i2c core will retry the transfer. This mirrors the loop in __i2c_transfer(). */
static bool smbus_gpio_will_retry(const struct smbus_gpio *sg, int result)
{
	return result == -EAGAIN && sg->attempt < sg->adap.retries &&
	       !time_after(jiffies, sg->first_attempt + sg->adap.timeout);
}

static int smbus_gpio_xfer(struct i2c_adapter *adap, struct i2c_msg *msgs, int count)
{
	struct smbus_gpio *sg = i2c_get_adapdata(adap);
	bool expected;
	int ret;

	ret = smbus_master_check(msgs, count);
	if (ret)
		return ret;

	guard(mutex)(&sg->lock);

	ret = smbus_gpio_begin_attempt(sg);
	if (ret)
		return ret;

	bitbang_transfer_begin(sg->wire.bb);
	/*
	 * Answer any message that is waiting for us as a target, and take the lines from the
	 * interrupt handler that detects STARTs. smbus_detect_unclaim() hands them back.
	 */
	smbus_target_flush_and_claim(sg);
	smbus_detect_pause(sg);
	ret = smbus_gpio_attempt(sg, msgs, count);
	smbus_detect_resume(sg);
	smbus_detect_unclaim(sg);
	bitbang_transfer_end(sg->wire.bb);

	/*
	 * ARP repeats its commands until no device answers, so the statistics do not count a
	 * NAK at its address as a failure. An invalid block count there is not counted either.
	 */
	expected = msgs->addr == SMBUS_ARP_ADDRESS && smbus_gpio_is_clean_error(ret);
	bitbang_count_attempt(sg->wire.bb, sg->attempt, expected ? 0 : ret);
	sg->attempt = smbus_gpio_will_retry(sg, ret) ? sg->attempt + 1 : 0;
	/* Both lines have worked, so clear any earlier report of a wiring fault. */
	if (!ret || smbus_gpio_is_clean_error(ret))
		bitbang_report_wiring(sg->wire.bb, NULL);
	if (ret)
		return ret;

	smbus_master_finish(msgs, count);

	return count;
}

/*
 * Transfer with interrupts disabled, for a driver that powers the board off or restarts
 * it. The i2c core has locked the bus against other transfers. Threads may never run
 * again, so this also ends target mode.
 */
static int smbus_gpio_xfer_atomic(struct i2c_adapter *adap, struct i2c_msg *msgs, int count)
{
	struct smbus_gpio *sg = i2c_get_adapdata(adap);
	unsigned long flags;
	int ret;

	ret = smbus_master_check(msgs, count);
	if (ret)
		return ret;
	if (mutex_is_locked(&sg->lock))
		return -EBUSY;

	flags = smbus_atomic_begin(&sg->wire);
	smbus_detect_claim_atomic(sg);
	ret = smbus_gpio_attempt(sg, msgs, count);
	smbus_atomic_end(&sg->wire, flags);

	bitbang_count_attempt(sg->wire.bb, 0, ret);
	if (ret)
		return ret;

	smbus_master_finish(msgs, count);

	return count;
}

/*
 * The adapter's smbus_xfer(), which transfers nothing. In SMBus mode it rejects a block
 * to be written whose count is out of range (sections 5.5.7 and 5.5.8). Otherwise it
 * returns -EOPNOTSUPP, which makes the i2c core emulate the call with i2c messages.
 */
static int smbus_gpio_check_block(struct i2c_adapter *adap, u16 address, unsigned short flags,
				  char direction, u8 command, int protocol,
				  union i2c_smbus_data *data)
{
	struct smbus_gpio *sg = i2c_get_adapdata(adap);
	unsigned int max_count;

	if (protocol == I2C_SMBUS_BLOCK_DATA && direction == I2C_SMBUS_WRITE)
		max_count = I2C_SMBUS_BLOCK_MAX;
	else if (protocol == I2C_SMBUS_BLOCK_PROC_CALL)
		max_count = I2C_SMBUS_BLOCK_MAX - 1;	/* The reply needs at least one byte. */
	else
		return -EOPNOTSUPP;

	if (READ_ONCE(sg->wire.t.smbus) && (!data->block[0] || data->block[0] > max_count))
		return -EINVAL;

	return -EOPNOTSUPP;
}

/*
 * Measure the rise time of each line. SDA changes only while SCL is low, so the devices
 * see neither a START nor a STOP.
 */
static int smbus_gpio_test_rises(struct smbus_gpio *sg, struct bitbang_line_test *scl,
				 struct bitbang_line_test *sda)
{
	struct smbus_wire *wire = &sg->wire;
	int ret;

	ret = smbus_gpio_acquire(sg, wire->timeout_ns, SMBUS_ACTION_PULL_SCL);
	if (ret)
		return ret;

	bitbang_test_rise(sda, wire->t.low, wire->t.low);
	bitbang_test_rise(scl, wire->t.low, wire->t.low);

	return 0;
}

/* Test the wiring, for the line_test file in sysfs. Returns the number of lines, or an error. */
static int smbus_gpio_test_lines(void *data, struct bitbang_line_test *tests)
{
	struct bitbang_line_test *scl = &tests[0], *sda = &tests[1];
	struct smbus_gpio *sg = data;
	int ret = 0;

	guard(mutex)(&sg->lock);

	scl->line = &sg->wire.scl;
	sda->line = &sg->sda;
	bitbang_line_refresh(sg->wire.bb, sda->line);

	smbus_target_flush_and_claim(sg);
	smbus_detect_pause(sg);
	bitbang_test_pull_up(scl);
	bitbang_test_pull_up(sda);
	if (scl->state != BITBANG_WIRING_STUCK_LOW && sda->state != BITBANG_WIRING_STUCK_LOW)
		ret = smbus_gpio_test_rises(sg, scl, sda);
	smbus_detect_resume(sg);
	smbus_detect_unclaim(sg);
	if (ret)
		return ret;

	return 2;
}

static u32 smbus_gpio_functionality(struct i2c_adapter *adap)
{
	struct smbus_gpio *sg = i2c_get_adapdata(adap);

	return I2C_FUNC_I2C | I2C_FUNC_10BIT_ADDR | I2C_FUNC_SMBUS_EMUL_ALL |
	       (sg->sda_watch.line ? I2C_FUNC_SLAVE | I2C_FUNC_SMBUS_HOST_NOTIFY : 0);
}

static const struct i2c_algorithm smbus_gpio_algorithm = {
	.master_xfer = smbus_gpio_xfer,
	.master_xfer_atomic = smbus_gpio_xfer_atomic,
	.smbus_xfer = smbus_gpio_check_block,
	.functionality = smbus_gpio_functionality,
#if IS_ENABLED(CONFIG_I2C_SLAVE)
	.reg_slave = smbus_target_register,
	.unreg_slave = smbus_target_unregister,
#endif
};

/*
 * Set the rate and the mode. Returns 0, -ERANGE if the mode lacks that rate, or -EDOM if
 * the GPIO is too slow to keep tHIGH,MAX in SMBus mode.
 */
static int smbus_gpio_set_timing(struct smbus_gpio *sg, u32 hz, bool smbus)
{
	struct smbus_wire *wire = &sg->wire;
	struct smbus_timing t;
	u32 bit_ns;
	int ret;

	ret = smbus_timing_compute(&t, hz, smbus);
	if (ret)
		return ret;
	/* SCL is high for longest in a repeated START, which must fit within tHIGH,MAX. */
	if (smbus && !smbus_limit_holds(wire->read_ns, t.low, t.condition))
		return -EDOM;

	/* The time advances in steps of tick_ns. Make the period a whole number of steps. */
	t.period = roundup(t.period, wire->tick_ns);
	/*
	 * The data hold time, the data setup time and the time of a START or STOP condition are
	 * measured from a timestamp that may be one step old. Add a step, so that none is short.
	 */
	if (t.hold)
		t.hold += wire->tick_ns;
	t.setup += wire->tick_ns;
	t.condition += wire->tick_ns;
	wire->t = t;

	/* A bit may take three writes and two reads. The rate is a maximum, so only warn. */
	bit_ns = 3 * wire->scl.write_ns + 2 * wire->read_ns;
	if (bit_ns > t.period)
		dev_notice(sg->adap.dev.parent,
			   "the GPIO is slow: the clock will run below %u Hz, at about %u or less\n",
			   hz, (u32)NSEC_PER_SEC / bit_ns);

	return 0;
}

static ssize_t clock_frequency_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct smbus_gpio *sg = dev_get_drvdata(dev);

	return sysfs_emit(buf, "%u\n", READ_ONCE(sg->wire.t.hz));
}

static ssize_t clock_frequency_store(struct device *dev, struct device_attribute *attr,
				     const char *buf, size_t count)
{
	struct smbus_gpio *sg = dev_get_drvdata(dev);
	u32 hz;
	int ret;

	guard(mutex)(&sg->lock);

	ret = kstrtou32(buf, 10, &hz);
	if (ret)
		return ret;

	ret = smbus_gpio_set_timing(sg, hz, sg->wire.t.smbus);
	if (ret)
		return ret;

	return count;
}
static DEVICE_ATTR_RW(clock_frequency);

/* Indexed by &smbus_timing.smbus. */
static const char *const smbus_gpio_modes[] = { "i2c", "smbus" };

static ssize_t mode_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct smbus_gpio *sg = dev_get_drvdata(dev);

	return sysfs_emit(buf, "%s\n", smbus_gpio_modes[READ_ONCE(sg->wire.t.smbus)]);
}

static ssize_t mode_store(struct device *dev, struct device_attribute *attr, const char *buf,
			  size_t count)
{
	int mode = sysfs_match_string(smbus_gpio_modes, buf);
	struct smbus_gpio *sg = dev_get_drvdata(dev);
	int ret;

	guard(mutex)(&sg->lock);

	if (mode < 0)
		return mode;

	ret = smbus_gpio_set_timing(sg, sg->wire.t.hz, mode);
	if (ret)
		return ret;

	return count;
}
static DEVICE_ATTR_RW(mode);

/*
 * general_call selects which of this adapter's own targets receives general calls, or is 0 for
 * none. The value is the target's address, plus SMBUS_ID_7BIT or SMBUS_ID_10BIT.
 */
static ssize_t general_call_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct smbus_gpio *sg = dev_get_drvdata(dev);

	return sysfs_emit(buf, "0x%04x\n", READ_ONCE(sg->general_call));
}

static ssize_t general_call_store(struct device *dev, struct device_attribute *attr,
				  const char *buf, size_t count)
{
	u16 address;
	int ret;

	ret = kstrtou16(buf, 16, &address);
	if (ret)
		return ret;

	ret = smbus_target_set_general_call(dev_get_drvdata(dev), address);
	if (ret)
		return ret;

	return count;
}
static DEVICE_ATTR_RW(general_call);

static struct attribute *smbus_gpio_attrs[] = {
	&dev_attr_clock_frequency.attr,
	&dev_attr_general_call.attr,
	&dev_attr_mode.attr,
	NULL
};

static const struct attribute_group smbus_gpio_group = {
	.attrs = smbus_gpio_attrs,
};

static const struct attribute_group *smbus_gpio_groups[] = {
	&smbus_gpio_group,
	&bitbang_group,
	&bitbang_stat_group,
	NULL
};

static int smbus_gpio_get_lines(struct smbus_gpio *sg, struct device *dev)
{
	struct smbus_wire *wire = &sg->wire;
	int ret;

	ret = devm_bitbang_line_get(wire->bb, &sg->sda, "sda");
	if (ret)
		return ret;

	ret = devm_bitbang_line_get(wire->bb, &wire->scl, "scl");
	if (ret)
		return ret;

	wire->sda = sg->sda.desc;
	wire->sda_released = true;
	wire->tick_ns = bitbang_tick_ns(wire->bb);
	smbus_wire_refresh(wire);

	sg->suspend = devm_bitbang_gpio_get(wire->bb, "smbsus", GPIOD_OUT_LOW);

	return PTR_ERR_OR_ZERO(sg->suspend);
}

static int smbus_gpio_read_timing(struct smbus_gpio *sg, struct device *dev)
{
	bool smbus = device_property_present(dev, "smbus");
	u32 hz = I2C_MAX_STANDARD_MODE_FREQ;
	int ret;

	/* An absent property keeps the default rate. Only a malformed property is refused here. */
	if (fewwire_optional_u32(dev, "clock-frequency", 0, U32_MAX, &hz))
		ret = smbus_gpio_set_timing(sg, hz, smbus);
	else
		ret = -ERANGE;
	if (ret == -EDOM)
		return dev_err_probe(dev, ret, "a GPIO read takes %u ns, too slow for SMBus mode\n",
				     sg->wire.read_ns);
	if (ret)
		return dev_err_probe(dev, ret,
				     "clock-frequency must be from %u to %u in this mode\n",
				     smbus_min_hz(smbus), smbus_max_hz(smbus));

	return 0;
}

static int smbus_gpio_probe(struct platform_device *pdev)
{
	struct device *dev = &pdev->dev;
	struct smbus_gpio *sg;
	int ret;

	sg = devm_kzalloc(dev, sizeof(*sg), GFP_KERNEL);
	if (!sg)
		return -ENOMEM;

	sg->wire.bb = devm_bitbang_create(dev, SMBUS_GPIO_BUDGET_US);
	if (IS_ERR(sg->wire.bb))
		return PTR_ERR(sg->wire.bb);

	mutex_init(&sg->lock);
	sg->wire.timeout_ns = NSEC_PER_SEC;
	sg->wire.single_master = device_property_present(dev, "single-master");
	sg->adap.owner = THIS_MODULE;
	sg->adap.algo = &smbus_gpio_algorithm;
	sg->adap.retries = SMBUS_GPIO_RETRIES;
	sg->adap.dev.parent = dev;
	device_set_node(&sg->adap.dev, dev_fwnode(dev));
	strscpy(sg->adap.name, dev_name(dev), sizeof(sg->adap.name));
	i2c_set_adapdata(&sg->adap, sg);
	platform_set_drvdata(pdev, sg);

	ret = smbus_gpio_get_lines(sg, dev);
	if (ret)
		return ret;

	ret = smbus_gpio_read_timing(sg, dev);
	if (ret)
		return ret;

	ret = smbus_target_init(sg);
	if (ret)
		return ret;

	ret = devm_i2c_add_adapter(dev, &sg->adap);
	if (ret)
		return ret;

	bitbang_set_line_test(sg->wire.bb, smbus_gpio_test_lines, sg);
	bitbang_log_probe(sg->wire.bb, "%s, at %u Hz", dev_name(&sg->adap.dev), sg->wire.t.hz);

	return 0;
}

/*
 * Finish any message, and start no more. If the system stopped while we held SCL, as
 * master or as target, the bus would be blocked for as long as it has power.
 */
static void smbus_gpio_shutdown(struct platform_device *pdev)
{
	struct smbus_gpio *sg = platform_get_drvdata(pdev);

	fewwire_cutoff_shutdown(&sg->wire.cutoff);

	guard(mutex)(&sg->lock);

	smbus_target_flush_and_claim(sg);
	smbus_detect_set_enabled(sg, false);
	sg->attempt = 0;
}

/*
 * This is a late suspend callback, so that it runs after the clients have suspended, but
 * no later than the BeagleBone's GPIO chips do.
 */
static int smbus_gpio_suspend(struct device *dev)
{
	struct smbus_gpio *sg = dev_get_drvdata(dev);

	/* The kernel's smbus_alert driver does not suspend, and its handler uses the bus. */
	sg->alert_irq = fwnode_irq_get_byname(dev_fwnode(dev), "smbus_alert");
	if (sg->alert_irq > 0)
		disable_irq(sg->alert_irq);
	i2c_mark_adapter_suspended(&sg->adap);

	guard(mutex)(&sg->lock);

	smbus_target_flush_and_claim(sg);
	smbus_detect_run_watches(sg, false);

	/*
	 * SMBSUS# must fall between messages (appendix A). If the bus does not become
	 * free, suspend anyway.
	 */
	if (sg->suspend)
		smbus_gpio_acquire(sg, SMBUS_TIMEOUT_MAX_NS, SMBUS_ACTION_NONE);
	gpiod_set_value(sg->suspend, 1);
	smbus_detect_arm_wakeup(sg);

	return 0;
}

static int smbus_gpio_resume(struct device *dev)
{
	struct smbus_gpio *sg = dev_get_drvdata(dev);

	scoped_guard(mutex, &sg->lock) {
		smbus_detect_disarm_wakeup(sg);
		gpiod_set_value(sg->suspend, 0);
		smbus_detect_run_watches(sg, true);
		smbus_detect_unclaim(sg);
	}
	i2c_mark_adapter_resumed(&sg->adap);
	if (sg->alert_irq > 0)
		enable_irq(sg->alert_irq);

	return 0;
}

static const struct dev_pm_ops smbus_gpio_pm = {
	LATE_SYSTEM_SLEEP_PM_OPS(smbus_gpio_suspend, smbus_gpio_resume)
};

static const struct of_device_id smbus_gpio_of_match[] = {
	{ .compatible = "smbus-gpio" },
	{ }
};
MODULE_DEVICE_TABLE(of, smbus_gpio_of_match);

static struct platform_driver smbus_gpio_driver = {
	.driver = {
		.name = "smbus-gpio",
		.of_match_table = smbus_gpio_of_match,
		.dev_groups = smbus_gpio_groups,
		.pm = pm_sleep_ptr(&smbus_gpio_pm),
	},
	.probe = smbus_gpio_probe,
	.shutdown = smbus_gpio_shutdown,
};
module_platform_driver(smbus_gpio_driver);

MODULE_DESCRIPTION("SMBus host and I2C controller on GPIO lines");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
