// SPDX-License-Identifier: GPL-2.0-only
/*
 * An IEBus controller on two GPIO lines and a transceiver.
 */

#include <linux/bitbang-blackout.h>
#include <linux/bitbang-watch.h>
#include <linux/completion.h>
#include <linux/devm-helpers.h>
#include <linux/fewwire-limits.h>
#include <linux/kfifo.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/workqueue.h>

#include "wire.h"

/* Enough for the longest frame. */
#define IEBUS_GPIO_MAX_BUDGET_US	40000
/* However small the budget, the controller looks for this many bits at a time. */
#define IEBUS_GPIO_MIN_BITS		2
#define IEBUS_GPIO_FRAMES		32
#define IEBUS_GPIO_TIMEOUT		HZ
/* Frames lost to lateness, with no sound one between them, that are worth a line in the log. */
#define IEBUS_GPIO_HOPELESS		16

/* For each mode: enough to send as a slave. */
static const u32 iebus_gpio_budgets_us[] = { 2000, 500 };

/**
 * struct iebus_gpio - a controller. The watch's lock guards all that changes.
 * @dev: its device
 * @adap: its adapter
 * @bb: the engine
 * @watch: follows the receive line
 * @tx: the transmit line, or NULL
 * @driving: whether that is dominant
 * @config: what the core has asked for
 * @wire: the protocol
 * @tries: that the request has had
 * @retries: that it may have after the first
 * @outcome: of the request
 * @done: tells of it
 * @unheard: the request's pulses did not come back
 * @lost: a frame has been lost since the last that was queued
 * @missed: frames lost to lateness since the last sound one. It stays at its limit.
 * @warned: the log has told of that. Only @work touches it.
 * @frames: those that the core has yet to get
 * @work: passes them on
 */
struct iebus_gpio {
	struct device *dev;
	struct iebus_adapter *adap;
	struct bitbang *bb;
	struct bitbang_watch watch;
	struct gpio_desc *tx;
	bool driving;
	struct iebus_config config;
	struct iebus_wire wire;

	unsigned int tries;
	unsigned int retries;
	int outcome;
	struct completion done;
	bool unheard;

	bool lost;
	unsigned int missed;
	bool warned;
	DECLARE_KFIFO(frames, struct iebus_frame, IEBUS_GPIO_FRAMES);
	struct work_struct work;
};

#define link_to_gpio(l)	container_of(l, struct iebus_gpio, wire.link)

static void iebus_gpio_work(struct work_struct *work)
{
	struct iebus_gpio *ig = container_of(work, struct iebus_gpio, work);
	struct iebus_frame frame;

	bitbang_report_wiring(ig->bb, READ_ONCE(ig->wire.stuck) ?
			      "the line stays dominant; check for a short and the polarity" :
			      READ_ONCE(ig->unheard) ?
			      "our pulses do not come back; check the transceiver" : NULL);

	if (READ_ONCE(ig->missed) == IEBUS_GPIO_HOPELESS && !ig->warned) {
		ig->warned = true;
		dev_warn(ig->dev, "%u frames in a row were lost to lateness: raise max_irq_off_us, or this machine is too slow for mode %u\n",
			 IEBUS_GPIO_HOPELESS, READ_ONCE(ig->config.mode));
	}

	while (kfifo_get(&ig->frames, &frame)) {
		iebus_frame_received(ig->adap, &frame);
		if (frame.flags & IEBUS_FRAME_TAKEN)
			iebus_offer_taken(ig->adap, &frame);
	}
}

static void iebus_gpio_sent(struct iebus_link *link, int error)
{
	struct iebus_gpio *ig = link_to_gpio(link);

	bitbang_count_attempt(ig->bb, ig->tries, error);
	if (ig->unheard != (error == -EIO)) {
		WRITE_ONCE(ig->unheard, error == -EIO);
		queue_work(system_highpri_wq, &ig->work);
	}

	if (error == -EUSERS) {
		iebus_count(ig->adap, IEBUS_ARBITRATIONS_LOST);
		if (ig->tries++ < ig->retries)
			return;
	}

	link->request = NULL;
	ig->outcome = error;
	complete(&ig->done);
}

