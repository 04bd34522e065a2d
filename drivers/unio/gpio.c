// SPDX-License-Identifier: GPL-2.0-only
/*
 * A UNI/O controller on one GPIO line.
 *
 * wire.c turns a command into timed steps. This file runs them on the bitbang engine, keeps
 * the idle times between commands, chooses the bit rate, and checks answers for noise.
 *
 * "The budget" is the longest time for which interrupts may stay off, max_irq_off_us. A
 * "burst" is the part of it that is left for a command after the engine's own overhead.
 */

#include <linux/bitbang.h>
#include <linux/fewwire-bus.h>
#include <linux/fewwire-version.h>
#include <linux/math.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/property.h>
#include <linux/string.h>
#include <linux/unio.h>

#include "wire.h"

/* The default interrupts-off budget, in bits: enough for a page write or a read of 19 bytes. */
#define UNIO_GPIO_IRQ_OFF_BITS	250
/*
 * The upper limit of that default, which applies at 25 kbit/s and below. It allows a read of 4
 * bytes at 10 kbit/s.
 */
#define UNIO_GPIO_IRQ_OFF_CAP_US	10000
/* The number of frames in a read of one byte from an EEPROM. */
#define UNIO_GPIO_SHORTEST_READ	6
/* The highest budget that can be set: enough for a read of UNIO_MAX_LEN bytes at 100 kbit/s. */
#define UNIO_GPIO_MAX_IRQ_OFF_US	30000

/* The standby pulse TSTBY (600 us) and the start header setup time TSS (10 us), with margins. */
#define UNIO_STANDBY_NS		(630 * NSEC_PER_USEC)
#define UNIO_SETUP_NS		(11 * NSEC_PER_USEC)
/* The low pulse before the rising edge that wakes the devices. */
#define UNIO_WAKE_NS		(20 * NSEC_PER_USEC)
/* After an aborted command, a device may drive the line this long for a SAK and a byte. */
#define UNIO_DRAIN_BITS		12
/* A line that stays low for this long is a wiring fault. */
#define UNIO_STUCK_TIMEOUT_US	3000
/* The wire is treated as noisy for this long after a malformed answer. */
#define UNIO_NOISY_NS		(60LL * NSEC_PER_SEC)

/**
 * struct unio_gpio - the controller
 * @dev: the platform device
 * @ctlr: the controller, as registered with the bus core
 * @bb: the bitbang engine
 * @line: the bus line, SCIO
 * @wanted_rate: the bit rate that was asked for, or 0 to use the highest that works
 * @rate: the current bit rate
 * @timing: the bit period at @rate, and the measured speed of the line
 * @slowest_rate: the lowest automatic rate that has been logged
 * @job: the job that the engine runs
 * @wire: the state of the command that @job belongs to
 * @idle_at: the time from which no device can still be driving the line
 * @selected: the address of the last command if that ended properly, or 0. The next command
 *	to the same address needs no standby pulse.
 * @noisy_until: the time until which the wire is treated as noisy
 * @was_irregular: the last answer that unio_gpio_check_edges() saw had irregular edges; see
 *	&struct unio_wire
 * @second_rx: the buffer for the answer of a command that is repeated for comparison
 */
struct unio_gpio {
	struct device *dev;
	struct unio_controller *ctlr;
	struct bitbang *bb;
	struct bitbang_line line;
	u32 wanted_rate;
	u32 rate;
	struct unio_timing timing;
	u32 slowest_rate;
	struct bitbang_job job;
	struct unio_wire wire;
	s64 idle_at;
	u16 selected;
	s64 noisy_until;
	bool was_irregular;
	u8 second_rx[UNIO_MAX_LEN];
};

static int unio_gpio_next(struct bitbang_job *job, struct bitbang_step *step)
{
	return unio_wire_next(&container_of(job, struct unio_gpio, job)->wire, step);
}

/* The devices' state is unknown, so make the next command begin with a standby pulse. */
static void unio_gpio_require_standby(struct unio_gpio *ug)
{
	ug->selected = 0;
	ug->idle_at = ktime_get_ns() + UNIO_DRAIN_BITS * ug->timing.bit_ns;
}

