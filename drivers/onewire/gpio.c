// SPDX-License-Identifier: GPL-2.0-only
/*
 * A 1-Wire controller on one GPIO line. It runs the state machine of slots.c on the
 * bitbang engine, and adapts the timing to the GPIO's speed and the line's rise time.
 */

#include <linux/bitbang-watch.h>
#include <linux/bitbang.h>
#include <linux/delay.h>
#include <linux/fewwire-bus.h>
#include <linux/fewwire-version.h>
#include <linux/gpio/consumer.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/onewire.h>
#include <linux/platform_device.h>
#include <linux/property.h>

#include "slots.h"

/* The default interrupts-off budget. It covers the longest critical part of a slot or reset. */
#define ONEWIRE_GPIO_IRQ_OFF_US		100

#define ONEWIRE_MAX_RECOVERY_US		1000
/* A line that stays low for this long before a reset is reported as stuck. */
#define ONEWIRE_STUCK_US		3000
/* Long enough for a reset pulse, and for the presence pulses after one. */
#define ONEWIRE_RESET_NS		(505 * NSEC_PER_USEC)
/* A DS2431 needs this much recovery time before a reset, at either speed. */
#define ONEWIRE_BEFORE_RESET_NS		(5 * NSEC_PER_USEC)
/* The interval at which the line is checked for a short during a strong pull-up. */
#define ONEWIRE_SHORT_CHECK_NS		(2 * NSEC_PER_MSEC)
/* The rise time is measured again after this many failures in a row. */
#define ONEWIRE_FAILURES_TO_MEASURE	3
/*
 * A DS2502 is programmed by a 12 V pulse of 480 us to 5 ms. The pulse has a margin for
 * its edges, and the line is idle for ONEWIRE_PROGRAM_PAUSE_NS before and after it.
 */
#define ONEWIRE_PROGRAM_US		500
#define ONEWIRE_PROGRAM_MAX_US		5000
#define ONEWIRE_PROGRAM_PAUSE_NS	(20 * NSEC_PER_USEC)

/**
 * struct onewire_gpio - a GPIO controller
 * @dev: the platform device
 * @ctlr: the bus core's structure for the wire
 * @ops: the callbacks, which include program_pulse only if there is a @program GPIO
 * @bb: the bitbang engine
 * @line: the data line
 * @strong_pullup: the GPIO that switches an external strong pull-up transistor, or NULL
 * @program: the GPIO that switches 12 V onto the wire, or NULL
 * @recovery_ns: the minimum recovery time from the device tree
 * @rise_ns: the line's measured rise time
 * @standard: the timing at standard speed
 * @overdrive: the timing at overdrive speed
 * @adjusted: a copy of either, lengthened for the current operation
 * @can_standard: the line is fast enough for standard speed
 * @can_overdrive: the line is fast enough for overdrive speed
 * @rises_slowly: the last measured rise time was too long for standard speed
 * @failures: attempts in a row that failed with -ETIME or -EPROTO, as a slow rise would
 *	cause
 * @no_response: attempts in a row that no device answered
 * @job: the engine's job for the current operation
 * @slots: the state machine that @job runs
 */
struct onewire_gpio {
	struct device *dev;
	struct onewire_controller *ctlr;
	struct onewire_controller_ops ops;
	struct bitbang *bb;
	struct bitbang_line line;
	struct gpio_desc *strong_pullup;
	struct gpio_desc *program;
	u32 recovery_ns;
	u32 rise_ns;
	struct onewire_speed standard;
	struct onewire_speed overdrive;
	struct onewire_speed adjusted;
	bool can_standard;
	bool can_overdrive;
	bool rises_slowly;
	unsigned int failures;
	unsigned int no_response;
	struct bitbang_job job;
	struct onewire_slots slots;
};

/* Turn an external transistor on or off. Does nothing if @transistor is NULL. */
static void onewire_gpio_set_switch(struct gpio_desc *transistor, bool on)
{
	gpiod_set_value(transistor, on);
	/* Read back to flush a posted write. */
	gpiod_get_raw_value(transistor);
}

