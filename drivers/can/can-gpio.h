/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef CAN_GPIO_H
#define CAN_GPIO_H

#include <linux/bitbang-clock.h>
#include <linux/bitbang-watch.h>
#include <linux/can/dev.h>
#include <linux/netdevice.h>

#include "wire.h"

/**
 * struct can_gpio - a controller
 * @can: what can-dev keeps, which must come first
 * @bb: the engine
 * @watch: follows the receive line. Its lock guards @wire, but for the link's two queues.
 * @tx: the transmit line, or NULL
 * @standby: the transceiver's standby line, if it has one
 * @transceiver_max: the bit rate that firmware allows, or 0
 * @look_ns: the time of an access, from which the highest bit rate was worked out
 * @vigil_ms: for how long after a frame the timer watches the bus
 * @asleep: nothing but a kick would make the watch notice a request
 * @napi: passes the link's events on. The rest is its own.
 * @done: counts the requests whose end has been passed on
 * @attempts: that the oldest request has had
 * @overruns: as many of the link's as have been passed on
 * @unheard: our dominant bits do not come back
 * @wire: the protocol
 */
struct can_gpio {
	struct can_priv can;
	struct bitbang *bb;
	struct bitbang_watch watch;
	struct gpio_desc *tx;
	struct bitbang_pin standby;
	u32 transceiver_max;
	u32 look_ns;
	u32 vigil_ms;
	bool asleep;

	struct napi_struct napi;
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

/* gpio.c */
void can_gpio_measure(struct can_gpio *cg, struct can_timing *t);

/* netdev.c */
void can_gpio_setup(struct net_device *ndev);
int can_gpio_start(struct can_gpio *cg);
void can_gpio_stop(struct can_gpio *cg);

/* report.c */
int can_gpio_poll(struct napi_struct *napi, int budget);
void can_gpio_drain(struct can_gpio *cg);

#endif /* CAN_GPIO_H */
