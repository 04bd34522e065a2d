// SPDX-License-Identifier: GPL-2.0-only
/*
 * The network interface's operations: configuring, starting, stopping and transmitting.
 */

#include <linux/delay.h>
#include <linux/ethtool.h>
#include <linux/fewwire-compat.h>
#include <linux/fewwire-limits.h>
#include <linux/phy/phy.h>

#include "can-gpio.h"

/* The time that a transceiver is given to leave standby. */
#define CAN_GPIO_WAKE_US	100
/* The longest frame, with the wait for bus idle before it and the flags after it. */
#define CAN_GPIO_FRAME_BITS	(CAN_MAX_BITS + 2 * CAN_IDLE_BITS)
/*
 * A budget that is shorter than a frame makes the engine enable interrupts within the frame. That
 * is allowed only if a bit lasts at least this many times the latency of an hrtimer.
 */
#define CAN_GPIO_LATENCIES_PER_BIT	10
/*
 * The engine may wake at most this many bits before the end of the intermission, so that threads
 * get the rest of the time between frames.
 */
#define CAN_GPIO_LEAD_BITS	3

/* The CAN clock is a nominal 1 GHz, so brp is in nanoseconds. brp_max allows for 5 kbit/s. */
static const struct can_bittiming_const can_gpio_bittiming = {
	.name = KBUILD_MODNAME,
	.tseg1_min = 2,
	.tseg1_max = 32,
	.tseg2_min = 1,
	.tseg2_max = 16,
	.sjw_max = 16,
	.brp_min = 1,
	.brp_max = 6250,
	.brp_inc = 1,
};

/* Set can-dev's highest bit rate to the lower of this machine's and the transceiver's. */
void can_gpio_update_bitrate_max(struct can_gpio *cg)
{
	struct fewwire_costs polled = {
		.read_ns = cg->listener.sample_ns,
		.stamp_ns = cg->listener.stamp_ns,
	};
	u32 bit_ns = can_limit_bit_ns(&polled);

	/*
	 * With several CPUs the back end can still change, so the limit is that of polling. The
	 * actual back end's limit is checked when the interface comes up.
	 */
	if (num_possible_cpus() == 1)
		bit_ns = bitbang_listener_min_bit_ns(&cg->listener, can_limit_bit_ns);

	cg->can.bitrate_max = min_not_zero(max_t(u32, NSEC_PER_SEC / bit_ns, 1),
					   cg->transceiver_max);
}

/* Reset the protocol with can-dev's bit timing and mode, and have the engine start sampling. */
static int can_gpio_start_listener(struct can_gpio *cg)
{
	const struct can_bittiming *bt = &cg->can.bittiming;
	struct bitbang_listener *listener = &cg->listener;
	u32 bit_ns = bt->brp * can_bit_time(bt);
	u32 frame_us = CAN_GPIO_FRAME_BITS * bit_ns / NSEC_PER_USEC;
	struct bitbang_timing timing = {
		.bit_ns = bit_ns,
		.limit = can_limit_bit_ns,
		.idle_resolution_ns = can_resolution_ns(bit_ns),
		.max_idle_gap_ns = CAN_VERIFIABLE_BITS * bit_ns,
		.max_latency_ns = can_resolution_ns(bit_ns),
		.max_lead_ns = CAN_GPIO_LEAD_BITS * bit_ns,
		.hold_ns = CAN_DOMINANT_BITS * bit_ns,
		.budget_us = clamp_t(u32, frame_us + frame_us / 8, CAN_GPIO_BUDGET_US,
				     BITBANG_MAX_FRAME_US),
	};

	if (bit_ns / CAN_GPIO_LATENCIES_PER_BIT < listener->latency_ns)
		timing.min_budget_us = frame_us;

	can_wire_init(&cg->wire, &(struct can_timing){
		.bit_ns = bit_ns,
		.sample_ns = bit_ns - bt->brp * bt->phase_seg2,
		.sjw_ns = bt->brp * bt->sjw,
		.read_ns = listener->sample_ns,
	}, cg->can.ctrlmode);
	listener->loopback = cg->can.ctrlmode & CAN_CTRLMODE_LOOPBACK;

	return bitbang_listener_start(listener, &timing);
}

/* Take the transceiver out of standby. Loopback mode does not use the transceiver. */
static int can_gpio_power_on(struct can_gpio *cg)
{
	int ret;

	if (cg->can.ctrlmode & CAN_CTRLMODE_LOOPBACK || (!cg->phy && !cg->standby.desc))
		return 0;

	ret = phy_power_on(cg->phy);
	if (ret)
		return ret;

	bitbang_pin_set(&cg->standby, false);
	fsleep(CAN_GPIO_WAKE_US);

	return 0;
}

static void can_gpio_power_off(struct can_gpio *cg)
{
	if (cg->can.ctrlmode & CAN_CTRLMODE_LOOPBACK)
		return;

	bitbang_pin_set(&cg->standby, true);
	phy_power_off(cg->phy);
}

/* Put the node on the bus, for ndo_open() and for resume. The caller holds the RTNL. */
int can_gpio_start(struct can_gpio *cg)
{
	struct net_device *ndev = cg->can.dev;
	int ret;

	bitbang_listener_measure(&cg->listener);
	can_gpio_update_bitrate_max(cg);

	ret = open_candev(ndev);
	if (ret)
		return ret;

	ret = can_gpio_power_on(cg);
	if (ret)
		goto close;

	cg->tx_done = 0;
	cg->attempts = 0;
	cg->overruns = 0;
	cg->tx_readback_failed = false;
	cg->can.state = CAN_STATE_ERROR_ACTIVE;
	bitbang_report_wiring(cg->bb, NULL);
	can_rx_offload_enable(&cg->offload);

	ret = can_gpio_start_listener(cg);
	if (ret)
		goto disable;

	netif_start_queue(ndev);

	return 0;

disable:
	can_rx_offload_disable(&cg->offload);
	cg->can.state = CAN_STATE_STOPPED;
	can_gpio_power_off(cg);
close:
	close_candev(ndev);

	return ret;
}

