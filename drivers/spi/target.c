// SPDX-License-Identifier: GPL-2.0-only
/*
 * An SPI target controller on GPIO lines.
 *
 * A message waits for the host's next frame, which lasts from selection to deselection. The
 * message succeeds if the frame has exactly as many clocks as the message has bits, and the
 * target met every deadline in it. This file connects the SPI core, the GPIO lines and a
 * bitbang listener to the state machine in target-wire.c.
 *
 * The listener samples the chip select through one of the engine's two back ends: "poll"
 * loops on a spare CPU, and "edge" sleeps until the chip select's interrupt.
 */

#include <linux/bitbang-listener.h>
#include <linux/completion.h>
#include <linux/devm-helpers.h>
#include <linux/fewwire-bus.h>
#include <linux/fewwire-compat.h>
#include <linux/fewwire-version.h>
#include <linux/log2.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/property.h>
#include <linux/slab.h>
#include <linux/spi/spi.h>

#include "pm.h"
#include "target-wire.h"

#define SPI_TARGET_DEFAULT_HZ	100000
/*
 * How long interrupts may stay off, unless the user sets max_irq_off_us. spi_target_budget_us()
 * raises this default for long frames.
 */
#define SPI_TARGET_BUDGET_US	2500
/* Starting a back end is slow, so the listener runs on for this long after a message. */
#define SPI_TARGET_STOP_DELAY	HZ
/*
 * The time from just before a clock edge until MISO is valid, counted in GPIO reads. It
 * covers two samples of up to four reads each (CS, SCK, MOSI and CS again), and the write to MISO.
 */
#define SPI_TARGET_EDGE_READS	10
/*
 * The host's set-up time must also cover this many wake-ups of the CPU. The edge back end
 * samples an inactive chip select from a timer, to bound the time at which the selection came,
 * and has to sleep between those samples.
 */
#define SPI_TARGET_SETUP_WAKES	3

/**
 * struct spi_target - an SPI target controller on GPIO lines
 * @bb: the bitbang engine
 * @listener: watches the chip select. Its lock protects @wire, @miso_action, @aborted and
 *	@closed.
 * @sck: the clock input
 * @mosi: data in, or NULL
 * @miso: data out. Optional.
 * @miso_action: the state that MISO is in
 * @wire: the state machine for the current message's frame
 * @setup_ns: the host's shortest time from selection to the first clock edge, or 0 if
 *	firmware does not give it
 * @aborted: the current message has been aborted, possibly before @wire was set up for it
 * @closed: messages are refused, because of a suspend, an unbind or a shutdown
 * @ended: completed when the frame in @wire may have ended
 * @stop_work: stops @listener when no message has come for a while
 */
struct spi_target {
	struct bitbang *bb;
	struct bitbang_listener listener;
	struct gpio_desc *sck;
	struct gpio_desc *mosi;
	struct bitbang_line miso;
	enum bitbang_action miso_action;
	struct spi_target_wire wire;
	u32 setup_ns;
	bool aborted;
	bool closed;
	struct completion ended;
	struct delayed_work stop_work;
};

/* Put MISO in the state that the state machine asks for. Return whether that changed it. */
static bool spi_target_update_miso(struct spi_target *target)
{
	if (target->wire.miso == target->miso_action || !target->miso.desc)
		return false;

	target->miso_action = target->wire.miso;
	bitbang_line_access(&target->miso, target->miso_action);

	return true;
}

/* Add the clock to a sample of the chip select, and MOSI too if the clock has changed. */
static void spi_target_read_inputs(struct spi_target *target, struct spi_target_sample *sample)
{
	sample->sck = gpiod_get_value(target->sck) > 0;
	if (sample->sck != target->wire.sck) {
		sample->mosi = gpiod_get_value(target->mosi) > 0;
		/*
		 * Check the chip select again: once inactive, SCK and MOSI may be for
		 * another target.
		 */
		sample->selected = gpiod_get_value(target->listener.rx) > 0;
	}
	sample->latest = ktime_get_ns();
}

/*
 * Handle one sample of the chip select. This runs under the listener's lock, with interrupts
 * off.
 */