/*
 * Wait until a command to @addr may start: for TSS if the device is still selected, and
 * otherwise for a standby pulse (section 3.0 of the specification). The idle line is high, so
 * a standby pulse is only a delay. Return 0 once the line has been high for long enough,
 * -EBUSY if it is stuck low, or the GPIO chip's error.
 */
static int unio_gpio_wait_idle(struct unio_gpio *ug, u16 addr)
{
	int ret;

	bitbang_sleep_until(ug->idle_at +
			    (addr == ug->selected ? UNIO_SETUP_NS : UNIO_STANDBY_NS));

	ret = bitbang_line_await_high(ug->bb, &ug->line, UNIO_STUCK_TIMEOUT_US);
	if (!ret)
		return 0;

	unio_gpio_require_standby(ug);
	if (ret < 0)
		return ret;

	/* The line was low and has risen since, so the standby pulse starts again. */
	bitbang_sleep_until(ug->idle_at + UNIO_STANDBY_NS);

	return 0;
}

/*
 * Run a command once: as one job, or as several with a Hold between them. Set *@reach to how
 * far the command got, from which the core decides whether a retry is safe.
 */
static int unio_gpio_command(struct unio_gpio *ug, const struct unio_command *cmd,
			     bool end_with_mak, enum unio_reach *reach)
{
	struct unio_wire *wire = &ug->wire;
	int ret;

	ret = unio_gpio_wait_idle(ug, cmd->addr);
	if (ret)
		return ret;

	unio_wire_init(wire, &ug->timing, cmd, end_with_mak);
	for (;;) {
		ug->job.length_ns = unio_wire_plan(wire, bitbang_burst_ns(ug->bb));
		ret = bitbang_run(ug->bb, &ug->job);
		if (ret || !wire->held)
			break;
		bitbang_sleep_until(unio_wire_resume_time(wire));
	}
	*reach = wire->reach;

	/* The start header got through, so clear any wiring fault. */
	if (wire->frame && ret != -EBUSY)
		bitbang_report_wiring(ug->bb, NULL);

	if (ret || end_with_mak) {
		unio_gpio_require_standby(ug);
	} else {
		ug->selected = cmd->addr;
		/* The last SAK may end a quarter of a bit late. */
		ug->idle_at = wire->frame_start + ug->timing.bit_ns / 4;
	}

	return ret;
}

/*
 * Make the rising edge that devices need after power-on (section 3.0 of the specification),
 * and use it to measure the rise time of the line.
 */
static void unio_gpio_wake(struct unio_gpio *ug)
{
	bitbang_sleep_until(ug->idle_at + UNIO_STANDBY_NS);
	bitbang_line_refresh(ug->bb, &ug->line);
	bitbang_line_access(&ug->line, BITBANG_LOW);
	bitbang_sleep_until(ktime_get_ns() + UNIO_WAKE_NS);
	ug->timing.rise_ns = bitbang_line_time_rise(&ug->line);
	unio_gpio_require_standby(ug);
}

/* Update ug->timing from the line's latest measurements, and return the highest usable rate. */
static u32 unio_gpio_max_rate(struct unio_gpio *ug)
{
	ug->timing.read_ns = ug->line.read_ns;
	ug->timing.write_ns = ug->line.write_ns;
	ug->timing.clock_ns = ug->line.clock_ns;
	/* A posted write reaches the pin, at the latest, during the read that flushes it. */
	ug->timing.posted_ns = ug->line.cost.posted ? ug->line.read_ns : 0;

	return unio_wire_max_rate(&ug->timing);
}

/*
 * Log that @rate is too high, and name a rate that works. Return -ERANGE. The named rate
 * allows for one more tick of the clock in each access, so that the next measurement will
 * accept it.
 */