static void iebus_gpio_count_error(struct iebus_gpio *ig, int error)
{
	switch (error) {
	case -ETIME:
		iebus_count(ig->adap, IEBUS_MISSED_FRAMES);
		bitbang_count_miss(ig->bb, ig->wire.blind_ns, ig->wire.t[IEBUS_T_BLINK]);
		break;
	case -EILSEQ:
		iebus_count(ig->adap, IEBUS_PARITY_ERRORS);
		break;
	case -EPIPE:
		iebus_count(ig->adap, IEBUS_CUT_FRAMES);
		break;
	case -EBADMSG:
		iebus_count(ig->adap, IEBUS_TIMING_ERRORS);
		break;
	}
}

static void iebus_gpio_count_run(struct iebus_gpio *ig, int error)
{
	if (ig->missed == IEBUS_GPIO_HOPELESS || (error && error != -ETIME))
		return;

	WRITE_ONCE(ig->missed, error ? ig->missed + 1 : 0);
	if (ig->missed == IEBUS_GPIO_HOPELESS)
		queue_work(system_highpri_wq, &ig->work);
}

static void iebus_gpio_seen(struct iebus_link *link, const struct iebus_frame *seen, int error)
{
	struct iebus_gpio *ig = link_to_gpio(link);
	struct iebus_frame frame;

	iebus_gpio_count_error(ig, error);
	iebus_gpio_count_run(ig, error);
	if (!seen)
		return;

	/* Whoever sets the budget has agreed to what sound frames cost. */
	if (!error)
		bitbang_watch_excuse(ig->wire.seen - seen->timestamp_ns +
				     ig->wire.t[IEBUS_T_START_MAX]);

	if (seen->flags & (IEBUS_FRAME_FOR_US | IEBUS_FRAME_TAKEN) || (link->monitor && !error)) {
		frame = *seen;
		frame.flags |= ig->lost ? IEBUS_MSG_AFTER_LOSS : 0;
		ig->lost = !kfifo_put(&ig->frames, frame);
		if (ig->lost)
			iebus_count(ig->adap, IEBUS_OVERRUNS);
		queue_work(system_highpri_wq, &ig->work);
	}
	ig->lost |= !!error;
}

static const struct iebus_link_ops iebus_gpio_link_ops = {
	.sent = iebus_gpio_sent,
	.seen = iebus_gpio_seen,
};

static void iebus_gpio_drive(struct iebus_gpio *ig)
{
	if (ig->driving != ig->wire.drive) {
		ig->driving = ig->wire.drive;
		gpiod_set_value(ig->tx, ig->driving);
	}
}

static void iebus_gpio_run(struct bitbang_watch *watch, enum bitbang_cause cause, s64 now)
{
	struct iebus_gpio *ig = container_of(watch, struct iebus_gpio, watch);
	struct iebus_wire *wire = &ig->wire;
	s64 period_ns = wire->t[IEBUS_T_PERIOD];
	bool edge = cause == BITBANG_EDGE, stuck = wire->stuck, level;

	lockdep_assert_held(&watch->lock);

	if (cause == BITBANG_HALT) {
		iebus_wire_halt(wire, now);
		iebus_gpio_drive(ig);
		/* A whole frame may pass before the next look. */
		ig->lost = true;
		return;
	}

	wire->deadline = max(watch->deadline, now + IEBUS_GPIO_MIN_BITS * period_ns);
	wire->link.stations.mute = watch->deadline < now + IEBUS_SLAVE_SEND_BITS * period_ns;
	wire->link.stations.full = kfifo_is_full(&ig->frames);

	do {
		level = bitbang_watch_read(watch);
		iebus_wire_step(wire, ktime_get_ns(), level, edge);
		iebus_gpio_drive(ig);
		bitbang_rescue(wire->seen);
		edge = false;
	} while (!wire->rests);

	watch->wake = wire->wake;
	watch->edges = wire->edges;
	if (wire->stuck != stuck)
		queue_work(system_highpri_wq, &ig->work);
}

