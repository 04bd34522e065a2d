/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The state of a CAN controller on GPIO lines, which the driver's upper files share.
 *
 * The driver has these layers, and each calls only those below it:
 *
 * - gpio.c is the platform driver.
 * - netdev.c and report.c connect the node to the network stack.
 * - wire.c does the bit timing. It turns the times of edges into bits.
 * - link.c, with fault.c and events.c, follows the rules of CAN bit by bit.
 * - codec.c encodes and decodes the fields of a frame.
 */
#ifndef CAN_GPIO_H
#define CAN_GPIO_H

#include <linux/bitbang-clock.h>
#include <linux/bitbang-listener.h>
#include <linux/can/dev.h>
#include <linux/can/rx-offload.h>
#include <linux/netdevice.h>
#include <linux/workqueue.h>

#include "wire.h"

/*
 * The smallest default interrupts-off budget. From 83.3 kbit/s up, it is enough for the longest
 * frame.
 */
#define CAN_GPIO_BUDGET_US	2500

/**
 * struct can_gpio - a CAN controller
 * @can: can-dev's state, which must come first
 * @bb: the controller's instance of the bitbang engine
 * @listener: samples RX and writes TX. Its lock protects @wire, except for the link's request and
 *	event queues, which are lockless.
 * @standby: the transceiver's standby line, if it has one
 * @phy: the transceiver as a PHY, or NULL
 * @transceiver_max: the highest bit rate that firmware allows, or 0 for no limit
 * @vigil_ms: the value of the sysfs file of that name, which has no effect
 * @offload: passes frames, echoes and error frames to the network stack in bus order
 * @rx_packets: the number of frames received. The netdev's own counter is not used, because
 *	@offload also counts echoes in it.
 * @rx_bytes: the number of data bytes in those frames
 * @work: reports the link's events. While the interface is up, it updates @tx_done, @attempts,
 *	@overruns and @tx_readback_failed.
 * @tx_done: the number of transmit requests whose completion has been reported
 * @attempts: how many attempts have been made to send the oldest request
 * @overruns: how many of the link's overruns have been reported
 * @tx_readback_failed: the last attempt to send failed because its start of frame did not show on
 *	RX
 * @wire: the state of the protocol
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
	unsigned int tx_done;
	unsigned int attempts;
	unsigned int overruns;
	bool tx_readback_failed;

	struct can_wire wire;
};

static inline bool can_gpio_tx_full(const struct can_gpio *cg)
{
	return READ_ONCE(cg->wire.link.head) - READ_ONCE(cg->tx_done) >= CAN_LINK_REQUESTS;
}

/* netdev.c */
void can_gpio_setup(struct net_device *ndev);
void can_gpio_update_bitrate_max(struct can_gpio *cg);
int can_gpio_start(struct can_gpio *cg);
void can_gpio_stop(struct can_gpio *cg);

/* report.c */
void can_gpio_work(struct work_struct *work);

#endif /* CAN_GPIO_H */
