// SPDX-License-Identifier: GPL-2.0-only
/*
 * The AVC-LAN messages of a simulated Toyota head unit and CD changer.
 * Documentation/avclan.md says which of them have been recorded from real units.
 */

#include <linux/string.h>

#include "avclan.h"

#define SIM_AVCLAN_CHANGER	0x63

/* Queue a message for sending. It is dropped if the queue is full. */
static void sim_avclan_queue(struct sim_avclan *avclan, u16 slave, const u8 *data, u8 length)
{
	struct sim_avclan_message *message;

	if (avclan->waiting == SIM_AVCLAN_QUEUE)
		return;

	avclan->waiting++;
	message = &avclan->queue[avclan->queued++ % SIM_AVCLAN_QUEUE];
	message->header = (struct sim_iebus_header){
		.broadcast = slave == SIM_IEBUS_ALL_UNITS,
		.slave = slave,
		.control = SIM_IEBUS_DATA,
	};
	message->length = length;
	memcpy(message->data, data, length);
}

/* Return the oldest message that is waiting. The queue must not be empty. */
const struct sim_avclan_message *sim_avclan_next(const struct sim_avclan *avclan)
{
	return &avclan->queue[(avclan->queued - avclan->waiting) % SIM_AVCLAN_QUEUE];
}

static bool sim_avclan_has_prefix(const u8 *data, unsigned int length, const u8 start[4])
{
	return length >= 4 && !memcmp(data, start, 4);
}

static void sim_avclan_head_unit_receive(struct sim_avclan *avclan,
					 const struct sim_iebus_header *header, const u8 *data,
					 unsigned int length)
{
	static const u8 device_list[] = { 0x00, 0x01, 0x12, 0x10 };
	static const u8 listened_to[] = { 0x00, 0x01, 0x12, 0x12 };
	static const u8 listened_to_answer[] = { 0x00, 0x12, 0x01, 0x02 };
	static const u8 enabled[] = { 0x00, SIM_AVCLAN_CHANGER, 0x12, 0x52 };
	static const u8 in_use[] = { 0x12, 0x01, 0x45, SIM_AVCLAN_CHANGER };

	if (header->broadcast)
		return;

	if (sim_avclan_has_prefix(data, length, listened_to)) {
		sim_avclan_queue(avclan, header->master, listened_to_answer,
				 sizeof(listened_to_answer));
	} else if (sim_avclan_has_prefix(data, length, device_list) &&
		   memchr(data + sizeof(device_list), SIM_AVCLAN_CHANGER,
			  length - sizeof(device_list))) {
		avclan->changer = header->master;
		avclan->enabled = false;
	} else if (sim_avclan_has_prefix(data, length, enabled) && avclan->enable &&
		   header->master == avclan->changer) {
		avclan->enabled = true;
		sim_avclan_queue(avclan, SIM_IEBUS_ALL_UNITS, in_use, sizeof(in_use));
	}
}

/*
 * Handle a simctl value that stands for an action of the head unit's user: selecting or
 * deselecting the changer as the source, or pressing a button.
 */
void sim_avclan_changed(struct sim_avclan *avclan, const s32 *value)
{
	if (value == &avclan->enable && avclan->changer) {
		u8 request[] = { 0x00, 0x12, SIM_AVCLAN_CHANGER, *value ? 0x42 : 0x43, 0x01 };

		avclan->enabled = false;
		sim_avclan_queue(avclan, avclan->changer, request, sizeof(request));
	} else if (value == &avclan->button && avclan->enabled) {
		u8 press[] = { 0x00, 0x25, SIM_AVCLAN_CHANGER, *value };

		sim_avclan_queue(avclan, avclan->changer, press, sizeof(press));
	}
}

/* Answer a head unit's scan with a device list that contains a CD changer. */
static void sim_avclan_changer_receive(struct sim_avclan *avclan,
				       const struct sim_iebus_header *header, const u8 *data,
				       unsigned int length)
{
	static const u8 device_list[] = { 0x00, 0x01, 0x12, 0x10, SIM_AVCLAN_CHANGER };

	if (header->broadcast && length >= 3 && data[0] == 0x12 && data[1] == 0x01 &&
	    (data[2] == 0x00 || data[2] == 0x01))
		sim_avclan_queue(avclan, header->master, device_list, sizeof(device_list));
}

const struct sim_avclan_unit sim_avclan_head_unit = { .receive = sim_avclan_head_unit_receive };
const struct sim_avclan_unit sim_avclan_changer = { .receive = sim_avclan_changer_receive };
