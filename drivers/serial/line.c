// SPDX-License-Identifier: GPL-2.0-only
/*
 * Connects a port's receiver and transmitter to the bitbang engine, as a listener.
 */

#include "serial-gpio.h"

/* The largest default interrupts-off budget. */
#define SERIAL_GPIO_MAX_BUDGET_US	2500U
/*
 * A batch of received characters ends after SERIAL_BATCH_NS, or once the line has been idle for
 * SERIAL_BATCH_PAUSE character times.
 */
#define SERIAL_BATCH_NS			NSEC_PER_MSEC
#define SERIAL_BATCH_PAUSE		4

#define listener_to_serial_gpio(l)	container_of(l, struct serial_gpio, listener)

/* Set the RS-485 driver enable as the transmitter asks. The caller holds the listener's lock. */
void serial_line_set_direction(struct serial_gpio *sg)
{
	sg->de_on = sg->tx.de_on;
	gpiod_set_value(sg->de_line, sg->de_on != sg->de_inverted);
	/* The receiver gets no events while the port sends. */
	if (sg->de_on && !sg->rx_during_tx)
		serial_rx_reset(&sg->rx);
}

/* Apply the transmitter's change of direction, if any, and count its @result. */
static void serial_line_tx_update(struct serial_gpio *sg, enum serial_tx_result result)
{
	if (sg->de_on != sg->tx.de_on)
		serial_line_set_direction(sg);
	if (result == SERIAL_TX_NO_RESULT)
		return;

	bitbang_count_attempt(sg->bb, 0, result == SERIAL_TX_SENT ? 0 : -ETIME);
	if (result == SERIAL_TX_MISTIMED) {
		WRITE_ONCE(sg->tx_mistimed, sg->tx_mistimed + 1);
		bitbang_count_miss(sg->bb, sg->tx.late_ns, serial_tx_slack_ns(&sg->tx));
	}
}

/*
 * Return whether the received characters should be passed to the tty layer now. Waking a reader can
 * delay the sampling enough to lose a character, so characters that follow each other closely are
 * passed on in batches.
 */
static bool serial_line_rx_batch_done(struct serial_gpio *sg, s64 now, struct bitbang_plan *plan)
{
	s64 frame_ns = sg->rx.format.frame_ns;

	if (sg->rx.queued != sg->batched) {
		sg->batched = sg->rx.queued;
		if (!sg->batch_end)
			sg->batch_end = now + SERIAL_BATCH_NS - frame_ns;
		sg->batch_due = min(sg->batch_end, now + SERIAL_BATCH_PAUSE * frame_ns);
	}
	if (!sg->batch_end)
		return false;
	if (now < sg->batch_due) {
		plan->timer = min(plan->timer, sg->batch_due);
		return false;
	}
	sg->batch_end = 0;

	return true;
}

/*
 * Return whether the work item must run: to refill the transmitter when it is half empty, or, if
 * there are no more bytes, to report that it has run empty.
 */
static bool serial_line_tx_needs_work(const struct serial_gpio *sg)
{
	unsigned int left = sg->tx.count - sg->tx.taken;

	return left == (sg->tx_more ? SERIAL_TX_BYTES / 2 : 0);
}

static void serial_line_event(struct bitbang_listener *listener, const struct bitbang_event *event,
			      struct bitbang_plan *plan)
{
	struct serial_gpio *sg = listener_to_serial_gpio(listener);
	struct serial_tx *tx = &sg->tx;
	unsigned int taken = tx->taken;

	serial_line_tx_update(sg, serial_tx_event(tx, event));
	if (sg->rx_enabled && (!sg->de_on || sg->rx_during_tx))
		serial_rx_event(&sg->rx, event, plan);

	plan->deliver = serial_line_rx_batch_done(sg, event->latest, plan) ||
			(tx->taken != taken && serial_line_tx_needs_work(sg));
	serial_tx_plan(tx, event->latest, plan);
}

static void serial_line_abort(struct bitbang_listener *listener, s64 now)
{
	struct serial_gpio *sg = listener_to_serial_gpio(listener);

	serial_line_tx_update(sg, serial_tx_abort(&sg->tx, now));
}

static void serial_line_deliver(struct bitbang_listener *listener)
{
	queue_work(system_bh_wq, &listener_to_serial_gpio(listener)->work);
}

static const struct bitbang_listener_ops serial_line_ops = {
	.event = serial_line_event,
	.abort = serial_line_abort,
	.deliver = serial_line_deliver,
};

static bitbang_limit_fn *serial_line_limit(bool rx_enabled)
{
	return rx_enabled ? serial_limit_bit_ns : serial_limit_tx_bit_ns;
}

/* Return the highest baud rate that this machine can do, with or without the receiver. */
unsigned int serial_line_max_baud(struct serial_gpio *sg, bool rx_enabled)
{
	u32 bit_ns = bitbang_listener_min_bit_ns(&sg->listener, serial_line_limit(rx_enabled));

	return NSEC_PER_SEC / bit_ns;
}

/* Start the listener with the timing of @format, or change the timing if it runs. May sleep. */
int serial_line_start(struct serial_gpio *sg, const struct serial_format *format, bool rx_enabled)
{
	struct bitbang_timing timing = {
		.bit_ns = format->bit_ns,
		.limit = serial_line_limit(rx_enabled),
		.max_latency_ns = U32_MAX,
		.max_lead_ns = U32_MAX,
		.hold_ns = (format->stop_bit - 1) * format->bit_ns,
		.budget_us = clamp_t(u32, 2 * format->frame_ns / NSEC_PER_USEC,
				     SERIAL_GPIO_BUDGET_US, SERIAL_GPIO_MAX_BUDGET_US),
	};

	/*
	 * The transmitter alone can wait between characters, so it sets no limits on latency. With
	 * the receiver, the engine must be able to sleep and wake within a character.
	 */
	if (rx_enabled) {
		timing.idle_resolution_ns = serial_resolution_ns(format);
		timing.max_latency_ns = serial_resolution_ns(format);
		timing.max_lead_ns = format->bit_ns;
	}

	return bitbang_listener_start(&sg->listener, &timing);
}

int serial_line_init(struct serial_gpio *sg)
{
	struct bitbang_listener *listener = &sg->listener;
	int ret;

	INIT_KFIFO(sg->rx.fifo);
	listener->ops = &serial_line_ops;
	listener->idle_level = true;
	ret = devm_bitbang_listener_init(sg->bb, listener, false);
	if (ret)
		return ret;

	/*
	 * A write cannot be measured without sending something. Assume that it takes as long as a
	 * read, since pins are seldom slower to write.
	 */
	sg->tx.access_ns = 2 * listener->sample_ns;
	if (serial_line_max_baud(sg, listener->rx) <= SERIAL_GPIO_MIN_BAUD)
		return dev_err_probe(sg->port.dev, -ERANGE,
				     "a timer takes %u ns and the GPIO %u, too long for any rate\n",
				     listener->latency_ns, listener->sample_ns);

	return 0;
}