static int iebus_gpio_configure(void *priv, const struct iebus_config *config)
{
	struct iebus_gpio *ig = priv;
	struct iebus_link *link = &ig->wire.link;
	bool retime = config->mode != ig->config.mode || config->clock_hz != ig->config.clock_hz;
	bool listens = config->count || config->monitor;
	struct iebus_station *station;
	u16 address;

	if (config->count && !ig->tx)
		return -EOPNOTSUPP;
	if (!iebus_limit_holds(config->mode, ig->watch.read_ns, bitbang_stamp_ns(ig->bb))) {
		dev_err(ig->dev, "reading the GPIO takes %u ns and the clock %u, too long for mode %u\n",
			ig->watch.read_ns, bitbang_stamp_ns(ig->bb), config->mode);
		return -EDOM;
	}

	bitbang_follow_default(ig->bb, iebus_gpio_budgets_us[config->mode]);
	if (retime || !listens)
		bitbang_watch_stop(&ig->watch);

	scoped_guard(bitbang_watch, &ig->watch) {
		station = link->station;
		address = station ? station->address : IEBUS_NO_ADDRESS;
		iebus_stations_set(&link->stations, config);
		link->station = iebus_station_find(&link->stations, address);
		if (station && !link->station)
			iebus_gpio_run(&ig->watch, BITBANG_HALT, ktime_get_ns());

		iebus_wire_set_timing(&ig->wire, config->mode, config->clock_hz);
		link->monitor = config->monitor;
		ig->config = *config;
		ig->lost &= listens;
	}
	if (listens)
		bitbang_watch_start(&ig->watch);

	return 0;
}

static int iebus_gpio_send_frame(void *priv, struct iebus_frame *frame, unsigned int retries)
{
	struct iebus_gpio *ig = priv;
	struct iebus_link *link = &ig->wire.link;

	scoped_guard(bitbang_watch, &ig->watch) {
		reinit_completion(&ig->done);
		ig->tries = 0;
		ig->retries = retries;
		link->request = frame;
		/* Within a frame it will be noticed anyway. */
		if (ig->wire.edges)
			bitbang_watch_kick(&ig->watch);
	}

	if (wait_for_completion_timeout(&ig->done, IEBUS_GPIO_TIMEOUT))
		return ig->outcome;

	guard(bitbang_watch)(&ig->watch);

	if (link->request) {
		iebus_gpio_run(&ig->watch, BITBANG_HALT, ktime_get_ns());
		bitbang_watch_kick(&ig->watch);
	}
	if (link->request)
		iebus_gpio_sent(link, -EBUSY);

	return ig->outcome;
}

static int iebus_gpio_offer(void *priv, u16 address, const u8 *data, size_t len)
{
	struct iebus_gpio *ig = priv;
	struct iebus_link *link = &ig->wire.link;
	struct iebus_station *station;

	guard(bitbang_watch)(&ig->watch);

	station = iebus_station_find(&link->stations, address);
	if (station == link->station && link->field > IEBUS_FIELD_SLAVE && link->reply_len)
		return -EBUSY;

	return iebus_station_offer(station, data, len, ktime_get_ns());
}

static int iebus_gpio_get_lock(void *priv, u16 address)
{
	struct iebus_gpio *ig = priv;
	struct iebus_station *station;

	guard(bitbang_watch)(&ig->watch);

	station = iebus_station_find(&ig->wire.link.stations, address);

	return station->locked ? station->locker : -ENOENT;
}

static int iebus_gpio_unlock(void *priv, u16 address)
{
	struct iebus_gpio *ig = priv;

	guard(bitbang_watch)(&ig->watch);

	iebus_station_find(&ig->wire.link.stations, address)->locked = false;

	return 0;
}