static int onewire_gpio_next(struct bitbang_job *job, struct bitbang_step *step)
{
	struct onewire_gpio *og = container_of(job, struct onewire_gpio, job);
	int ret = onewire_slots_next(&og->slots, step);

	/*
	 * A parasite-powered device needs the strong pull-up within 10 us, so switch it on
	 * here and not after bitbang_run() has returned.
	 */
	if (ret == BITBANG_DONE && og->slots.op->pullup_us)
		onewire_gpio_set_switch(og->strong_pullup, true);

	return ret;
}

/*
 * Hold the strong pull-up that the last slot started for @pullup_us, then release the
 * line. If the line reads low meanwhile, it is shorted: stop early and return -EBUSY.
 */
static int onewire_gpio_hold_pullup(struct onewire_gpio *og, u32 pullup_us)
{
	s64 check_at = og->slots.ready_at;
	s64 until = check_at + (s64)pullup_us * NSEC_PER_USEC;
	int level;

	for (;;) {
		bitbang_sleep_until(check_at);
		level = bitbang_line_access(&og->line, BITBANG_SAMPLE);
		if (level <= 0 || check_at == until)
			break;
		check_at = min(check_at + ONEWIRE_SHORT_CHECK_NS, until);
	}

	onewire_gpio_set_switch(og->strong_pullup, false);
	bitbang_line_access(&og->line, BITBANG_RELEASE);
	og->slots.ready_at = ktime_get_ns() + og->standard.recovery;

	if (level < 0)
		return level;

	return level ? 0 : -EBUSY;
}

/*
 * Recompute both speeds for the GPIO's current access times and @rise_ns. Logs and
 * returns -ERANGE if even standard speed is impossible.
 */
static int onewire_gpio_update_timing(struct onewire_gpio *og, u32 rise_ns)
{
	const struct bitbang_line *line = &og->line;
	int ret = onewire_speed_init(&og->standard, false, line, rise_ns, og->recovery_ns);

	if (ret)
		dev_err_ratelimited(og->dev,
				    "the line is too slow to be read within 15 us (ns: read %u, write %u, rise %u, clock step %u)\n",
				    line->read_ns, line->write_ns, rise_ns, line->clock_ns);
	og->can_standard = !ret;
	og->can_overdrive = !onewire_speed_init(&og->overdrive, true, line, rise_ns,
						og->recovery_ns);

	return ret;
}

/* Recompute the timing if the GPIO's access times have changed, as with the CPU's clock rate. */
static void onewire_gpio_refresh(struct onewire_gpio *og)
{
	if (bitbang_line_refresh(og->bb, &og->line))
		onewire_gpio_update_timing(og, og->rise_ns);
}

/* Wait until the line is high and idle before a reset. Returns -EBUSY if it stays low. */
static int onewire_gpio_wait_idle(struct onewire_gpio *og)
{
	int ret;

	bitbang_sleep_until(og->slots.ready_at + ONEWIRE_BEFORE_RESET_NS);

	ret = bitbang_line_await_high(og->bb, &og->line, ONEWIRE_STUCK_US);
	/*
	 * The line was low, which the devices may take for a reset. Wait until their
	 * presence pulses have ended.
	 */
	if (ret > 0)
		bitbang_sleep_until(ktime_get_ns() + ONEWIRE_RESET_NS);

	return min(ret, 0);
}

/* Return true if the operation must busy-wait throughout, and not sleep on the hrtimer. */
static bool onewire_gpio_must_spin(const struct onewire_gpio *og, const struct onewire_op *op)
{
	/* Overdrive slots are too short to sleep in, and watching for glitches means polling. */
	if (op->flags & (ONEWIRE_OP_OVERDRIVE | ONEWIRE_OP_WATCH))
		return true;

	/*
	 * A write-0 slot is the only kind of slot that sleeps with the line held low, and a
	 * late wake-up then misses the deadline for the release. Writes and searches have such
	 * slots. Avoid the risk if the last attempt failed, or if the caller cannot retry: the
	 * w1 core cannot, and its operations are marked with ONEWIRE_OP_UNATTENDED.
	 */
	return (op->flags & ONEWIRE_OP_UNATTENDED || og->failures) &&
	       (op->type == ONEWIRE_OP_WRITE || op->type == ONEWIRE_OP_SEARCH);
}

