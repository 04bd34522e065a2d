// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reads and writes a bidirectional GPIO line in atomic context, and times those accesses.
 *
 * gpiod_direction_input() and gpiod_direction_output() cannot be used. They apply the
 * line's bias, which may sleep in pinctrl even on a chip that otherwise never sleeps.
 * Two other gpiolib calls change the direction without that: setting an open-drain
 * line to 1 makes it an input, and gpiod_direction_output_raw() makes it an output at
 * either level. So every line is requested as open drain, even if it will be driven high.
 */

#include <linux/delay.h>
#include <linux/export.h>
#include <linux/fewwire-compat.h>
#include <linux/gpio/consumer.h>
#include <linux/irqflags.h>

#include "internal.h"

#define BITBANG_LINE_POLL_US	250
#define BITBANG_LINE_RISE_NS	NSEC_PER_MSEC
/* Less than the 15 us from the end of a 1-Wire reset to the earliest presence pulse, tPDH. */
#define BITBANG_LINE_GAP_NS	(12 * NSEC_PER_USEC)

/* Return the clock's resolution if two readings can be equal, as on a Pi 1, and otherwise 0. */
static u32 bitbang_clock_step(void)
{
	struct bitbang_cost step = { };
	unsigned int i, repeats;
	u64 start, now;

	for (i = 0; i < BITBANG_COST_SAMPLES; i++) {
		start = ktime_get_ns();
		for (repeats = 0; ; repeats++) {
			now = ktime_get_ns();
			if (now != start)
				break;
		}
		bitbang_cost_add(&step, repeats ? now - start : 0);
	}
	bitbang_cost_update(&step);

	return step.usual_ns;
}

static int bitbang_line_write(struct bitbang_line *line, enum bitbang_action action)
{
	if (action == BITBANG_RELEASE) {
		line->driving = false;
		gpiod_set_value(line->desc, 1);
		return 0;
	}
	if (FEWWIRE_GPIOD_OUTPUT_SLEEPS)
		return fewwire_gpiod_chip_direction_output(line->desc, action == BITBANG_HIGH);
	if (line->driving) {
		gpiod_set_raw_value(line->desc, action == BITBANG_HIGH);
		return 0;
	}
	line->driving = true;

	return gpiod_direction_output_raw(line->desc, action == BITBANG_HIGH);
}

/**
 * bitbang_line_access() - access a line immediately, in any context
 * @line: the line
 * @action: what to do. A write has reached the pin when this returns.
 *
 * Return: the level for a sample, 0 for a write, or the GPIO chip's error.
 */
int bitbang_line_access(struct bitbang_line *line, enum bitbang_action action)
{
	int ret;

	if (action != BITBANG_SAMPLE) {
		ret = bitbang_line_write(line, action);
		if (line->cost.posted)
			gpiod_get_raw_value(line->desc);
		return ret;
	}

	ret = gpiod_get_raw_value(line->desc);
	line->changes += line->level != !!ret;
	line->level = ret;

	return ret;
}
EXPORT_SYMBOL_GPL(bitbang_line_access);

/* Fill in @line for a GPIO that has been requested as open drain, and release the line. */
int bitbang_line_init(struct bitbang_line *line, struct gpio_desc *desc, bool posted)
{
	*line = (struct bitbang_line){
		.desc = desc,
		.cost.posted = posted,
		.clock_ns = bitbang_clock_step(),
	};

	return bitbang_line_access(line, BITBANG_RELEASE);
}

static void bitbang_line_measure_read(void *line)
{
	bitbang_line_access(line, BITBANG_SAMPLE);
}

static void bitbang_line_measure_release(void *line)
{
	bitbang_line_access(line, BITBANG_RELEASE);
}

static const struct bitbang_gpio_ops bitbang_line_ops = {
	.read = bitbang_line_measure_read,
	.write = bitbang_line_measure_release,
	.irqs_off = true,
};

/* These two clear @driving to force a change of direction, which is the slower kind of write. */
static void bitbang_line_measure_low(void *data)
{
	struct bitbang_line *line = data;

	line->driving = false;
	bitbang_line_access(line, BITBANG_LOW);
}

static void bitbang_line_measure_high(void *data)
{
	struct bitbang_line *line = data;

	line->driving = false;
	bitbang_line_access(line, BITBANG_HIGH);
}

static void bitbang_line_update_costs(struct bitbang_line *line)
{
	line->read_ns = max(line->cost.read.usual_ns, line->clock_ns);
	line->write_ns = max(line->cost.write_ns, line->clock_ns);
}

