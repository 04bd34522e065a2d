// SPDX-License-Identifier: GPL-2.0-only
/*
 * Tests what a controller's lines are wired to, for the line_test file in sysfs.
 */

#include <linux/bitbang-listener.h>
#include <linux/delay.h>
#include <linux/export.h>
#include <linux/pinctrl/pinconf-generic.h>
#include <linux/sched.h>
#include <linux/sysfs.h>

#include "internal.h"

/* No bus keeps a line from its idle level for this long, except a serial port during a break. */
#define BITBANG_STUCK_MS	100
/* A pin's own pull-down of 50 kohm discharges 10 nF in a quarter of this time. */
#define BITBANG_PULL_SETTLE_US	2000
#define BITBANG_PULL_WATCH_MS	2

static const char *const bitbang_wiring_names[] = {
	[BITBANG_WIRING_OK] = "ok",
	[BITBANG_WIRING_NO_PULL_UP] = "no-pull-up",
	[BITBANG_WIRING_STUCK_LOW] = "stuck-low",
	[BITBANG_WIRING_STUCK_HIGH] = "stuck-high",
};

/* Poll for @level for up to @ms. This must not sleep, as a busy line shows it only briefly. */
static bool bitbang_gpio_reaches(struct gpio_desc *desc, bool level, unsigned int ms)
{
	ktime_t deadline = ktime_add_ms(ktime_get(), ms);

	while ((gpiod_get_raw_value(desc) > 0) != level) {
		if (ktime_after(ktime_get(), deadline))
			return false;
		cond_resched();
	}

	return true;
}

/**
 * bitbang_test_pull_up() - check that a released line has an external pull-up
 * @test: names the line, and gets the result
 *
 * This turns on the pin's internal pull-down. An external pull-up is stronger, and keeps the
 * line high. The test passes if the pin has no such pull-down. gpiolib cannot read a pin's bias
 * back, so the internal pull-up is left on afterwards.
 *
 * Context: may sleep.
 */
void bitbang_test_pull_up(struct bitbang_line_test *test)
{
	struct gpio_desc *desc = test->line->desc;

	if (!bitbang_gpio_reaches(desc, true, BITBANG_STUCK_MS)) {
		test->state = BITBANG_WIRING_STUCK_LOW;
		return;
	}

	if (gpiod_set_config(desc, pinconf_to_config_packed(PIN_CONFIG_BIAS_PULL_DOWN, 1)))
		return;

	fsleep(BITBANG_PULL_SETTLE_US);
	if (!bitbang_gpio_reaches(desc, true, BITBANG_PULL_WATCH_MS))
		test->state = BITBANG_WIRING_NO_PULL_UP;
	gpiod_set_config(desc, pinconf_to_config_packed(PIN_CONFIG_BIAS_PULL_UP, 1));
	fsleep(BITBANG_PULL_SETTLE_US);
}
EXPORT_SYMBOL_GPL(bitbang_test_pull_up);

/**
 * bitbang_test_rise() - pull a line low a few times, and measure its rise time
 * @test: the test, after bitbang_test_pull_up(). A line that is stuck low is not driven.
 * @low_ns: the length of each pulse
 * @high_ns: the pause after each pulse
 *
 * Context: may sleep.
 */
void bitbang_test_rise(struct bitbang_line_test *test, u32 low_ns, u32 high_ns)
{
	struct bitbang_line *line = test->line;
	struct bitbang_cost rise = { };
	unsigned int i;

	if (test->state == BITBANG_WIRING_STUCK_LOW)
		return;

	for (i = 0; i < BITBANG_COST_MAJORITY; i++) {
		bitbang_line_access(line, BITBANG_LOW);
		bitbang_sleep_until(ktime_get_ns() + low_ns);
		if (bitbang_line_access(line, BITBANG_SAMPLE)) {
			bitbang_line_access(line, BITBANG_RELEASE);
			test->state = BITBANG_WIRING_STUCK_HIGH;
			return;
		}
		bitbang_cost_add(&rise, bitbang_line_time_rise(line));
		bitbang_sleep_until(ktime_get_ns() + high_ns);
	}
	bitbang_cost_update(&rise);
	test->rise_ns = rise.usual_ns;
}
EXPORT_SYMBOL_GPL(bitbang_test_rise);

/**
 * bitbang_set_line_test() - give a controller with open-drain lines a line_test file in sysfs
 * @bb: the engine, during probe
 * @run: locks the bus and tests the lines. Returns the number of tests that it has filled in, up
 *	to %BITBANG_MAX_TESTED_LINES, or a negative error number.
 * @data: the first argument of @run
 */
void bitbang_set_line_test(struct bitbang *bb,
			   int (*run)(void *data, struct bitbang_line_test *tests), void *data)
{
	bb->line_test = run;
	bb->line_test_data = data;
}
EXPORT_SYMBOL_GPL(bitbang_set_line_test);

/* A listener's input is tested without driving anything: it must reach its idle level. */
static int bitbang_listener_test_show(const struct bitbang_listener *listener, char *buf)
{
	bool idle = listener->idle_level ^ !!gpiod_is_active_low(listener->rx);
	enum bitbang_wiring state = BITBANG_WIRING_OK;

	if (!bitbang_gpio_reaches(listener->rx, idle, BITBANG_STUCK_MS))
		state = idle ? BITBANG_WIRING_STUCK_LOW : BITBANG_WIRING_STUCK_HIGH;

	return sysfs_emit(buf, "rx %s 0\n", bitbang_wiring_names[state]);
}

int bitbang_line_test_show(struct bitbang *bb, char *buf)
{
	struct bitbang_line_test tests[BITBANG_MAX_TESTED_LINES] = { };
	int count, len = 0, i;

	if (!bb->line_test)
		return bitbang_listener_test_show(bb->listener, buf);

	count = bb->line_test(bb->line_test_data, tests);
	if (count < 0)
		return count;

	for (i = 0; i < count; i++)
		len += sysfs_emit_at(buf, len, "%s %s %u\n",
				     bitbang_pin_role(bb, tests[i].line->desc),
				     bitbang_wiring_names[tests[i].state], tests[i].rise_ns);

	return len;
}
