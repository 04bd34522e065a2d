// SPDX-License-Identifier: GPL-2.0-only
/*
 * Sets up a listener or a monitor at probe: its GPIOs, its interrupt and its costs.
 */

#include <linux/device.h>
#include <linux/export.h>

#include "backend.h"

/* One measurement times this many calls together, as the clock may be coarse. */
#define BITBANG_MEASURED_CALLS	16

static void bitbang_measure_clock_reads(void *unused)
{
	unsigned int i;

	/* Start at 1, because bitbang_cost_measure() adds one clock reading of its own. */
	for (i = 1; i < BITBANG_MEASURED_CALLS; i++)
		ktime_get_ns();
}

static void bitbang_measure_samples(void *line)
{
	unsigned int i;

	for (i = 0; i < BITBANG_MEASURED_CALLS; i++)
		gpiod_get_value(line);
	bitbang_measure_clock_reads(NULL);
}

/*
 * Measure one of the @calls, and store the result in @cost_ns if it differs by more than a
 * quarter. Without that hysteresis, a bit rate that was accepted might be refused the next time.
 */
static void bitbang_listener_update_cost(u32 *cost_ns, void (*calls)(void *data), void *data)
{
	struct bitbang_cost cost = { };
	u32 ns;

	bitbang_cost_measure(&cost, calls, data, true);
	ns = max(cost.usual_ns / BITBANG_MEASURED_CALLS, 1U);
	if (abs((s32)(ns - *cost_ns)) > *cost_ns / 4)
		*cost_ns = ns;
}

/**
 * bitbang_listener_measure() - measure a listener's sample_ns and stamp_ns again
 * @listener: the listener, which is stopped
 *
 * The CPUs run at their top speed meanwhile, as they will when the listener is started.
 *
 * Context: may sleep.
 */
void bitbang_listener_measure(struct bitbang_listener *listener)
{
	bitbang_listener_qos_set(listener, true);
	bitbang_wait_refresh(&listener->bb->wait);
	bitbang_listener_update_cost(&listener->stamp_ns, bitbang_measure_clock_reads, NULL);
	bitbang_listener_update_cost(&listener->sample_ns, bitbang_measure_samples,
				     listener->rx ?: listener->tx);
	if (!listener->latency_ns)
		listener->latency_ns = bitbang_measure_quiet_latency(listener->bb);
	bitbang_listener_qos_set(listener, false);
}
EXPORT_SYMBOL_GPL(bitbang_listener_measure);

static void bitbang_listener_release(void *data)
{
	struct bitbang_listener *listener = data;

	bitbang_listener_stop(listener);
	bitbang_irq_free(&listener->irq, listener);
}

static void bitbang_listener_setup(struct bitbang *bb, struct bitbang_listener *listener)
{
	listener->bb = bb;
	listener->cpu = -1;
	listener->chosen = bitbang_default_backend();
	raw_spin_lock_init(&listener->lock);
	INIT_LIST_HEAD(&listener->node);
	ratelimit_default_init(&listener->log_limit);
	bitbang_listener_measure(listener);
}

/**
 * devm_bitbang_listener_init_input() - set up a listener on an input other than "rx-gpios"
 * @bb: the engine, which can have one listener
 * @listener: zeroed, except for the members that the controller sets. It is left stopped.
 * @input: a GPIO from devm_bitbang_gpio_get()
 *
 * Return: 0, or a negative error number whose reason has been logged.
 */
int devm_bitbang_listener_init_input(struct bitbang *bb, struct bitbang_listener *listener,
				     struct gpio_desc *input)
{
	int ret;

	listener->rx = input;
	bitbang_listener_setup(bb, listener);
	if (input) {
		ret = bitbang_irq_request(bb, &listener->irq, input, 0, bitbang_edge_interrupt,
					  listener);
		if (ret)
			return ret;
	}
	bb->listener = listener;

	return devm_add_action_or_reset(bb->dev, bitbang_listener_release, listener);
}
EXPORT_SYMBOL_GPL(devm_bitbang_listener_init_input);

/**
 * devm_bitbang_listener_init() - request "rx-gpios" and "tx-gpios", and set up a listener on them
 * @bb: the engine, which can have one listener
 * @listener: zeroed, except for the members that the controller sets. It is left stopped.
 * @needs_rx: "rx-gpios" is required. Otherwise either of the two lines is enough.
 *
 * Return: 0, or a negative error number whose reason has been logged.
 */
int devm_bitbang_listener_init(struct bitbang *bb, struct bitbang_listener *listener,
			       bool needs_rx)
{
	int ret = bitbang_gpio_get_pair(bb, &listener->rx, &listener->tx, listener->idle_level);

	if (ret)
		return ret;
	if (!listener->rx && needs_rx)
		return dev_err_probe(bb->dev, -ENOENT, "rx-gpios is missing\n");
	if (!listener->rx && !listener->tx)
		return dev_err_probe(bb->dev, -ENOENT, "tx-gpios or rx-gpios is needed\n");

	return devm_bitbang_listener_init_input(bb, listener, listener->rx);
}
EXPORT_SYMBOL_GPL(devm_bitbang_listener_init);

/**
 * devm_bitbang_monitor_init() - set up a listener that only records a line
 * @bb: the engine, which can have any number of monitors
 * @listener: zeroed, except for its ops. It is left stopped.
 * @line: a GPIO that cannot sleep
 * @borrowed: the GPIO belongs to another controller, so its interrupt must not be requested
 *
 * Return: 0, or a negative error number whose reason has been logged.
 */
int devm_bitbang_monitor_init(struct bitbang *bb, struct bitbang_listener *listener,
			      struct gpio_desc *line, bool borrowed)
{
	int ret;

	listener->monitor = true;
	listener->rx = line;
	listener->latency_ns = bb->quiet_latency_ns;
	bitbang_listener_setup(bb, listener);

	if (!borrowed && gpiod_get_direction(line) > 0 && gpiod_to_irq(line) >= 0) {
		ret = bitbang_irq_request(bb, &listener->irq, line, 0, bitbang_edge_interrupt,
					  listener);
		if (ret)
			return ret;
	}

	return devm_add_action_or_reset(bb->dev, bitbang_listener_release, listener);
}
EXPORT_SYMBOL_GPL(devm_bitbang_monitor_init);

/**
 * bitbang_monitor_interrupts() - check whether a monitor has its line's interrupt
 * @listener: the monitor
 *
 * Return: true if it has. It then gets an event for each interrupt, even if the level is unchanged.
 */
bool bitbang_monitor_interrupts(const struct bitbang_listener *listener)
{
	return listener->irq.number;
}
EXPORT_SYMBOL_GPL(bitbang_monitor_interrupts);

/**
 * bitbang_monitor_wake_ns() - get the time from an edge to a monitor's first sample after it
 * @listener: the monitor, during an event
 *
 * Return: that time, or 0 if the monitor is not woken by edge interrupts.
 */
u32 bitbang_monitor_wake_ns(const struct bitbang_listener *listener)
{
	if (!listener->backend->sleeps || !listener->irq.number)
		return 0;

	return fewwire_wake_ns(listener->sample_ns, listener->latency_ns);
}
EXPORT_SYMBOL_GPL(bitbang_monitor_wake_ns);