static int onewire_gpio_run(void *priv, struct onewire_op *op)
{
	bool reset = op->type == ONEWIRE_OP_RESET;
	struct onewire_gpio *og = priv;
	const struct onewire_speed *speed;
	int ret;

	if (reset)
		onewire_gpio_refresh(og);

	if (op->flags & ONEWIRE_OP_OVERDRIVE) {
		if (!og->can_overdrive)
			return -ERANGE;
		speed = &og->overdrive;
	} else {
		if (!og->can_standard)
			return -ERANGE;
		speed = &og->standard;
	}

	if (reset) {
		ret = onewire_gpio_wait_idle(og);
		if (ret)
			return ret;
	}

	if (op->timing) {
		og->adjusted = *speed;
		onewire_speed_apply_timing(&og->adjusted, op->timing);
		speed = &og->adjusted;
	} else if (op->flags & ONEWIRE_OP_LONG_SLOTS) {
		og->adjusted = *speed;
		onewire_speed_apply_long_slots(&og->adjusted);
		speed = &og->adjusted;
	}

	og->job.length_ns = onewire_slots_init(&og->slots, speed, op);
	/* The usual wait between two steps, in which the engine may enable interrupts. */
	og->job.gap_ns = speed->slot / 2;
	/* The job may sleep if the hrtimer's latency is at most this. With 0 it never sleeps. */
	og->job.max_latency_ns = onewire_gpio_must_spin(og, op) ? 0 : speed->slot / 3;
	ret = bitbang_run(og->bb, &og->job);

	/* A completed reset shows that the line is not stuck, so clear any such wiring fault. */
	if (reset && (!ret || ret == -ENXIO) && !og->rises_slowly)
		bitbang_report_wiring(og->bb, NULL);

	/* The devices may take an aborted slot for a reset, and answer with presence pulses. */
	if (ret && ret != -ENXIO)
		og->slots.ready_at = ktime_get_ns() + ONEWIRE_RESET_NS;

	if (ret || !op->pullup_us)
		return ret;

	return onewire_gpio_hold_pullup(og, op->pullup_us);
}

/* Return true if standard speed is possible with a rise time of @rise_ns. */
static bool onewire_gpio_rise_ok(const struct onewire_gpio *og, u32 rise_ns)
{
	struct onewire_speed speed;

	return !onewire_speed_init(&speed, false, &og->line, rise_ns, og->recovery_ns);
}

/*
 * Adapt the timing to a measured rise time, and report or clear the wiring fault of a slow
 * rise. A rise counts as too slow only if the GPIO itself is fast enough.
 */
static int onewire_gpio_set_rise_time(struct onewire_gpio *og, u32 rise_ns)
{
	bool slow = !onewire_gpio_rise_ok(og, rise_ns) && onewire_gpio_rise_ok(og, 0);
	int ret;

	if (slow)
		bitbang_report_wiring(og->bb,
				      "the line rises too slowly; fit a stronger pull-up, or shorten the cable");
	else if (og->rises_slowly)
		bitbang_report_wiring(og->bb, NULL);

	/*
	 * A rise time that is too long makes the update fail and clear og->can_standard. It
	 * is not stored in og->rise_ns, so the next update by onewire_gpio_refresh() goes back
	 * to the last usable rise time. If stored, it would stay in use until failures caused
	 * another measurement. If the rise was too long last time too, skip the update, which
	 * would log the error again.
	 */
	if (slow && og->rises_slowly)
		ret = -ERANGE;
	else
		ret = onewire_gpio_update_timing(og, rise_ns);
	if (!ret)
		og->rise_ns = rise_ns;
	og->rises_slowly = slow;

	return ret;
}

/*
 * Measure the line's rise time and adapt the timing to it. The test pulses have the length
 * of a reset, so that they do the devices no harm. bitbang_test_rise() sends several,
 * because an interrupt can hide a slow rise.
 */