static const struct iebus_adapter_ops iebus_gpio_ops = {
	.abilities = IEBUS_CAN_MONITOR,
	.max_addresses = IEBUS_MAX_OWN,
	.configure = iebus_gpio_configure,
	.send_frame = iebus_gpio_send_frame,
	.offer = iebus_gpio_offer,
	.get_lock = iebus_gpio_get_lock,
	.unlock = iebus_gpio_unlock,
};

static int iebus_gpio_get_lines(struct iebus_gpio *ig)
{
	int ret = devm_bitbang_watch_get_pair(ig->bb, &ig->watch, &ig->tx, false);

	if (!ret && !ig->watch.line)
		return dev_err_probe(ig->dev, -ENOENT, "rx-gpios is missing\n");

	return ret;
}

static int iebus_gpio_probe(struct platform_device *pdev)
{
	struct device *dev = &pdev->dev;
	struct iebus_config config;
	struct iebus_gpio *ig;
	int ret;

	ig = devm_kzalloc(dev, sizeof(*ig), GFP_KERNEL);
	if (!ig)
		return -ENOMEM;

	ret = iebus_config_from_firmware(dev, &config);
	if (ret)
		return ret;

	ig->bb = devm_bitbang_create_limited(dev, iebus_gpio_budgets_us[config.mode],
					     IEBUS_GPIO_MAX_BUDGET_US);
	if (IS_ERR(ig->bb))
		return PTR_ERR(ig->bb);

	ig->adap = devm_iebus_adapter_alloc(dev, &iebus_gpio_ops, ig);
	if (IS_ERR(ig->adap))
		return PTR_ERR(ig->adap);

	ig->dev = dev;
	ig->watch.run = iebus_gpio_run;
	ig->wire.link.ops = &iebus_gpio_link_ops;
	init_completion(&ig->done);
	INIT_KFIFO(ig->frames);
	platform_set_drvdata(pdev, ig);

	ret = iebus_gpio_get_lines(ig) ?: devm_work_autocancel(dev, &ig->work, iebus_gpio_work) ?:
	      devm_bitbang_watch_init(ig->bb, &ig->watch);
	if (ret)
		return ret;

	bitbang_watch_shorten_rests(&ig->watch);
	ig->wire.latency_ns = ig->watch.latency_ns;
	ig->wire.rest_ns = ig->watch.rest_ns;

	return devm_iebus_adapter_register(ig->adap);
}

static int iebus_gpio_suspend(struct device *dev)
{
	struct iebus_gpio *ig = dev_get_drvdata(dev);

	iebus_adapter_suspend(ig->adap);
	bitbang_watch_stop(&ig->watch);
	flush_work(&ig->work);

	/* The clock will stand still, so it cannot tell that a reader has given up. */
	scoped_guard(bitbang_watch, &ig->watch)
		iebus_stations_rewind(&ig->wire.link.stations);

	return 0;
}

static int iebus_gpio_resume(struct device *dev)
{
	struct iebus_gpio *ig = dev_get_drvdata(dev);

	iebus_adapter_resume(ig->adap);

	return 0;
}

static void iebus_gpio_shutdown(struct platform_device *pdev)
{
	iebus_gpio_suspend(&pdev->dev);
}

static DEFINE_SIMPLE_DEV_PM_OPS(iebus_gpio_pm, iebus_gpio_suspend, iebus_gpio_resume);

static const struct of_device_id iebus_gpio_of_match[] = {
	{ .compatible = "iebus-gpio" },
	{ }
};
MODULE_DEVICE_TABLE(of, iebus_gpio_of_match);

static struct platform_driver iebus_gpio_driver = {
	.driver = {
		.name = "iebus-gpio",
		.of_match_table = iebus_gpio_of_match,
		.dev_groups = bitbang_groups,
		.pm = pm_sleep_ptr(&iebus_gpio_pm),
	},
	.probe = iebus_gpio_probe,
	.shutdown = iebus_gpio_shutdown,
};
module_platform_driver(iebus_gpio_driver);

MODULE_DESCRIPTION("IEBus controller on GPIO lines");
MODULE_LICENSE("GPL");