static void spi_target_event(struct bitbang_listener *listener, const struct bitbang_event *event,
			     struct bitbang_plan *plan)
{
	struct spi_target *target = container_of(listener, struct spi_target, listener);
	struct spi_target_sample sample = {
		.earliest = event->earliest,
		.latest = event->latest,
		.selected = event->level,
	};
	struct spi_target_wire *wire = &target->wire;

	if (wire->state == SPI_TARGET_IDLE)
		return;

	if (sample.selected && wire->state != SPI_TARGET_WAIT_DESELECT)
		spi_target_read_inputs(target, &sample);
	spi_target_wire_sample(wire, &sample);
	if (spi_target_update_miso(target)) {
		/* A late write ends the frame, and MISO must then be released at once. */
		spi_target_wire_written(wire, ktime_get_ns());
		spi_target_update_miso(target);
	}

	spi_target_wire_plan(wire, plan);
	plan->deliver = wire->state == SPI_TARGET_IDLE;
	/*
	 * The engine throttles a listener that takes too much CPU time. Report the length of a
	 * valid frame, so that the time spent on that frame does not count against the listener.
	 */
	if (plan->deliver && !wire->status)
		plan->valid_ns = min_t(u64, spi_target_frame_ns(&wire->frame), U32_MAX);
}

static void spi_target_listener_abort(struct bitbang_listener *listener, s64 now)
{
	struct spi_target *target = container_of(listener, struct spi_target, listener);

	spi_target_wire_end(&target->wire, target->closed ? -ESHUTDOWN : -EINTR);
	spi_target_update_miso(target);
}

/* Wake the message's task. The engine calls this after an event has set plan->deliver. */
static void spi_target_deliver(struct bitbang_listener *listener)
{
	struct spi_target *target = container_of(listener, struct spi_target, listener);

	complete(&target->ended);
}

static const struct bitbang_listener_ops spi_target_ops = {
	.event = spi_target_event,
	.abort = spi_target_listener_abort,
	.deliver = spi_target_deliver,
};

static int spi_target_abort_message(struct spi_controller *ctlr)
{
	struct spi_target *target = spi_controller_get_devdata(ctlr);

	scoped_guard(bitbang_listener, &target->listener) {
		target->aborted = true;
		bitbang_listener_abort(&target->listener);
	}
	complete(&target->ended);

	return 0;
}

/*
 * Return the half period or set-up time that the host must have, if the target needs @ns. The
 * target relies on only three quarters of the times that speed_hz and spi-cs-setup-delay-ns
 * give (see spi_target_usable_ns()), so this adds a third.
 */
static u32 spi_target_host_ns(u32 ns)
{
	return ns + ns / 3;
}

/*
 * Return the shortest clock period that a back end can follow. @costs has the measured times
 * of its GPIO reads, clock readings and wake-ups.
 */
static u32 spi_target_limit_bit_ns(const struct fewwire_costs *costs)
{
	return 2 * spi_target_host_ns(fewwire_events_ns(costs, SPI_TARGET_EDGE_READS));
}

/* Return the shortest set-up time that a back end with these costs can follow. */
static u32 spi_target_limit_setup_ns(const struct fewwire_costs *costs)
{
	return spi_target_host_ns(fewwire_events_ns(costs, SPI_TARGET_EDGE_READS) +
				  SPI_TARGET_SETUP_WAKES * costs->wake_ns);
}

/*
 * Return the default interrupts-off budget for a frame: its length, and a quarter more for
 * a host that pauses between words. The budget is rounded up to a power of two because the
 * engine logs it, and should not log again for every new length of message.
 */
static u32 spi_target_budget_us(const struct spi_target_frame *frame)
{
	u64 us = div_u64(spi_target_frame_ns(frame), NSEC_PER_USEC);

	if (us + us / 4 <= SPI_TARGET_BUDGET_US)
		return SPI_TARGET_BUDGET_US;

	us = min_t(u64, us + us / 4, BITBANG_MAX_FRAME_US);

	return min_t(u32, roundup_pow_of_two((u32)us), BITBANG_MAX_FRAME_US);
}

