// SPDX-License-Identifier: GPL-2.0-only
/*
 * Runs a port's receiver and transmitter on the engine's events.
 */

#include "serial-gpio.h"

#define SERIAL_GPIO_MAX_BUDGET_US	2500U
/* Received characters wait for this long at most, or for a pause of so many characters. */
#define SERIAL_BATCH_NS			NSEC_PER_MSEC
#define SERIAL_BATCH_PAUSE		4

#define listener_to_serial_gpio(l)	container_of(l, struct serial_gpio, listener)

/* Turn the RS-485 driver on or off, as the transmitter wants it. Under the listener's lock. */
void serial_line_set_direction(struct serial_gpio *sg)
{
	sg->driving = sg->tx.driving;
	gpiod_set_value(sg->de_line, sg->driving != sg->de_inverted);
	if (sg->driving && !sg->hears_itself)
		serial_rx_reset(&sg->rx);
}

static void serial_line_count(struct serial_gpio *sg, enum serial_tx_outcome outcome)
{
	if (sg->driving != sg->tx.driving)
		serial_line_set_direction(sg);
	if (outcome == SERIAL_TX_NOTHING)
		return;

	bitbang_count_attempt(sg->bb, 0, outcome == SERIAL_TX_SENT ? 0 : -ETIME);
	if (outcome == SERIAL_TX_MISTIMED) {
		WRITE_ONCE(sg->tx_mistimed, sg->tx_mistimed + 1);
		bitbang_count_miss(sg->bb, sg->tx.late_ns, serial_tx_slack_ns(&sg->tx));
	}
}

/* Waking a reader may cost a character, so those that follow each other closely go together. */
static bool serial_line_has_received(struct serial_gpio *sg, s64 now, struct bitbang_plan *plan)
{
	s64 frame_ns = sg->rx.format.frame_ns;

	if (sg->rx.emitted != sg->batched) {
		sg->batched = sg->rx.emitted;
		sg->batch_end = sg->batch_end ?: now + SERIAL_BATCH_NS - frame_ns;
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

static void serial_line_event(struct bitbang_listener *listener, const struct bitbang_event *event,
			      struct bitbang_plan *plan)
{
	struct serial_gpio *sg = listener_to_serial_gpio(listener);
	struct serial_tx *tx = &sg->tx;
	unsigned int taken = tx->taken;

	serial_line_count(sg, serial_tx_event(tx, event));
	if (sg->listening && (!sg->driving || sg->hears_itself))
		serial_rx_event(&sg->rx, event, plan);

	plan->deliver = serial_line_has_received(sg, event->latest, plan) ||
			(tx->taken != taken &&
			 tx->count - tx->taken == (sg->more ? SERIAL_TX_BYTES / 2 : 0));
	serial_tx_plan(tx, event->latest, plan);
}

static void serial_line_abort(struct bitbang_listener *listener, s64 now)
{
	struct serial_gpio *sg = listener_to_serial_gpio(listener);

	serial_line_count(sg, serial_tx_abort(&sg->tx, now));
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

static bitbang_limit_fn *serial_line_limit(bool listens)
{
	return listens ? serial_limit_bit_ns : serial_limit_tx_bit_ns;
}

unsigned int serial_line_max_baud(struct serial_gpio *sg, bool listens)
{
	u32 bit_ns = bitbang_listener_min_bit_ns(&sg->listener, serial_line_limit(listens));

	return NSEC_PER_SEC / bit_ns;
}

/* Start the port, or tell the engine of its new format. */
int serial_line_start(struct serial_gpio *sg, const struct serial_format *format, bool listens)
{
	struct bitbang_timing timing = {
		.bit_ns = format->bit_ns,
		.limit = serial_line_limit(listens),
		.max_latency_ns = U32_MAX,
		.max_lead_ns = U32_MAX,
		.hold_ns = (format->stop - 1) * format->bit_ns,
		.budget_us = clamp_t(u32, 2 * format->frame_ns / NSEC_PER_USEC,
				     SERIAL_GPIO_BUDGET_US, SERIAL_GPIO_MAX_BUDGET_US),
	};

	/* A transmitter can wait between characters, but a receiver must sleep within them. */
	if (listens) {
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

	INIT_KFIFO(sg->rx.events);
	listener->ops = &serial_line_ops;
	listener->idle_level = true;
	ret = devm_bitbang_listener_init(sg->bb, listener, false);
	if (ret)
		return ret;

	/* Writes cannot be timed without sending, and a pin is seldom slower to write than read. */
	sg->tx.access_ns = 2 * listener->sample_ns;
	if (serial_line_max_baud(sg, listener->rx) <= SERIAL_GPIO_MIN_BAUD)
		return dev_err_probe(sg->port.dev, -ERANGE,
				     "a timer takes %u ns and the GPIO %u, too long for any rate\n",
				     listener->latency_ns, listener->sample_ns);

	return 0;
}