static int unio_gpio_report_limit(struct unio_gpio *ug, u32 rate)
{
	const struct unio_timing *timing = &ug->timing;
	u32 tick_ns = bitbang_tick_ns(ug->bb);
	struct unio_timing slower = *timing;

	slower.read_ns += tick_ns;
	slower.write_ns += tick_ns;
	if (slower.posted_ns)
		slower.posted_ns += tick_ns;

	dev_err_ratelimited(ug->dev,
			    "%u bit/s is beyond this GPIO, which can do at most %u (ns: read %u, write %u, rise %u, clock step %u)\n",
			    rate, unio_round_rate(unio_wire_max_rate(&slower)), timing->read_ns,
			    timing->write_ns, timing->rise_ns, timing->clock_ns);

	return -ERANGE;
}

static u32 unio_gpio_default_budget_us(u32 rate)
{
	return min_t(u32, DIV_ROUND_UP(UNIO_GPIO_IRQ_OFF_BITS * (u32)USEC_PER_SEC, rate),
		     UNIO_GPIO_IRQ_OFF_CAP_US);
}

/* Switch to @rate. Commands take longer at a lower rate, so the default budget follows it. */
static void unio_gpio_use_rate(struct unio_gpio *ug, u32 rate)
{
	ug->rate = rate;
	ug->timing.bit_ns = DIV_ROUND_CLOSEST((u32)NSEC_PER_SEC, rate);
	/*
	 * Steps are usually half a bit apart. The engine may sleep between them only if the
	 * hrtimer's latency is below an eighth of that time.
	 */
	ug->job.gap_ns = ug->timing.bit_ns / 2;
	ug->job.max_latency_ns = ug->job.gap_ns / 8;
	/* This changes the budget only if the user has not set one. */
	bitbang_follow_default(ug->bb, unio_gpio_default_budget_us(rate));
}

/* Return how many frames, each of one byte, can be run with interrupts off throughout. */
static size_t unio_gpio_burst_len(void *priv)
{
	struct unio_gpio *ug = priv;

	return unio_wire_frames_within(&ug->timing, bitbang_burst_ns(ug->bb));
}

/*
 * Warn if not even a read of one byte fits the budget. Otherwise, at a rate below 100 kbit/s,
 * log how long interrupts may stay off, because the default budget grows as the rate falls.
 */
static void unio_gpio_log_budget(struct unio_gpio *ug)
{
	if (unio_gpio_burst_len(ug) < UNIO_GPIO_SHORTEST_READ)
		dev_warn(ug->dev,
			 "at %u bit/s no read fits max_irq_off_us, so reads can fail under load; set it to %u\n",
			 ug->rate, unio_gpio_default_budget_us(ug->rate));
	else if (ug->rate < UNIO_MAX_RATE)
		dev_info(ug->dev, "at %u bit/s a command keeps interrupts off for up to %u us\n",
			 ug->rate, DIV_ROUND_UP(bitbang_burst_ns(ug->bb), 10000) * 10);
}

/*
 * Switch to @max_rate, rounded down by unio_round_rate(). Log the new rate if it is at least
 * UNIO_RATE_STEP below every rate logged so far. The rate may change between any two commands,
 * because devices measure it anew from each start header.
 */
static void unio_gpio_auto_rate(struct unio_gpio *ug, u32 max_rate)
{
	u32 rate = clamp_t(u32, unio_round_rate(max_rate), UNIO_MIN_RATE, UNIO_MAX_RATE);

	unio_gpio_use_rate(ug, rate);
	if (rate + UNIO_RATE_STEP > ug->slowest_rate)
		return;

	ug->slowest_rate = rate;
	dev_notice(ug->dev, "the CPU, the GPIO or its pull-up is slow: stepping down to %u bit/s\n",
		   rate);
	unio_gpio_log_budget(ug);
}

