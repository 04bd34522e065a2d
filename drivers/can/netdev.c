// SPDX-License-Identifier: GPL-2.0-only
/*
 * The controller as a network interface: its settings, starting, stopping and sending.
 */

#include <linux/delay.h>
#include <linux/ethtool.h>
#include <linux/fewwire-compat.h>

#include "can-gpio.h"

/* For a transceiver to leave standby. */
#define CAN_GPIO_WAKE_US	100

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

static int can_gpio_get_timing(struct can_gpio *cg, struct can_timing *t)
{
	const struct can_bittiming *bt = &cg->can.bittiming;

	t->bit_ns = bt->brp * can_bit_time(bt);
	t->sample_ns = t->bit_ns - bt->brp * bt->phase_seg2;
	t->sjw_ns = bt->brp * bt->sjw;
	can_gpio_measure(cg, t);

	if (bt->bitrate > cg->can.bitrate_max) {
		netdev_err(cg->can.dev, "%u bit/s is too fast; the highest is now %u\n",
			   bt->bitrate, cg->can.bitrate_max);
		return -ERANGE;
	}

	if (bitbang_burst_ns(cg->bb) < can_timing_least_budget(t)) {
		netdev_err(cg->can.dev, "at %u bit/s, max_irq_off_us must exceed a frame's %u\n",
			   bt->bitrate, can_timing_least_budget(t) / 1000);
		return -ERANGE;
	}

	return 0;
}

int can_gpio_start(struct can_gpio *cg)
{
	struct net_device *ndev = cg->can.dev;
	struct can_timing t;
	int ret;

	ret = can_gpio_get_timing(cg, &t) ?: open_candev(ndev);
	if (ret)
		return ret;

	if (cg->standby.desc && !(cg->can.ctrlmode & CAN_CTRLMODE_LOOPBACK)) {
		bitbang_pin_set(&cg->standby, false);
		fsleep(CAN_GPIO_WAKE_US);
	}

	can_wire_init(&cg->wire, &t, cg->can.ctrlmode);
	cg->done = 0;
	cg->attempts = 0;
	cg->overruns = 0;
	cg->unheard = false;
	cg->can.state = CAN_STATE_ERROR_ACTIVE;
	bitbang_report_wiring(cg->bb, NULL);

	napi_enable(&cg->napi);
	bitbang_watch_start(&cg->watch);
	netif_start_queue(ndev);

	return 0;
}

void can_gpio_stop(struct can_gpio *cg)
{
	if (cg->can.state == CAN_STATE_STOPPED)
		return;

	napi_disable(&cg->napi);
	bitbang_watch_stop(&cg->watch);
	/* This before the queue, which it could wake again. */
	can_gpio_drain(cg);
	netif_tx_disable(cg->can.dev);
	close_candev(cg->can.dev);
	bitbang_pin_set(&cg->standby, true);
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
	/* Pairs with the barriers in can_gpio_run() and can_gpio_finish(). */
	smp_mb();
	if (netif_queue_stopped(ndev) && !can_gpio_tx_full(cg))
		netif_start_queue(ndev);

	/* At other times the lock may be held for a whole frame. */
	if (READ_ONCE(cg->asleep)) {
		guard(bitbang_watch)(&cg->watch);
		bitbang_watch_kick(&cg->watch);
	}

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
	scoped_guard(bitbang_watch, &cg->watch) {
		if (link->field == CAN_FIELD_OFF) {
			/* The caller has freed these requests' echoes. */
			link->tail = link->head;
			WRITE_ONCE(cg->done, link->head);
			link->restart = true;
			bitbang_watch_kick(&cg->watch);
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

static const struct net_device_ops can_gpio_netdev_ops = {
	.ndo_open = can_gpio_open,
	.ndo_stop = can_gpio_close,
	.ndo_start_xmit = can_gpio_xmit,
	FEWWIRE_CAN_HWTS_OPS,
};

static const struct ethtool_ops can_gpio_ethtool_ops = {
	.get_ts_info = can_ethtool_op_get_ts_info_hwts,
};

void can_gpio_setup(struct net_device *ndev)
{
	struct can_gpio *cg = netdev_priv(ndev);
	struct can_priv *can = &cg->can;

	ndev->netdev_ops = &can_gpio_netdev_ops;
	ndev->ethtool_ops = &can_gpio_ethtool_ops;
	ndev->flags |= IFF_ECHO;
	netif_napi_add(ndev, &cg->napi, can_gpio_poll);

	can->clock.freq = NSEC_PER_SEC;
	can->bittiming_const = &can_gpio_bittiming;
	can->do_set_mode = can_gpio_set_mode;
	can->do_get_berr_counter = can_gpio_get_berr_counter;
	can->ctrlmode_supported = CAN_CTRLMODE_BERR_REPORTING | CAN_CTRLMODE_CC_LEN8_DLC;
	if (cg->tx)
		can->ctrlmode_supported |= CAN_CTRLMODE_LISTENONLY | CAN_CTRLMODE_LOOPBACK |
					   CAN_CTRLMODE_ONE_SHOT | CAN_CTRLMODE_PRESUME_ACK;
	else
		can->ctrlmode = CAN_CTRLMODE_LISTENONLY;
}
