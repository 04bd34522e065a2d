// SPDX-License-Identifier: GPL-2.0-only
/*
 * The setup and the settings of a simulated CAN link, including the jammer that the value
 * "destroy" turns on.
 */

#include <linux/container_of.h>
#include <linux/math64.h>
#include <linux/time64.h>

#include "can-link.h"

#define CAN_PER_MILLE		1000
#define CAN_PER_MILLION		1000000

/* Start or end the dominant pulse that corrupts another node's frame. */
static void can_jam(struct sim_event *event, s64 now)
{
	struct sim_can_link *link = container_of(event, struct sim_can_link, jam);
	s64 start = link->jam_at;

	link->jam_at = 0;
	if (!start) {
		sim_drive(&link->jammer, SIM_RELEASE);
		return;
	}

	sim_can_update(link, now);
	if (!link->destroy || link->transmitter || link->phase < SIM_CAN_START)
		return;

	link->destroy--;
	sim_drive(&link->jammer, SIM_LOW);
	sim_schedule(event, sim_can_round_up(start + (s64)link->destroy_length * link->bit));
}

static void can_set_timing(struct sim_can_link *link)
{
	u64 nominal = div_u64(SIM_CAN_TICKS(NSEC_PER_SEC), link->bitrate);
	u64 bit = div_u64(nominal * CAN_PER_MILLION, CAN_PER_MILLION + link->ppm);
	s32 jump = min3(link->sjw, link->sample_point, CAN_PER_MILLE - link->sample_point);

	link->bit = bit;
	link->sample_offset = div_u64(bit * link->sample_point, CAN_PER_MILLE);
	link->jump = div_u64(bit * jump, CAN_PER_MILLE);
	sim_can_set_tolerance(link);
}

/* Apply changed settings. A frame that is being sent is replaced only after this attempt. */
void sim_can_changed(struct sim_can_link *link, s64 now)
{
	can_set_timing(link);
	link->needs_refill = true;
	if (!link->sending)
		link->ops->refill(link);
	if (link->phase == SIM_CAN_START && !link->loaded)
		link->may_join = false;
	sim_can_update(link, now);
}

void sim_can_power_on(struct sim_can_link *link, s64 now)
{
	link->tec = 0;
	link->rec = 0;
	link->jam_at = 0;
	link->wake_at = SIM_CAN_NEVER;
	link->output = true;
	link->level = sim_level(&link->pin);
	link->sample = SIM_CAN_TICKS(now + 1);
	sim_can_integrate(link);
	sim_can_changed(link, now);
}

int sim_can_init(struct sim_can_link *link, struct sim_device *dev, const struct sim_can_ops *ops)
{
	int ret;

	ret = sim_pin_init(&link->pin, dev, sim_can_edge);
	if (ret)
		return ret;

	ret = sim_pin_init(&link->jammer, dev, NULL);
	if (ret)
		return ret;

	link->ops = ops;
	sim_event_init(&link->wake, dev, sim_can_wake);
	sim_event_init(&link->jam, dev, can_jam);
	sim_can_crc_init(link);

	link->bitrate = 125000;
	link->sample_point = 800;
	link->sjw = 200;
	link->ack = 1;
	link->destroy_bit = 20;
	link->destroy_length = 6;

	return 0;
}