/* Measure the line, and switch to the rate @wanted. If that is 0, choose the rate automatically. */
static int unio_gpio_set_rate(void *priv, u32 wanted)
{
	u32 needed = wanted ?: UNIO_MIN_RATE;
	struct unio_gpio *ug = priv;
	u32 max_rate;

	unio_gpio_wake(ug);
	max_rate = unio_gpio_max_rate(ug);
	if (max_rate < needed)
		return unio_gpio_report_limit(ug, needed);

	ug->wanted_rate = wanted;
	if (wanted) {
		unio_gpio_use_rate(ug, wanted);
		unio_gpio_log_budget(ug);
	} else {
		unio_gpio_auto_rate(ug, max_rate);
	}

	return 0;
}

static u32 unio_gpio_get_rate(void *priv)
{
	struct unio_gpio *ug = priv;

	return ug->rate;
}

static bool unio_gpio_noisy(const struct unio_gpio *ug)
{
	return ktime_get_ns() < ug->noisy_until;
}

/*
 * Check the answer to a command with UNIO_SAME_ANSWER, which promises that a repeat returns
 * the same data. The protocol has no checksum. So if the answer had irregular edges or the
 * wire is noisy, repeat the command, and return -EPROTO if the two answers differ.
 */
static int unio_gpio_verify_answer(struct unio_gpio *ug, const struct unio_command *cmd)
{
	struct unio_command again = *cmd;
	enum unio_reach reach;
	int ret;

	if (!ug->wire.irregular && !unio_gpio_noisy(ug))
		return 0;

	again.rx = ug->second_rx;
	ret = unio_gpio_command(ug, &again, false, &reach);
	if (ret)
		return ret;

	return memcmp(cmd->rx, again.rx, cmd->rx_len) ? -EPROTO : 0;
}

/*
 * Check the answer to a command without UNIO_SAME_ANSWER, which cannot be compared with a
 * second answer. The specification allows irregular edges, and some devices always make them.
 * So reject them only if the previous answer had none, and then only if a retry is harmless
 * (UNIO_REPEATABLE) or the wire is noisy.
 */
static int unio_gpio_check_edges(struct unio_gpio *ug, const struct unio_command *cmd)
{
	bool newly_irregular = ug->wire.irregular && !ug->was_irregular;

	ug->was_irregular = ug->wire.irregular;

	if (newly_irregular && (cmd->flags & UNIO_REPEATABLE || unio_gpio_noisy(ug)))
		return -EPROTO;

	return 0;
}

static int unio_gpio_transfer(void *priv, const struct unio_command *cmd,
			      struct unio_attempt *attempt)
{
	struct unio_gpio *ug = priv;
	u32 max_rate;
	int ret;

	bitbang_line_refresh(ug->bb, &ug->line);
	max_rate = unio_gpio_max_rate(ug);
	if (!ug->wanted_rate)
		unio_gpio_auto_rate(ug, max_rate);

	ret = unio_gpio_command(ug, cmd, false, &attempt->reach);

	/*
	 * A command without any bytes is an address poll, which asks only whether a device is
	 * there. Confirm a successful poll with a second poll that ends in a MAK. A NoMAK
	 * leaves the line low, and if the line then rises slowly, that looks like a SAK. A MAK
	 * leaves the line high, so only a device can produce the low half of a SAK.
	 */
	if (!ret && !cmd->tx_len)
		ret = unio_gpio_command(ug, cmd, true, &attempt->reach);
	if (!ret && cmd->flags & UNIO_SAME_ANSWER)
		ret = unio_gpio_verify_answer(ug, cmd);

	if (ret == -EPROTO)
		ug->noisy_until = ktime_get_ns() + UNIO_NOISY_NS;
	else if (!ret && cmd->rx_len && !(cmd->flags & UNIO_SAME_ANSWER))
		ret = unio_gpio_check_edges(ug, cmd);
	attempt->noisy = unio_gpio_noisy(ug);

	/* No answer to an address poll is a valid result, and not a failure or a retry. */
	if (ret == -ENXIO && !cmd->tx_len)
		bitbang_count_attempt(ug->bb, 0, 0);
	else
		bitbang_count_attempt(ug->bb, attempt->number, ret);

