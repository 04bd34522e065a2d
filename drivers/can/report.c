// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reports the events of the data link layer to the network stack, as frames, error frames and
 * statistics. An error frame here is SocketCAN's error message, not a frame on the bus. This code
 * runs in a work item, with interrupts enabled.
 */

#include <linux/can/error.h>
#include <linux/fewwire-compat.h>
#include <linux/ktime.h>

#include "can-gpio.h"

/*
 * The timestamp that rx-offload sorts by. The events are in bus order already, and rx-offload keeps
 * the order of skbs with equal timestamps.
 */
#define CAN_GPIO_IN_ORDER	0

static void can_gpio_set_timestamp(struct sk_buff *skb, const struct can_event *event)
{
	skb->tstamp = ktime_mono_to_real(event->time);
}

static void can_gpio_queue(struct can_gpio *cg, struct sk_buff *skb)
{
	if (can_rx_offload_queue_timestamp(&cg->offload, skb, CAN_GPIO_IN_ORDER)) {
		cg->can.dev->stats.rx_fifo_errors++;
		cg->can.dev->stats.rx_errors++;
	}
}

static void can_gpio_receive(struct can_gpio *cg, const struct can_event *event)
{
	struct net_device *ndev = cg->can.dev;
	struct can_frame *frame;
	struct sk_buff *skb;

	skb = alloc_can_skb(ndev, &frame);
	if (!skb) {
		ndev->stats.rx_dropped++;
		return;
	}

	can_frame_set_cc_len(frame, can_codec_unpack(&event->codec, frame), cg->can.ctrlmode);
	can_gpio_set_timestamp(skb, event);
	WRITE_ONCE(cg->rx_packets, cg->rx_packets + 1);
	if (!(frame->can_id & CAN_RTR_FLAG))
		WRITE_ONCE(cg->rx_bytes, cg->rx_bytes + frame->len);
	can_gpio_queue(cg, skb);
}

/* Queue a copy of the error frame @error. If @event is not NULL, add its error counters. */
static void can_gpio_queue_error(struct can_gpio *cg, const struct can_event *event,
				 const struct can_frame *error)
{
	struct can_frame *frame;
	struct sk_buff *skb;

	skb = alloc_can_err_skb(cg->can.dev, &frame);
	if (!skb)
		return;

	frame->can_id |= error->can_id;
	memcpy(frame->data, error->data, sizeof(frame->data));
	/* At bus-off, the transmit error counter does not fit into its byte. */
	if (event && event->tec < CAN_BUS_OFF_THRESHOLD) {
		frame->can_id |= CAN_ERR_CNT;
		frame->data[6] = event->tec;
		frame->data[7] = event->rec;
	}
	can_gpio_queue(cg, skb);
}

static void can_gpio_report_overflow(struct can_gpio *cg)
{
	can_gpio_queue_error(cg, NULL, &(struct can_frame){
		.can_id = CAN_ERR_CRTL,
		.data[1] = CAN_ERR_CRTL_RX_OVERFLOW,
	});
}

/* Report @frames that were not received because of a gap in the sampling. */
static void can_gpio_missed(struct can_gpio *cg, unsigned int frames)
{
	cg->can.dev->stats.rx_missed_errors += frames;
	cg->can.dev->stats.rx_errors += frames;
	/* The gap counts as one missed deadline. Its lateness and slack are unknown, so pass 0. */
	bitbang_count_miss(cg->bb, 0, 0);
	can_gpio_report_overflow(cg);
}

/* If @event ends an attempt to send, count that attempt in the engine's statistics. */
static void can_gpio_count_attempt(struct can_gpio *cg, const struct can_event *event, int result)
{
	if (event->sending)
		bitbang_count_attempt(cg->bb, cg->attempts++, result);
}

/* Queue the echo of a sent frame, and return the frame's data length. */
static unsigned int can_gpio_echo(struct can_gpio *cg, unsigned int slot,
				  const struct can_event *event)
{
	if (cg->can.echo_skb[slot])
		can_gpio_set_timestamp(cg->can.echo_skb[slot], event);

	return can_rx_offload_get_echo_skb_queue_timestamp(&cg->offload, slot, CAN_GPIO_IN_ORDER,
							   NULL);
}

/* Complete the oldest transmit request, which was sent or dropped, and wake the queue. */
static void can_gpio_tx_complete(struct can_gpio *cg, const struct can_event *event)
{
	unsigned int slot = cg->tx_done % CAN_LINK_REQUESTS;
	struct net_device *ndev = cg->can.dev;

	if (event->type == CAN_EVENT_SENT) {
		can_gpio_count_attempt(cg, event, 0);
		cg->tx_readback_failed = false;
		ndev->stats.tx_bytes += can_gpio_echo(cg, slot, event);
		ndev->stats.tx_packets++;
	} else {
		can_free_echo_skb(ndev, slot, NULL);
		ndev->stats.tx_aborted_errors++;
		ndev->stats.tx_dropped++;
	}

	cg->attempts = 0;
	/* Free the echo slot before can_gpio_xmit() can see that there is room. */
	smp_store_release(&cg->tx_done, cg->tx_done + 1);
	/* Either this sees the queue stopped, or can_gpio_xmit() sees the room. */
	smp_mb();
	if (netif_queue_stopped(ndev) && cg->can.state != CAN_STATE_BUS_OFF) {
		/* Check under the transmit lock, or can_gpio_xmit() could fill the slot again. */
		netif_tx_lock(ndev);
		if (!can_gpio_tx_full(cg))
			netif_wake_queue(ndev);
		netif_tx_unlock(ndev);
	}
}