/* Take the node off the bus, if it is on it. The caller holds the RTNL. */
void can_gpio_stop(struct can_gpio *cg)
{
	if (cg->can.state == CAN_STATE_STOPPED)
		return;

	bitbang_listener_stop(&cg->listener);
	/*
	 * Deliver the queued frames, which have been acknowledged. Do so before the transmit queue
	 * is stopped, because the work may wake it.
	 */
	flush_work(&cg->work);
	napi_synchronize(&cg->offload.napi);
	can_rx_offload_disable(&cg->offload);
	netif_tx_disable(cg->can.dev);
	close_candev(cg->can.dev);
	can_gpio_power_off(cg);
	cg->can.state = CAN_STATE_STOPPED;
}

static int can_gpio_open(struct net_device *ndev)
{
	return can_gpio_start(netdev_priv(ndev));
}

static int can_gpio_close(struct net_device *ndev)
{
	can_gpio_stop(netdev_priv(ndev));

	return 0;
}

static netdev_tx_t can_gpio_xmit(struct sk_buff *skb, struct net_device *ndev)
{
	struct can_gpio *cg = netdev_priv(ndev);
	struct can_link *link = &cg->wire.link;
	struct can_frame frame;

	if (can_dev_dropped_skb(ndev, skb))
		return NETDEV_TX_OK;

	frame = *(struct can_frame *)skb->data;
	if (can_put_echo_skb(skb, ndev, link->head % CAN_LINK_REQUESTS, 0)) {
		ndev->stats.tx_dropped++;
		return NETDEV_TX_OK;
	}
	can_link_request(link, &frame, can_get_cc_dlc(&frame, cg->can.ctrlmode));

	if (can_gpio_tx_full(cg))
		netif_stop_queue(ndev);
	/* Pairs with the barrier in can_gpio_tx_complete(). */
	smp_mb();
	if (netif_queue_stopped(ndev) && !can_gpio_tx_full(cg))
		netif_start_queue(ndev);

	bitbang_listener_kick(&cg->listener);

	return NETDEV_TX_OK;
}

/*
 * Restart after bus-off. The state stays bus-off, and the transmit queue stays stopped, until the
 * link has also seen the recovery sequence.
 */
static int can_gpio_set_mode(struct net_device *ndev, enum can_mode mode)
{
	struct can_gpio *cg = netdev_priv(ndev);
	struct can_link *link = &cg->wire.link;

	if (mode != CAN_MODE_START)
		return -EOPNOTSUPP;

	netif_tx_lock_bh(ndev);
	scoped_guard(bitbang_listener, &cg->listener) {
		if (link->field == CAN_FIELD_BUS_OFF) {
			/* Drop all requests. can-dev has already freed their echo skbs. */
			link->tail = link->head;
			WRITE_ONCE(cg->tx_done, link->head);
			link->restart = true;
			bitbang_listener_kick(&cg->listener);
		}
	}
	netif_tx_unlock_bh(ndev);

	return 0;
}

static int can_gpio_get_berr_counter(const struct net_device *ndev, struct can_berr_counter *bec)
{
	const struct can_gpio *cg = netdev_priv(ndev);

	bec->txerr = READ_ONCE(cg->wire.link.tec);
	bec->rxerr = READ_ONCE(cg->wire.link.rec);

	return 0;
}

static void can_gpio_get_stats(struct net_device *ndev, struct rtnl_link_stats64 *stats)
{
	const struct can_gpio *cg = netdev_priv(ndev);

	netdev_stats_to_stats64(stats, &ndev->stats);
	stats->rx_packets = READ_ONCE(cg->rx_packets);
	stats->rx_bytes = READ_ONCE(cg->rx_bytes);
}

static const struct net_device_ops can_gpio_netdev_ops = {
	.ndo_open = can_gpio_open,
	.ndo_stop = can_gpio_close,
	.ndo_start_xmit = can_gpio_xmit,
	.ndo_get_stats64 = can_gpio_get_stats,
	FEWWIRE_CAN_MTU_OP
};

static const struct ethtool_ops can_gpio_ethtool_ops = {
	.get_ts_info = ethtool_op_get_ts_info,
};

/* Fill in the operations and capabilities. A node without a TX line is always listen-only. */
void can_gpio_setup(struct net_device *ndev)
{
	struct can_gpio *cg = netdev_priv(ndev);
	struct can_priv *can = &cg->can;

	ndev->netdev_ops = &can_gpio_netdev_ops;
	ndev->ethtool_ops = &can_gpio_ethtool_ops;
	ndev->flags |= IFF_ECHO;

	can->clock.freq = NSEC_PER_SEC;
	can->bittiming_const = &can_gpio_bittiming;
	can->do_set_mode = can_gpio_set_mode;
	can->do_get_berr_counter = can_gpio_get_berr_counter;
	can->ctrlmode_supported = CAN_CTRLMODE_BERR_REPORTING | CAN_CTRLMODE_CC_LEN8_DLC;
	if (cg->listener.tx)
		can->ctrlmode_supported |= CAN_CTRLMODE_LISTENONLY | CAN_CTRLMODE_LOOPBACK |
					   CAN_CTRLMODE_ONE_SHOT | CAN_CTRLMODE_PRESUME_ACK;
	else
		can->ctrlmode = CAN_CTRLMODE_LISTENONLY;
}
