// SPDX-License-Identifier: GPL-2.0-only
/*
 * An IEBus controller driver for two GPIO lines and a transceiver.
 *
 * This file connects the IEBus core and the bitbang engine to the protocol, which has three
 * layers: wire.c for pulses, link.c for frames, and station.c for the rules of a slave. A station
 * is one of our addresses, and the request is the frame that we want to send as master.
 *
 * The engine's listener samples the input. The protocol runs in the listener's event(), under the
 * listener's lock, where it must not wake threads. It therefore only sets flags and fills a FIFO,
 * and deliver() acts on them later.
 */

#include <linux/bitbang-listener.h>
#include <linux/completion.h>
#include <linux/devm-helpers.h>
#include <linux/fewwire-limits.h>
#include <linux/fewwire-version.h>
#include <linux/kfifo.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/workqueue.h>

#include "wire.h"

/* The size of the FIFO of received frames. */
#define IEBUS_GPIO_FRAMES		32
/* How long a request may take, including its wait for the bus. */
#define IEBUS_GPIO_TIMEOUT		HZ
/* Warn once this many frames have been lost to lateness with no good frame between them. */
#define IEBUS_GPIO_WARN_MISSED		16

/* The default interrupts-off budget on a shared CPU for each mode, which fits the longest frame. */
static const u32 iebus_gpio_budgets_us[] = { 38000, 17000 };

/**
 * struct iebus_gpio - the driver's state. The listener's lock protects the members that change.
 * @dev: the platform device
 * @ctlr: the controller in the IEBus core
 * @bb: the bitbang engine
 * @listener: samples the input and drives the output
 * @config: the configuration from the core
 * @wire: the protocol's state
 * @tries: how often the current request has lost arbitration
 * @retries: how often the request may be retried after losing arbitration
 * @outcome: the result of the request
 * @finished: the request has ended, and deliver() must complete @done
 * @done: wakes the thread that made the request
 * @work_needed: deliver() must queue @work
 * @no_echo: the last request failed because our pulses did not appear on the input
 * @lost: a frame may have been lost since the last one that was put into @frames
 * @missed: the number of frames lost to lateness since the last good one. Once it has reached
 *	IEBUS_GPIO_WARN_MISSED, it stays there.
 * @warned: the warning about @missed has been logged. Only @work uses this.
 * @frames: the received frames that have not been passed to the core yet
 * @work: passes @frames to the core, and reports faults
 */
struct iebus_gpio {
	struct device *dev;
	struct iebus_controller *ctlr;
	struct bitbang *bb;
	struct bitbang_listener listener;
	struct iebus_config config;
	struct iebus_wire wire;

	unsigned int tries;
	unsigned int retries;
	int outcome;
	bool finished;
	struct completion done;
	bool work_needed;
	bool no_echo;

	bool lost;
	unsigned int missed;
	bool warned;
	DECLARE_KFIFO(frames, struct iebus_frame, IEBUS_GPIO_FRAMES);
	struct work_struct work;
};

#define link_to_gpio(l)		container_of(l, struct iebus_gpio, wire.link)
#define listener_to_gpio(l)	container_of(l, struct iebus_gpio, listener)

/* Return a description of the wiring fault, or NULL if there is none. */
static const char *iebus_gpio_wiring_fault(const struct iebus_gpio *ig)
{
	if (READ_ONCE(ig->wire.stuck))
		return "the line stays dominant; check for a short and the polarity";
	if (READ_ONCE(ig->no_echo))
		return "our pulses do not come back; check the transceiver";

	return NULL;
}

static void iebus_gpio_work(struct work_struct *work)
{
	struct iebus_gpio *ig = container_of(work, struct iebus_gpio, work);
	struct iebus_frame frame;

	bitbang_report_wiring(ig->bb, iebus_gpio_wiring_fault(ig));

	if (READ_ONCE(ig->missed) == IEBUS_GPIO_WARN_MISSED && !ig->warned) {
		ig->warned = true;
		dev_warn(ig->dev, "%u frames in a row were lost to lateness: raise max_irq_off_us, or this machine is too slow for mode %u\n",
			 IEBUS_GPIO_WARN_MISSED, READ_ONCE(ig->config.mode));
	}

	while (kfifo_get(&ig->frames, &frame)) {
		iebus_frame_received(ig->ctlr, &frame);
		if (frame.flags & IEBUS_FRAME_OFFER_TAKEN)
			iebus_offer_taken(ig->ctlr, &frame);
	}
}