/* Start the listener for a frame. Fail if its back end cannot follow the rate or set-up time. */
static int spi_target_start_listener(struct spi_target *target, struct device *dev,
				     const struct spi_target_frame *frame)
{
	u32 resolution_ns = spi_target_usable_ns(frame->setup_ns), least_ns;
	struct bitbang_timing timing = {
		.bit_ns = 2 * frame->half_ns,
		.limit = spi_target_limit_bit_ns,
		.idle_resolution_ns = resolution_ns,
		/* Wake at most this early for a sample, to leave time for sleep between samples. */
		.max_lead_ns = resolution_ns / 2,
		.budget_us = spi_target_budget_us(frame),
	};
	int ret;

	ret = bitbang_listener_start(&target->listener, &timing);
	if (ret)
		return ret;

	/* Despite its name, this evaluates any limit for the back end: here, the set-up time. */
	least_ns = bitbang_listener_min_bit_ns(&target->listener, spi_target_limit_setup_ns);
	if (frame->setup_ns >= least_ns)
		return 0;

	dev_err_ratelimited(dev, "the host must wait %u ns from the select to the clock; %s\n",
			    least_ns, "lower the rate, or give spi-cs-setup-delay-ns");

	return -ERANGE;
}

static void spi_target_stop_work(struct work_struct *work)
{
	struct spi_target *target = container_of(work, struct spi_target, stop_work.work);

	bitbang_listener_stop(&target->listener);
}

static bool spi_target_has_ended(struct spi_target *target)
{
	guard(bitbang_listener)(&target->listener);

	return target->wire.state == SPI_TARGET_IDLE;
}

/*
 * Wait for the host to clock @frame, and return the frame's status. A signal aborts the
 * wait. After this returns, the back end does not touch the frame's buffers again.
 */
static int spi_target_wait_for_frame(struct spi_controller *ctlr,
				     const struct spi_target_frame *frame)
{
	struct spi_target *target = spi_controller_get_devdata(ctlr);
	struct spi_target_wire *wire = &target->wire;

	reinit_completion(&target->ended);
	scoped_guard(bitbang_listener, &target->listener) {
		spi_target_wire_begin(wire, frame);
		if (target->closed)
			spi_target_wire_end(wire, -ESHUTDOWN);
		else if (target->aborted)
			spi_target_wire_end(wire, -EINTR);
	}
	bitbang_listener_kick(&target->listener);

	/* Check the state after each wake-up, which may be a late one for an earlier frame. */
	while (!spi_target_has_ended(target))
		if (wait_for_completion_interruptible(&target->ended))
			spi_target_abort_message(ctlr);

	if (wire->status == -ETIME)
		bitbang_count_miss(target->bb, wire->late_ns, 0);
	if (wire->status != -EINTR && wire->status != -ESHUTDOWN)
		bitbang_count_attempt(target->bb, 0, wire->status);

	return wire->status;
}

/*
 * Check a message, and set @frame's mode and timing from it. The host controls the chip
 * select and the delays, so cs_change and cs_off are refused and delays are ignored.
 */
static int spi_target_init_frame(struct spi_target *target, const struct spi_message *msg,
				 struct spi_target_frame *frame)
{
	const struct spi_transfer *xfer;
	u32 speed_hz = 1;

	list_for_each_entry(xfer, &msg->transfers, transfer_list) {
		if (xfer->cs_change || xfer->cs_off || (xfer->tx_buf && !target->miso.desc) ||
		    (xfer->rx_buf && !target->mosi))
			return -EINVAL;
		speed_hz = max(speed_hz, xfer->speed_hz);
	}

	frame->mode = msg->spi->mode;
	frame->half_ns = max((u32)NSEC_PER_SEC / 2 / speed_hz, 1U);
	frame->setup_ns = target->setup_ns ?: frame->half_ns;

	return msg->frame_length ? 0 : -EINVAL;
}

