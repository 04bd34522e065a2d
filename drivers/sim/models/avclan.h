/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The messages that a simulated AVC-LAN unit sends of its own accord. The unit is part of
 * an IEBus peer, which transmits them.
 */
#ifndef FEWWIRE_SIM_AVCLAN_H
#define FEWWIRE_SIM_AVCLAN_H

#include "iebus-link.h"

#define SIM_AVCLAN_QUEUE	8
#define SIM_AVCLAN_LENGTH_MAX	5

struct sim_avclan_message {
	struct sim_iebus_header header;
	u8 length;
	u8 data[SIM_AVCLAN_LENGTH_MAX];
};

struct sim_avclan {
	/*
	 * A ring of messages. @queued counts all that were ever added, and the last
	 * @waiting of them are still to be sent. The peer decrements @waiting as each
	 * message ends.
	 */
	struct sim_avclan_message queue[SIM_AVCLAN_QUEUE];
	u32 queued;
	s32 waiting;

	/* The simctl values of a head unit. */
	s32 changer, enable, enabled, button;
};

/**
 * struct sim_avclan_unit - a kind of unit
 * @receive: handles a complete message that the unit received as a slave
 */
struct sim_avclan_unit {
	void (*receive)(struct sim_avclan *avclan, const struct sim_iebus_header *header,
			const u8 *data, unsigned int length);
};

extern const struct sim_avclan_unit sim_avclan_head_unit, sim_avclan_changer;

const struct sim_avclan_message *sim_avclan_next(const struct sim_avclan *avclan);
void sim_avclan_changed(struct sim_avclan *avclan, const s32 *value);

#endif /* FEWWIRE_SIM_AVCLAN_H */