static int onewire_gpio_measure_rise(struct onewire_gpio *og, struct bitbang_line_test *test)
{
	test->line = &og->line;
	bitbang_line_refresh(og->bb, &og->line);
	bitbang_sleep_until(og->slots.ready_at + ONEWIRE_BEFORE_RESET_NS);
	bitbang_test_rise(test, ONEWIRE_RESET_NS, ONEWIRE_RESET_NS);
	og->slots.ready_at = ktime_get_ns() + ONEWIRE_RESET_NS;

	return onewire_gpio_set_rise_time(og, test->rise_ns);
}

/* Record an attempt's result in the statistics, and measure the rise time again if needed. */
static void onewire_gpio_count(void *priv, unsigned int attempt, int result)
{
	struct bitbang_line_test test = { };
	struct onewire_gpio *og = priv;
	unsigned int streak;

	bitbang_count_attempt(og->bb, attempt, result);

	if (result == -ETIME || result == -EPROTO)
		og->failures++;
	else
		og->failures = 0;

	if (result == -ENXIO)
		og->no_response++;
	else
		og->no_response = 0;

	/*
	 * The cable may have changed since probe. Measure again after repeated failures, and
	 * after any other result while a slow rise is on record, as that may have been repaired.
	 */
	streak = og->failures + og->no_response;
	if ((streak && streak % ONEWIRE_FAILURES_TO_MEASURE == 0) || (!streak && og->rises_slowly))
		onewire_gpio_measure_rise(og, &test);
}

/*
 * Test the pull-up and the rise time, for the sysfs file line_test. Returns the number of
 * lines tested, or an error.
 */
static int onewire_gpio_test_line(void *priv, struct bitbang_line_test *test)
{
	struct onewire_op reset = { .type = ONEWIRE_OP_RESET };
	struct onewire_gpio *og = priv;
	int ret;

	ret = onewire_w1_lock(og->ctlr);
	if (ret)
		return ret;
	onewire_bus_lock(og->ctlr);

	/*
	 * The test pulses reset the devices without the core's knowledge. A reset through the
	 * core makes it forget which device was selected. The reset's result does not matter.
	 */
	onewire_run_op_locked(og->ctlr, &reset);
	test->line = &og->line;
	bitbang_test_pull_up(test);
	onewire_gpio_measure_rise(og, test);

	onewire_bus_unlock(og->ctlr);
	onewire_w1_unlock(og->ctlr);

	return 1;
}

/*
 * Return true while another bit-banged bus is receiving. Our slots keep interrupts off and could
 * make that bus lose data, so the core then puts off its periodic search.
 */
static bool onewire_gpio_congested(void *priv)
{
	return bitbang_traffic();
}

/* Return true if the GPIO and the line are fast enough for overdrive at present. */
static bool onewire_gpio_can_overdrive(void *priv)
{
	struct onewire_gpio *og = priv;

	onewire_gpio_refresh(og);

	return og->can_overdrive;
}

static int onewire_gpio_program_pulse(void *priv)
{
	struct onewire_gpio *og = priv;
	ktime_t start, end;
	int level;

	/* The pin is released, so a low line is shorted and must not get 12 V. */
	bitbang_sleep_until(og->slots.ready_at + ONEWIRE_PROGRAM_PAUSE_NS);
	level = bitbang_line_access(&og->line, BITBANG_SAMPLE);
	if (level < 0)
		return level;
	if (!level)
		return -EBUSY;

	/* An interrupt lengthens the pulse a little, but preemption could do so without bound. */
	preempt_disable();
	start = ktime_get();
	onewire_gpio_set_switch(og->program, true);
	udelay(ONEWIRE_PROGRAM_US);
	onewire_gpio_set_switch(og->program, false);
	end = ktime_get();
	preempt_enable();

	og->slots.ready_at = end + ONEWIRE_PROGRAM_PAUSE_NS;

	return ktime_us_delta(end, start) > ONEWIRE_PROGRAM_MAX_US ? -ETIME : 0;
}