/* End the request, or leave it pending for a retry if it has lost arbitration. */
static void iebus_gpio_tx_done(struct iebus_link *link, int error)
{
	struct iebus_gpio *ig = link_to_gpio(link);
	bool no_echo = error == -EIO;

	bitbang_count_attempt(ig->bb, ig->tries, error);
	if (ig->no_echo != no_echo) {
		WRITE_ONCE(ig->no_echo, no_echo);
		ig->work_needed = true;
	}

	if (error == -EUSERS) {
		iebus_count(ig->ctlr, IEBUS_ARBITRATIONS_LOST);
		if (ig->tries++ < ig->retries)
			return;
	}

	link->request = NULL;
	ig->outcome = error;
	ig->finished = true;
}

static void iebus_gpio_count_error(struct iebus_gpio *ig, int error)
{
	switch (error) {
	case -ETIME:
		iebus_count(ig->ctlr, IEBUS_MISSED_FRAMES);
		bitbang_count_miss(ig->bb, ig->wire.gap_ns, ig->wire.t[IEBUS_T_RESOLUTION]);
		break;
	case -EILSEQ:
		iebus_count(ig->ctlr, IEBUS_PARITY_ERRORS);
		bitbang_report_error(ig->bb);
		break;
	case -EPIPE:
		iebus_count(ig->ctlr, IEBUS_CUT_FRAMES);
		bitbang_report_error(ig->bb);
		break;
	case -EBADMSG:
		iebus_count(ig->ctlr, IEBUS_TIMING_ERRORS);
		bitbang_report_error(ig->bb);
		break;
	}
}

/* Count consecutive frames lost to lateness, for the warning. Other errors change nothing. */
static void iebus_gpio_count_missed(struct iebus_gpio *ig, int error)
{
	if (ig->missed == IEBUS_GPIO_WARN_MISSED || (error && error != -ETIME))
		return;

	WRITE_ONCE(ig->missed, error ? ig->missed + 1 : 0);
	if (ig->missed == IEBUS_GPIO_WARN_MISSED)
		ig->work_needed = true;
}

/* Count the frame's error, if any, and queue the frame if the core needs it. */
static void iebus_gpio_rx_done(struct iebus_link *link, const struct iebus_frame *frame, int error)
{
	struct iebus_gpio *ig = link_to_gpio(link);
	struct iebus_frame copy;

	iebus_gpio_count_error(ig, error);
	iebus_gpio_count_missed(ig, error);
	if (!frame)
		return;

	if (frame->flags & (IEBUS_FRAME_FOR_US | IEBUS_FRAME_OFFER_TAKEN) ||
	    (link->monitor && !error)) {
		copy = *frame;
		if (ig->lost)
			copy.flags |= IEBUS_MSG_AFTER_LOSS;
		ig->lost = !kfifo_put(&ig->frames, copy);
		if (ig->lost)
			iebus_count(ig->ctlr, IEBUS_OVERRUNS);
		ig->work_needed = true;
	}
	if (error)
		ig->lost = true;
}

static const struct iebus_link_ops iebus_gpio_link_ops = {
	.tx_done = iebus_gpio_tx_done,
	.rx_done = iebus_gpio_rx_done,
};

/* Update the reasons that a station may have to refuse a frame, and run the protocol. */
static void iebus_gpio_event(struct bitbang_listener *listener, const struct bitbang_event *event,
			     struct bitbang_plan *plan)
{
	struct iebus_gpio *ig = listener_to_gpio(listener);
	struct iebus_wire *wire = &ig->wire;
	bool was_stuck = wire->stuck;

	wire->link.stations.refuse_reads =
		bitbang_burst_ns(ig->bb) < IEBUS_SLAVE_SEND_BITS * wire->t[IEBUS_T_PERIOD];
	wire->link.stations.full = kfifo_is_full(&ig->frames);
	iebus_wire_event(wire, event, plan);

	if (wire->stuck != was_stuck)
		ig->work_needed = true;
	plan->deliver = ig->work_needed || ig->finished;
}