static int spi_target_exchange(struct spi_controller *ctlr, struct spi_message *msg)
{
	struct spi_target *target = spi_controller_get_devdata(ctlr);
	struct spi_target_frame frame;
	u8 *buffers;
	int ret;

	scoped_guard(bitbang_listener, &target->listener)
		target->aborted = false;

	ret = spi_target_init_frame(target, msg, &frame);
	if (ret)
		return ret;

	buffers = kvcalloc(2, msg->frame_length, GFP_KERNEL);
	if (!buffers)
		return -ENOMEM;

	frame.bits = spi_target_pack(msg, buffers);
	frame.tx = buffers;
	frame.rx = buffers + msg->frame_length;

	cancel_delayed_work_sync(&target->stop_work);
	ret = spi_target_start_listener(target, &msg->spi->dev, &frame);
	if (!ret)
		ret = spi_target_wait_for_frame(ctlr, &frame);
	schedule_delayed_work(&target->stop_work, SPI_TARGET_STOP_DELAY);

	if (!ret) {
		spi_target_unpack(msg, frame.rx);
		msg->actual_length = msg->frame_length;
	}
	kvfree(buffers);

	return ret;
}

static int spi_target_transfer_one_message(struct spi_controller *ctlr, struct spi_message *msg)
{
	msg->status = spi_target_exchange(ctlr, msg);
	spi_finalize_current_message(ctlr);

	return 0;
}

/* The SPI core reads neither spi-cs-setup-delay-ns nor spi-max-frequency for a target. */
static int spi_target_setup(struct spi_device *spi)
{
	struct spi_target *target = spi_controller_get_devdata(spi->controller);
	struct device *dev = &spi->dev;

	if (spi->mode & SPI_CS_HIGH && gpiod_is_active_low(target->listener.rx)) {
		dev_err(dev, "cs-gpios is active low\n");
		return -EINVAL;
	}

	/* The property may be absent. Only a malformed or too large value is refused. */
	target->setup_ns = 0;
	if (!fewwire_optional_u32(dev, "spi-cs-setup-delay-ns", 0, NSEC_PER_SEC,
				  &target->setup_ns)) {
		dev_err(dev, "spi-cs-setup-delay-ns must be at most a second\n");
		return -ERANGE;
	}

	if (!spi->max_speed_hz)
		device_property_read_u32(dev, "spi-max-frequency", &spi->max_speed_hz);
	if (!spi->max_speed_hz)
		spi->max_speed_hz = SPI_TARGET_DEFAULT_HZ;

	return 0;
}

static int spi_target_get_input(struct spi_target *target, const char *con_id,
				struct gpio_desc **desc)
{
	*desc = devm_bitbang_gpio_get(target->bb, con_id, GPIOD_IN);

	return PTR_ERR_OR_ZERO(*desc);
}

static int spi_target_get_lines(struct device *dev, struct spi_target *target)
{
	struct gpio_desc *select;
	int ret;

	ret = spi_target_get_input(target, "sck", &target->sck);
	if (ret)
		return ret;

	ret = spi_target_get_input(target, "mosi", &target->mosi);
	if (ret)
		return ret;

	ret = spi_target_get_input(target, "cs", &select);
	if (ret)
		return ret;

	if (gpiod_count(dev, "miso") > 0) {
		ret = devm_bitbang_line_get(target->bb, &target->miso, "miso");
		if (ret)
			return ret;
	}

	if (!target->sck || !select)
		return dev_err_probe(dev, -ENOENT, "needs sck-gpios and cs-gpios\n");
	if (!target->mosi && !target->miso.desc)
		return dev_err_probe(dev, -ENOENT, "needs mosi-gpios, miso-gpios or both\n");

	target->miso_action = BITBANG_RELEASE;
	target->listener.ops = &spi_target_ops;

	return devm_bitbang_listener_init_input(target->bb, &target->listener, select);
}

/*
 * Allocate the controller. Without CONFIG_SPI_SLAVE the SPI core supports only hosts, so
 * the controller registers as a host. Messages pass through the core in the same way, but
 * the core cannot abort them, and the device can come only from firmware.
 */
static struct spi_controller *spi_target_alloc(struct device *dev)
{
	if (IS_ENABLED(CONFIG_SPI_SLAVE))
		return devm_spi_alloc_target(dev, sizeof(struct spi_target));

	return devm_spi_alloc_host(dev, sizeof(struct spi_target));
}

