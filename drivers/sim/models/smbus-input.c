// SPDX-License-Identifier: GPL-2.0-only
/*
 * The spike filter on a simulated chip's SCL or SDA input.
 */

#include <linux/container_of.h>

#include "smbus-wire.h"

static void smbus_input_settled(struct sim_event *event, s64 now)
{
	struct smbus_input *input = container_of(event, struct smbus_input, settled);

	input->level = !input->level;
	input->edge(&input->pin, now, input->level);
}

static void smbus_input_edge(struct sim_pin *pin, s64 now, bool level)
{
	struct smbus_input *input = container_of(pin, struct smbus_input, pin);

	if (level == input->level)
		sim_cancel(&input->settled);
	else
		sim_schedule(&input->settled, now + input->delay_ns);
}

/* Set up the filter. It has an event, so all of the device's pins must be connected first. */
void smbus_input_init(struct smbus_input *input)
{
	input->edge = input->pin.edge;
	sim_event_init(&input->settled, input->pin.dev, smbus_input_settled);
}

/* Restart from the net's level, and suppress pulses of up to @spike_ns. 0 turns the filter off. */
void smbus_input_reset(struct smbus_input *input, u32 spike_ns)
{
	sim_cancel(&input->settled);
	input->level = sim_level(&input->pin);
	input->delay_ns = spike_ns ? spike_ns + 1 : 0;
	input->pin.edge = spike_ns ? smbus_input_edge : input->edge;
}