static void iebus_gpio_abort(struct bitbang_listener *listener, s64 now)
{
	struct iebus_gpio *ig = listener_to_gpio(listener);

	iebus_wire_abort(&ig->wire, now);
	/* A whole frame may pass before the next event. */
	ig->lost = true;
}

/* Queue the work and wake the sender, which event() cannot do itself. */
static void iebus_gpio_deliver(struct bitbang_listener *listener)
{
	struct iebus_gpio *ig = listener_to_gpio(listener);
	bool finished, work_needed;

	scoped_guard(bitbang_listener, listener) {
		finished = ig->finished;
		work_needed = ig->work_needed;
		ig->finished = false;
		ig->work_needed = false;
	}

	if (work_needed)
		queue_work(system_highpri_wq, &ig->work);
	if (finished)
		complete(&ig->done);
}

static const struct bitbang_listener_ops iebus_gpio_listener_ops = {
	.event = iebus_gpio_event,
	.abort = iebus_gpio_abort,
	.deliver = iebus_gpio_deliver,
};

/* Start the listener with the timing of the current mode and clock. */
static int iebus_gpio_listen(struct iebus_gpio *ig)
{
	const u32 *t = ig->wire.t;

	return bitbang_listener_start(&ig->listener, &(struct bitbang_timing){
		.bit_ns = t[IEBUS_T_PERIOD],
		.idle_resolution_ns = t[IEBUS_T_IDLE_RESOLUTION],
		/* To recognise a start bit, we must see more of it than the longest 0. */
		.max_latency_ns = t[IEBUS_T_START_MIN] - t[IEBUS_T_ZERO_MAX],
		.max_lead_ns = t[IEBUS_T_IDLE_RESOLUTION],
		.hold_ns = IEBUS_SLAVE_SEND_BITS * t[IEBUS_T_PERIOD],
		.budget_us = iebus_gpio_budgets_us[ig->config.mode],
	});
}

static int iebus_gpio_configure(void *priv, const struct iebus_config *config)
{
	struct iebus_gpio *ig = priv;
	struct iebus_link *link = &ig->wire.link;
	bool retime = config->mode != ig->config.mode || config->clock_hz != ig->config.clock_hz;
	bool listens = config->count || config->monitor;
	struct iebus_station *station;
	u16 address;

	/* Without a transmit pin we could not acknowledge an address. */
	if (config->count && !ig->listener.tx)
		return -EOPNOTSUPP;
	/* The engine has measured how long it takes to read the GPIO, and to read the clock. */
	if (!iebus_limit_holds(config->mode, ig->listener.sample_ns, ig->listener.stamp_ns)) {
		dev_err(ig->dev, "reading the GPIO takes %u ns and the clock %u, too long for mode %u\n",
			ig->listener.sample_ns, ig->listener.stamp_ns, config->mode);
		return -EDOM;
	}

	if (retime || !listens)
		bitbang_listener_stop(&ig->listener);

	scoped_guard(bitbang_listener, &ig->listener) {
		/*
		 * iebus_stations_set() moves the stations, so look up the slave of the current
		 * frame again. If its address has been removed, abort the frame.
		 */
		station = link->station;
		address = station ? station->address : IEBUS_NO_ADDRESS;
		iebus_stations_set(&link->stations, config);
		link->station = iebus_station_find(&link->stations, address);
		if (station && !link->station)
			bitbang_listener_abort(&ig->listener);

		if (retime)
			iebus_wire_set_timing(&ig->wire, config->mode, config->clock_hz);
		link->monitor = config->monitor;
		/* The next frame may be the rest of a broadcast that we ignored. */
		if (ig->config.no_reception && !config->no_reception)
			ig->lost = true;
		if (!listens)
			ig->lost = false;
		ig->config = *config;
	}

	return listens ? iebus_gpio_listen(ig) : 0;
}

static int iebus_gpio_send_frame(void *priv, struct iebus_frame *frame, unsigned int retries)
{
	struct iebus_gpio *ig = priv;
	struct iebus_link *link = &ig->wire.link;

	scoped_guard(bitbang_listener, &ig->listener) {
		ig->tries = 0;
		ig->retries = retries;
		link->request = frame;
	}
	bitbang_listener_kick(&ig->listener);

	if (wait_for_completion_timeout(&ig->done, IEBUS_GPIO_TIMEOUT))
		return ig->outcome;

	/* Cancel the request. The abort ends it if its frame has begun; if not, the bus is busy. */
	scoped_guard(bitbang_listener, &ig->listener) {
		if (link->request)
			bitbang_listener_abort(&ig->listener);
		if (link->request)
			iebus_gpio_tx_done(link, -EBUSY);
	}

	/*
	 * Each request completes ig->done exactly once, from here or from the back end. Consume
	 * that completion, or it would end the wait for the next request.
	 */
	iebus_gpio_deliver(&ig->listener);
	wait_for_completion(&ig->done);

	return ig->outcome;
}