static int spi_target_probe(struct platform_device *pdev)
{
	struct device *dev = &pdev->dev;
	struct spi_controller *ctlr;
	struct spi_target *target;
	u32 bit_ns;
	int ret;

	ctlr = spi_target_alloc(dev);
	if (!ctlr)
		return -ENOMEM;

	target = spi_controller_get_devdata(ctlr);
	init_completion(&target->ended);
	target->bb = devm_bitbang_create_limited(dev, SPI_TARGET_BUDGET_US, BITBANG_MAX_FRAME_US);
	if (IS_ERR(target->bb))
		return PTR_ERR(target->bb);

	ret = spi_target_get_lines(dev, target);
	if (ret)
		return ret;

	ret = devm_delayed_work_autocancel(dev, &target->stop_work, spi_target_stop_work);
	if (ret)
		return ret;

	device_set_node(&ctlr->dev, dev_fwnode(dev));
	ctlr->bus_num = pdev->id;
	ctlr->num_chipselect = 1;
	ctlr->mode_bits = SPI_MODE_X_MASK | SPI_CS_HIGH | SPI_LSB_FIRST;
	ctlr->bits_per_word_mask = SPI_BPW_RANGE_MASK(1, 32);
	ctlr->setup = spi_target_setup;
	ctlr->transfer_one_message = spi_target_transfer_one_message;
	ctlr->target_abort = spi_target_abort_message;
	platform_set_drvdata(pdev, ctlr);

	ret = devm_spi_register_controller(dev, ctlr);
	if (ret)
		return dev_err_probe(dev, ret, "cannot register\n");

	bit_ns = bitbang_listener_min_bit_ns(&target->listener, spi_target_limit_bit_ns);
	bitbang_log_probe(target->bb, "%s, a target up to %lu Hz", dev_name(&ctlr->dev),
			  NSEC_PER_SEC / bit_ns);

	return 0;
}

/*
 * Abort the current message and refuse new ones. A message can wait for the host forever,
 * so this must come before anything that waits for messages to end.
 */
static void spi_target_close(struct spi_controller *ctlr)
{
	struct spi_target *target = spi_controller_get_devdata(ctlr);

	scoped_guard(bitbang_listener, &target->listener)
		target->closed = true;
	spi_target_abort_message(ctlr);
}

static void spi_target_open(struct spi_controller *ctlr)
{
	struct spi_target *target = spi_controller_get_devdata(ctlr);

	guard(bitbang_listener)(&target->listener);

	target->closed = false;
}

static void spi_target_remove(struct platform_device *pdev)
{
	spi_target_close(platform_get_drvdata(pdev));
}

static int spi_target_suspend(struct device *dev)
{
	struct spi_controller *ctlr = dev_get_drvdata(dev);
	struct spi_target *target = spi_controller_get_devdata(ctlr);
	int ret;

	spi_target_close(ctlr);
	/* This helper stops the SPI core's message queue, for a target as for a host. */
	ret = spi_host_suspend(dev);
	if (ret) {
		spi_target_open(ctlr);
		return ret;
	}

	guard(mutex)(fewwire_spi_message_lock(ctlr));

	/* Stop the listener now instead of after SPI_TARGET_STOP_DELAY. */
	flush_delayed_work(&target->stop_work);

	return 0;
}

static int spi_target_resume(struct device *dev)
{
	spi_target_open(dev_get_drvdata(dev));

	return spi_host_resume(dev);
}

static DEFINE_SIMPLE_DEV_PM_OPS(spi_target_pm, spi_target_suspend, spi_target_resume);

static const struct of_device_id spi_target_of_match[] = {
	{ .compatible = "spi-target-gpio" },
	{ }
};
MODULE_DEVICE_TABLE(of, spi_target_of_match);

static struct platform_driver spi_target_driver = {
	.driver = {
		.name = "spi-target-gpio",
		.of_match_table = spi_target_of_match,
		.dev_groups = bitbang_groups,
		.pm = pm_sleep_ptr(&spi_target_pm),
	},
	.probe = spi_target_probe,
	/* This macro is .remove, or .remove_new before Linux 6.11. */
	.fewwire_platform_remove = spi_target_remove,
	.shutdown = spi_target_remove,
};
module_platform_driver(spi_target_driver);

MODULE_DESCRIPTION("SPI target controller on GPIO lines");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
