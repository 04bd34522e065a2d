// SPDX-License-Identifier: GPL-2.0-only
/*
 * The controller as a network interface: its settings, starting, stopping and sending.
 */

#include <linux/delay.h>
#include <linux/ethtool.h>
#include <linux/fewwire-compat.h>
#include <linux/fewwire-limits.h>
#include <linux/phy/phy.h>

#include "can-gpio.h"

/* For a transceiver to leave standby. */
#define CAN_GPIO_WAKE_US	100
/* From the wait for an idle bus to the end of the flags after the longest frame. */
#define CAN_GPIO_FRAME_BITS	(CAN_MAX_BITS + 2 * CAN_IDLE_BITS)
/* An interrupt can be let in within a bit of this many times its latency. */
#define CAN_GPIO_LATENCIES_PER_BIT	10
/* At the end of a frame, threads get the CPU for all but so many of its recessive bits. */
#define CAN_GPIO_LEAD_BITS	3

/* The clock counts nanoseconds. The prescaler allows for 5 kbit/s. */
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

void can_gpio_update_limit(struct can_gpio *cg)
{
	struct fewwire_costs polled = { cg->listener.sample_ns, cg->listener.stamp_ns };
	u32 bit_ns = can_limit_bit_ns(&polled);

	/* With more CPUs, the back end may yet change. It is checked as the interface comes up. */
	if (num_possible_cpus() == 1)
		bit_ns = bitbang_listener_min_bit_ns(&cg->listener, can_limit_bit_ns);

	cg->can.bitrate_max = min_not_zero(max_t(u32, NSEC_PER_SEC / bit_ns, 1),
					   cg->transceiver_max);
}

static int can_gpio_listen(struct can_gpio *cg)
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

int can_gpio_start(struct can_gpio *cg)
{
	struct net_device *ndev = cg->can.dev;
	int ret;

	bitbang_listener_measure(&cg->listener);
	can_gpio_update_limit(cg);

	ret = open_candev(ndev);
	if (ret)
		return ret;

	ret = can_gpio_power_on(cg);
	if (ret)
		goto close;

	cg->done = 0;
	cg->attempts = 0;
	cg->overruns = 0;
	cg->unheard = false;
	cg->can.state = CAN_STATE_ERROR_ACTIVE;
	bitbang_report_wiring(cg->bb, NULL);
	can_rx_offload_enable(&cg->offload);

	ret = can_gpio_listen(cg);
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

void can_gpio_stop(struct can_gpio *cg)
{
	if (cg->can.state == CAN_STATE_STOPPED)
		return;

	bitbang_listener_stop(&cg->listener);
	/* Senders have been told that these frames arrived. The work may also wake the queue. */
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
	/* Pairs with the barrier in can_gpio_finish(). */
	smp_mb();
	if (netif_queue_stopped(ndev) && !can_gpio_tx_full(cg))
		netif_start_queue(ndev);

	bitbang_listener_kick(&cg->listener);

	return NETDEV_TX_OK;
}

/* The state stays bus-off, and the queue stopped, until the node has recovered by the rules. */
static int can_gpio_set_mode(struct net_device *ndev, enum can_mode mode)
{
	struct can_gpio *cg = netdev_priv(ndev);
	struct can_link *link = &cg->wire.link;

	if (mode != CAN_MODE_START)
		return -EOPNOTSUPP;

	netif_tx_lock_bh(ndev);
	scoped_guard(bitbang_listener, &cg->listener) {
		if (link->field == CAN_FIELD_OFF) {
			/* The caller has freed these requests' echoes. */
			link->tail = link->head;
			WRITE_ONCE(cg->done, link->head);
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