static const struct onewire_controller_ops onewire_gpio_ops = {
	/* ONEWIRE_OP_WATCH detects glitches here. This is unrelated to the engine's watches. */
	.watches = true,
	.run = onewire_gpio_run,
	.count = onewire_gpio_count,
	.congested = onewire_gpio_congested,
	.holds_overdrive = onewire_gpio_can_overdrive,
};

static int onewire_gpio_read_properties(struct onewire_gpio *og)
{
	struct device *dev = og->dev;
	u32 recovery_us = 0;

	if (!fewwire_optional_u32(dev, "recovery-us", 0, ONEWIRE_MAX_RECOVERY_US, &recovery_us))
		return dev_err_probe(dev, -ERANGE, "recovery-us must be a number up to %u\n",
				     ONEWIRE_MAX_RECOVERY_US);
	og->recovery_ns = recovery_us * NSEC_PER_USEC;

	/*
	 * Without a device tree, count the GPIOs first. In a GPIO lookup table, the data
	 * line's entry has no name, and so would match a request for any name.
	 */
	if (dev_of_node(dev) || gpiod_count(dev, "strong-pullup") > 0)
		og->strong_pullup = devm_bitbang_gpio_get(og->bb, "strong-pullup", GPIOD_OUT_LOW);
	if (IS_ERR(og->strong_pullup))
		return PTR_ERR(og->strong_pullup);

	if (dev_of_node(dev) || gpiod_count(dev, "program") > 0)
		og->program = devm_bitbang_gpio_get(og->bb, "program", GPIOD_OUT_LOW);
	if (IS_ERR(og->program))
		return PTR_ERR(og->program);

	/* Without a transistor, the strong pull-up is the pin driven high, if that is allowed. */
	if (og->strong_pullup || device_property_present(dev, "drive-open-drain"))
		og->slots.pullup_action = BITBANG_RELEASE;
	else
		og->slots.pullup_action = BITBANG_HIGH;

	return 0;
}

static int onewire_gpio_probe(struct platform_device *pdev)
{
	struct bitbang_line_test test = { };
	struct device *dev = &pdev->dev;
	struct onewire_gpio *og;
	int ret;

	og = devm_kzalloc(dev, sizeof(*og), GFP_KERNEL);
	if (!og)
		return -ENOMEM;

	og->dev = dev;
	og->job.line = &og->line;
	og->job.next = onewire_gpio_next;

	og->bb = devm_bitbang_create(dev, ONEWIRE_GPIO_IRQ_OFF_US);
	if (IS_ERR(og->bb))
		return PTR_ERR(og->bb);

	/* The line's previous user may just have sent a reset, so let any presence pulse end. */
	og->slots.ready_at = ktime_get_ns() + ONEWIRE_RESET_NS;

	ret = devm_bitbang_line_get(og->bb, &og->line, NULL);
	if (ret)
		return ret;

	ret = onewire_gpio_read_properties(og);
	if (ret)
		return ret;

	ret = onewire_gpio_measure_rise(og, &test);
	if (ret)
		return ret;

	og->ops = onewire_gpio_ops;
	if (og->program)
		og->ops.program_pulse = onewire_gpio_program_pulse;

	og->ctlr = devm_onewire_controller_add(dev, &og->ops, og);
	if (IS_ERR(og->ctlr))
		return PTR_ERR(og->ctlr);

	bitbang_set_line_test(og->bb, onewire_gpio_test_line, og);
	bitbang_log_probe(og->bb, "%s", dev_name(&og->ctlr->dev));

	return 0;
}

static const struct of_device_id onewire_gpio_of_match[] = {
	{ .compatible = "onewire-gpio" },
	{ }
};
MODULE_DEVICE_TABLE(of, onewire_gpio_of_match);

static struct platform_driver onewire_gpio_driver = {
	.driver = {
		.name = "onewire-gpio",
		.of_match_table = onewire_gpio_of_match,
		.dev_groups = bitbang_groups,
	},
	.probe = onewire_gpio_probe,
};
module_platform_driver(onewire_gpio_driver);

MODULE_DESCRIPTION("1-Wire master on a GPIO line");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