/**
 * bitbang_line_refresh() - bring a line's costs up to date, before each transfer
 * @bb: the engine
 * @line: the line, which must be released, and stays released
 *
 * Return: true if the costs were measured again, and so may have changed.
 */
bool bitbang_line_refresh(struct bitbang *bb, struct bitbang_line *line)
{
	if (line->edge_ns)
		bitbang_cost_add_edge(&line->cost, line->edge_ns);
	line->edge_ns = 0;

	if (!bitbang_gpio_cost_refresh(bb, &line->cost, &bitbang_line_ops, line))
		return false;

	bitbang_line_update_costs(line);

	return true;
}
EXPORT_SYMBOL_GPL(bitbang_line_refresh);

/**
 * bitbang_line_calibrate() - measure the costs of a line that must not be released
 * @line: the line
 * @level: a level that is safe to drive, and at which the line is left
 */
void bitbang_line_calibrate(struct bitbang_line *line, bool level)
{
	line->clock_ns = bitbang_clock_step();
	bitbang_cost_measure(&line->cost.read, bitbang_line_measure_read, line, true);
	bitbang_cost_measure(&line->cost.write,
			     level ? bitbang_line_measure_high : bitbang_line_measure_low, line,
			     true);
	line->cost.write_ns = line->cost.write.usual_ns;
	bitbang_line_update_costs(line);
	line->cost.flush_ns = line->cost.posted ? line->read_ns : 0;
}
EXPORT_SYMBOL_GPL(bitbang_line_calibrate);

/**
 * bitbang_time_read() - measure how long it takes to read a GPIO
 * @desc: a GPIO that cannot sleep
 *
 * Return: the nanoseconds for a read and a clock reading, or the clock's
 * resolution if that is more.
 */
u32 bitbang_time_read(struct gpio_desc *desc)
{
	struct bitbang_line line = { .desc = desc, .clock_ns = bitbang_clock_step() };

	bitbang_cost_measure(&line.cost.read, bitbang_line_measure_read, &line, true);
	bitbang_line_update_costs(&line);

	return line.read_ns;
}
EXPORT_SYMBOL_GPL(bitbang_time_read);

/**
 * bitbang_line_time_rise() - release a line that is driven low, and measure its rise time
 * @line: the line
 *
 * Interrupts are on while the line rises. During a long interrupt, the line may rise and be
 * pulled low again by a device, so the measurement ends there. An interrupt can therefore only
 * make the result too short.
 *
 * Return: for how long after the release the line still read low, or 0 if it does not rise.
 */
u32 bitbang_line_time_rise(struct bitbang_line *line)
{
	s64 start, before, after, low_ns = 0;

	local_irq_disable();
	/* Read first to wake a link such as the Pi 5's PCIe, which would delay the release. */
	bitbang_line_access(line, BITBANG_SAMPLE);
	start = ktime_get_ns() + line->write_ns - min(line->write_ns, line->cost.flush_ns);
	bitbang_line_access(line, BITBANG_RELEASE);
	before = ktime_get_ns();
	local_irq_enable();

	while (before - start < BITBANG_LINE_RISE_NS) {
		if (bitbang_line_access(line, BITBANG_SAMPLE))
			return low_ns;

		after = ktime_get_ns();
		if (after - before > BITBANG_LINE_GAP_NS)
			return low_ns;

		low_ns = max_t(s64, before - start + line->read_ns, 0);
		before = after;
	}

	return 0;
}
EXPORT_SYMBOL_GPL(bitbang_line_time_rise);

/**
 * bitbang_line_await_high() - wait until a released line is high
 * @bb: the engine
 * @line: the line
 * @timeout_us: how long the line may stay low before that is reported as a wiring fault
 *
 * This does not clear an earlier fault. The caller does so once the line has worked again.
 *
 * Context: may sleep.
 * Return: 0 if the line was high at once, 1 if it went high later, -EBUSY if it
 * stayed low, or the GPIO chip's error.
 */
int bitbang_line_await_high(struct bitbang *bb, struct bitbang_line *line, u32 timeout_us)
{
	ktime_t deadline = ktime_add_us(ktime_get(), timeout_us);
	bool waited = false, expired;
	int level;

	do {
		expired = ktime_after(ktime_get(), deadline);
		level = bitbang_line_access(line, BITBANG_SAMPLE);
		if (level)
			return level < 0 ? level : waited;

		waited = true;
		fsleep(BITBANG_LINE_POLL_US);
	} while (!expired);

	bitbang_report_wiring(bb, "the line is held low; check for a short and for the pull-up");

	return -EBUSY;
}
EXPORT_SYMBOL_GPL(bitbang_line_await_high);