static void can_gpio_bus_error(struct can_gpio *cg, const struct can_event *event)
{
	bool ack_error = event->location == CAN_ERR_PROT_LOC_ACK && event->sending;
	struct net_device_stats *stats = &cg->can.dev->stats;
	struct can_frame error = {
		.can_id = CAN_ERR_PROT | (ack_error ? CAN_ERR_ACK : 0),
		.data[2] = event->error,
		.data[3] = event->location,
	};

	if (!(event->error & CAN_ERR_PROT_OVERLOAD)) {
		error.can_id |= CAN_ERR_BUSERROR;
		cg->can.can_stats.bus_error++;
		bitbang_report_error(cg->bb);
		if (event->error & CAN_ERR_PROT_TX)
			stats->tx_errors++;
		else
			stats->rx_errors++;
		/* A CRC error has no CAN_ERR_PROT_* bit, unlike a stuff error in the CRC. */
		if (event->location == CAN_ERR_PROT_LOC_CRC_SEQ && !event->error)
			stats->rx_crc_errors++;
	}

	can_gpio_count_attempt(cg, event, ack_error ? -ENXIO : -EBADMSG);
	if (event->sending)
		cg->tx_readback_failed = event->location == CAN_ERR_PROT_LOC_SOF;
	if (cg->can.ctrlmode & CAN_CTRLMODE_BERR_REPORTING)
		can_gpio_queue_error(cg, event, &error);
}

static void can_gpio_arbitration_lost(struct can_gpio *cg, const struct can_event *event)
{
	cg->can.can_stats.arbitration_lost++;
	can_gpio_count_attempt(cg, event, -EAGAIN);
	if (cg->can.ctrlmode & CAN_CTRLMODE_BERR_REPORTING)
		can_gpio_queue_error(cg, NULL, &(struct can_frame){
			.can_id = CAN_ERR_LOSTARB,
			.data[0] = event->location,
		});
}

/* Update can-dev's error state from the error counters in @event. */
static void can_gpio_update_state(struct can_gpio *cg, const struct can_event *event)
{
	struct can_berr_counter counts = { .txerr = event->tec, .rxerr = event->rec };
	enum can_state tx_state, rx_state, old = cg->can.state;
	struct net_device *ndev = cg->can.dev;
	struct can_frame error = { };

	can_state_get_by_berr_counter(ndev, &counts, &tx_state, &rx_state);
	if (max(tx_state, rx_state) == old)
		return;

	can_change_state(ndev, &error, tx_state, rx_state);
	can_gpio_queue_error(cg, event, &error);
	if (tx_state == CAN_STATE_BUS_OFF) {
		netif_tx_disable(ndev);
		can_bus_off(ndev);
	} else if (old == CAN_STATE_BUS_OFF) {
		cg->attempts = 0;
		netif_wake_queue(ndev);
	}
}

static void can_gpio_report(struct can_gpio *cg, const struct can_event *event)
{
	switch (event->type) {
	case CAN_EVENT_RECEIVED:
		can_gpio_receive(cg, event);
		break;
	case CAN_EVENT_MISSED:
		can_gpio_missed(cg, event->frames);
		break;
	case CAN_EVENT_SENT:
	case CAN_EVENT_DROPPED:
		can_gpio_tx_complete(cg, event);
		break;
	case CAN_EVENT_ARB_LOST:
		can_gpio_arbitration_lost(cg, event);
		break;
	case CAN_EVENT_ERROR:
		can_gpio_bus_error(cg, event);
		break;
	case CAN_EVENT_LATE:
		bitbang_count_miss(cg->bb, event->late_ns, cg->wire.slack_ns);
		can_gpio_count_attempt(cg, event, -ETIME);
		break;
	}

	can_gpio_update_state(cg, event);
}

/*
 * Report what the event queue does not carry: overruns, wiring faults, and any change of the error
 * state whose event was dropped because the queue was full.
 */
static void can_gpio_poll_status(struct can_gpio *cg)
{
	struct can_link *link = &cg->wire.link;
	struct can_event now = { .tec = READ_ONCE(link->tec), .rec = READ_ONCE(link->rec) };
	unsigned int overruns = READ_ONCE(link->overruns) - cg->overruns;
	const char *fault = NULL;

	/*
	 * TEC and REC, read above, must be read before the queue is tested. Use them only if the
	 * queue is empty, since an older event would otherwise take the state back again.
	 */
	smp_rmb();
	if (kfifo_is_empty(&link->events))
		can_gpio_update_state(cg, &now);

	if (overruns) {
		cg->overruns += overruns;
		cg->can.dev->stats.rx_over_errors += overruns;
		cg->can.dev->stats.rx_errors += overruns;
		can_gpio_report_overflow(cg);
	}

	if (READ_ONCE(link->stuck))
		fault = "the bus stays dominant; check for a short, and the transceiver's supply";
	else if (cg->tx_readback_failed)
		fault = "our bits do not come back; check for a short, and the transceiver";
	bitbang_report_wiring(cg->bb, fault);
}

void can_gpio_work(struct work_struct *work)
{
	struct can_gpio *cg = container_of(work, struct can_gpio, work);
	struct can_event event;
	unsigned int i;

	/* netif_tx_lock() needs this on kernels where the work runs in a thread. */
	local_bh_disable();
	/* The loop can be bounded, because any later event queues the work again. */
	for (i = 0; i < CAN_LINK_EVENTS && kfifo_get(&cg->wire.link.events, &event); i++)
		can_gpio_report(cg, &event);
	can_gpio_poll_status(cg);
	can_rx_offload_irq_finish(&cg->offload);
	local_bh_enable();
}