static int iebus_gpio_offer(void *priv, u16 address, const u8 *data, size_t len)
{
	struct iebus_gpio *ig = priv;
	struct iebus_link *link = &ig->wire.link;
	struct iebus_station *station;

	guard(bitbang_listener)(&ig->listener);

	station = iebus_station_find(&link->stations, address);

	/* A master is reading from this station in the current frame. */
	if (station == link->station && link->field > IEBUS_FIELD_SLAVE && link->reply_len)
		return -EBUSY;

	return iebus_station_offer(station, data, len, ktime_get_ns());
}

static bool iebus_gpio_has_offer(void *priv, u16 address)
{
	struct iebus_gpio *ig = priv;

	guard(bitbang_listener)(&ig->listener);

	return iebus_station_find(&ig->wire.link.stations, address)->offer_len;
}

static int iebus_gpio_get_lock(void *priv, u16 address)
{
	struct iebus_gpio *ig = priv;
	struct iebus_station *station;

	guard(bitbang_listener)(&ig->listener);

	station = iebus_station_find(&ig->wire.link.stations, address);

	return station->locked ? station->lock_master : -ENOENT;
}

static int iebus_gpio_unlock(void *priv, u16 address)
{
	struct iebus_gpio *ig = priv;

	guard(bitbang_listener)(&ig->listener);

	iebus_station_find(&ig->wire.link.stations, address)->locked = false;

	return 0;
}

static const struct iebus_controller_ops iebus_gpio_ops = {
	.abilities = IEBUS_CAN_MONITOR,
	.max_addresses = IEBUS_MAX_OWN,
	.configure = iebus_gpio_configure,
	.send_frame = iebus_gpio_send_frame,
	.offer = iebus_gpio_offer,
	.has_offer = iebus_gpio_has_offer,
	.get_lock = iebus_gpio_get_lock,
	.unlock = iebus_gpio_unlock,
};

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
					     BITBANG_MAX_FRAME_US);
	if (IS_ERR(ig->bb))
		return PTR_ERR(ig->bb);

	ig->ctlr = devm_iebus_controller_alloc(dev, &iebus_gpio_ops, ig);
	if (IS_ERR(ig->ctlr))
		return PTR_ERR(ig->ctlr);

	ig->dev = dev;
	ig->listener.ops = &iebus_gpio_listener_ops;
	ig->wire.link.ops = &iebus_gpio_link_ops;
	init_completion(&ig->done);
	INIT_KFIFO(ig->frames);
	platform_set_drvdata(pdev, ig);

	ret = devm_work_autocancel(dev, &ig->work, iebus_gpio_work);
	if (ret)
		return ret;

	ret = devm_bitbang_listener_init(ig->bb, &ig->listener, true);
	if (ret)
		return ret;

	ret = devm_iebus_controller_add(ig->ctlr);
	if (ret)
		return ret;

	bitbang_log_probe(ig->bb, "%s, in mode %u", iebus_controller_name(ig->ctlr),
			  READ_ONCE(ig->config.mode));

	return 0;
}

static int iebus_gpio_suspend(struct device *dev)
{
	struct iebus_gpio *ig = dev_get_drvdata(dev);

	iebus_controller_suspend(ig->ctlr);
	bitbang_listener_stop(&ig->listener);
	flush_work(&ig->work);

	/* CLOCK_MONOTONIC stops during a suspend, so a partly read offer would not time out. */
	scoped_guard(bitbang_listener, &ig->listener)
		iebus_stations_rewind(&ig->wire.link.stations);

	return 0;
}

static int iebus_gpio_resume(struct device *dev)
{
	struct iebus_gpio *ig = dev_get_drvdata(dev);

	iebus_controller_resume(ig->ctlr);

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
MODULE_VERSION(FEWWIRE_VERSION);
