/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef CAN_GPIO_H
#define CAN_GPIO_H

#include <linux/bitbang-clock.h>
#include <linux/bitbang-listener.h>
#include <linux/can/dev.h>
#include <linux/can/rx-offload.h>
#include <linux/netdevice.h>
#include <linux/workqueue.h>

#include "wire.h"

/* The least default budget. It holds the longest frame from 83.3 kbit/s up. */
#define CAN_GPIO_BUDGET_US	2500

/**
 * struct can_gpio - a controller
 * @can: what can-dev keeps, which must come first
 * @bb: the engine
 * @listener: serves the lines. Its lock guards @wire, but for the link's two queues.
 * @standby: the transceiver's standby line, if it has one
 * @phy: or the transceiver as a PHY, or NULL
 * @transceiver_max: the bit rate that firmware allows, or 0
 * @vigil_ms: has no effect
 * @offload: takes frames, echoes and error frames to the network stack, in one order
 * @rx_packets: counts the frames alone, as @offload counts echoes as received too
 * @rx_bytes: and their bytes
 * @work: passes the link's events on. The rest is its own.
 * @done: counts the requests whose end has been passed on
 * @attempts: that the oldest request has had
 * @overruns: as many of the link's as have been passed on
 * @unheard: our dominant bits do not come back
 * @wire: the protocol
 */
struct can_gpio {
	struct can_priv can;
	struct bitbang *bb;
	struct bitbang_listener listener;
	struct bitbang_pin standby;
	struct phy *phy;
	u32 transceiver_max;
	u32 vigil_ms;

	struct can_rx_offload offload;
	unsigned long rx_packets;
	unsigned long rx_bytes;
	struct work_struct work;
	unsigned int done;
	unsigned int attempts;
	unsigned int overruns;
	bool unheard;

	struct can_wire wire;
};

static inline bool can_gpio_tx_full(const struct can_gpio *cg)
{
	return READ_ONCE(cg->wire.link.head) - READ_ONCE(cg->done) >= CAN_LINK_REQUESTS;
}

/* netdev.c */
void can_gpio_setup(struct net_device *ndev);
void can_gpio_update_limit(struct can_gpio *cg);
int can_gpio_start(struct can_gpio *cg);
void can_gpio_stop(struct can_gpio *cg);

/* report.c */
void can_gpio_work(struct work_struct *work);

#endif /* CAN_GPIO_H */