	/*
	 * If the line has become too slow for the rate, log that as the likely cause. The
	 * command was attempted anyway, because the CPU may have sped up again.
	 */
	if (ret && ret != -ENXIO && ug->rate > max_rate)
		unio_gpio_report_limit(ug, ug->rate);

	return ret;
}

/* Test the line's pull-up and rise time. Return the number of lines tested. */
static int unio_gpio_test_line(void *priv, struct bitbang_line_test *test)
{
	struct unio_gpio *ug = priv;

	unio_bus_lock(ug->ctlr);
	bitbang_sleep_until(ug->idle_at + UNIO_STANDBY_NS);
	bitbang_line_refresh(ug->bb, &ug->line);
	test->line = &ug->line;
	bitbang_test_pull_up(test);
	bitbang_test_rise(test, UNIO_WAKE_NS, UNIO_STANDBY_NS);
	unio_gpio_require_standby(ug);
	unio_bus_unlock(ug->ctlr);

	return 1;
}

static const struct unio_controller_ops unio_gpio_ops = {
	.transfer = unio_gpio_transfer,
	.get_rate = unio_gpio_get_rate,
	.set_rate = unio_gpio_set_rate,
	.burst_len = unio_gpio_burst_len,
};

static int unio_gpio_probe(struct platform_device *pdev)
{
	struct device *dev = &pdev->dev;
	struct unio_gpio *ug;
	u32 rate = 0;
	int ret;

	if (!fewwire_optional_u32(dev, "clock-frequency", UNIO_MIN_RATE, UNIO_MAX_RATE, &rate))
		return dev_err_probe(dev, -ERANGE, "clock-frequency must be from %u to %u\n",
				     UNIO_MIN_RATE, UNIO_MAX_RATE);

	ug = devm_kzalloc(dev, sizeof(*ug), GFP_KERNEL);
	if (!ug)
		return -ENOMEM;

	ug->dev = dev;
	ug->slowest_rate = UNIO_MAX_RATE;
	ug->job.line = &ug->line;
	ug->job.next = unio_gpio_next;
	ug->timing.open_drain = device_property_present(dev, "drive-open-drain");

	ug->bb = devm_bitbang_create_limited(dev, unio_gpio_default_budget_us(UNIO_MAX_RATE),
					     UNIO_GPIO_MAX_IRQ_OFF_US);
	if (IS_ERR(ug->bb))
		return PTR_ERR(ug->bb);

	ret = devm_bitbang_line_get(ug->bb, &ug->line, NULL);
	if (ret)
		return ret;

	/*
	 * The line's previous user may have left a device in the middle of a command, at
	 * any rate.
	 */
	ug->timing.bit_ns = NSEC_PER_SEC / UNIO_MIN_RATE;
	unio_gpio_require_standby(ug);
	ret = unio_gpio_set_rate(ug, rate);
	if (ret)
		return ret;

	/* Report a stuck line now, but do not fail the probe, since the fault may clear. */
	unio_gpio_wait_idle(ug, UNIO_ADDR8_FIRST);

	ug->ctlr = devm_unio_controller_add(dev, &unio_gpio_ops, ug);
	if (IS_ERR(ug->ctlr))
		return dev_err_probe(dev, PTR_ERR(ug->ctlr), "cannot register the bus\n");

	bitbang_set_line_test(ug->bb, unio_gpio_test_line, ug);
	bitbang_log_probe(ug->bb, "%s, at %u bit/s", dev_name(&ug->ctlr->dev), READ_ONCE(ug->rate));

	return 0;
}

static const struct of_device_id unio_gpio_of_match[] = {
	{ .compatible = "unio-gpio" },
	{ }
};
MODULE_DEVICE_TABLE(of, unio_gpio_of_match);

static struct platform_driver unio_gpio_driver = {
	.driver = {
		.name = "unio-gpio",
		.of_match_table = unio_gpio_of_match,
		.dev_groups = bitbang_groups,
	},
	.probe = unio_gpio_probe,
};
module_platform_driver(unio_gpio_driver);

MODULE_DESCRIPTION("UNI/O master on a GPIO line");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
