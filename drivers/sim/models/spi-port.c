// SPDX-License-Identifier: GPL-2.0-only
/*
 * The four pins of an SPI or Microwire chip, and their timing.
 */

#include <linux/container_of.h>

#include "spi-port.h"

static bool sim_spi_lasted(struct sim_spi_port *port, s64 now, s64 since, s32 least,
			   const char *rule)
{
	if (now - since >= least)
		return true;

	sim_violation(port->cs.dev, now, rule, now - since);

	return false;
}

static s64 sim_spi_last_clock(const struct sim_spi_port *port)
{
	return port->clock_due - port->timing.half_period;
}

void sim_spi_early_clock(struct sim_spi_port *port, s64 now)
{
	const char *rule = sim_level(&port->sck) ? "clock low too short" : "clock high too short";

	if (!port->clocked)
		sim_violation(port->cs.dev, now, "chip select set-up too short", now - port->cs_at);
	else
		sim_violation(port->cs.dev, now, rule, now - sim_spi_last_clock(port));

	port->clock_due = now + port->timing.half_period;
	port->clocked = true;
}

/* The chip takes the level from before the change. */
void sim_spi_late_data(struct sim_spi_port *port, s64 now)
{
	sim_violation(port->cs.dev, now, "data set-up too short", now - port->data_at);
	port->in ^= 1;
}

/* After too short a hold the chip has the new level, unless it has used the bit already. */
void sim_spi_data_edge(struct sim_pin *pin, s64 now, bool level)
{
	struct sim_spi_port *port = container_of(pin, struct sim_spi_port, mosi);

	port->data = level;
	port->data_at = now;
	if (unlikely(now - port->sampled_at < port->timing.data_hold)) {
		port->in ^= 1;
		sim_violation(pin->dev, now, "data hold too short", now - port->sampled_at);
	}
}

static void sim_spi_output_due(struct sim_event *event, s64 now)
{
	struct sim_spi_port *port = container_of(event, struct sim_spi_port, output);

	sim_drive(port->out, port->next);
}

/* One change is under way at a time: an earlier one that is not yet due happens now. */
void sim_spi_output(struct sim_spi_port *port, s64 now, enum sim_drive drive, s32 delay)
{
	if (port->out->drive != port->next) {
		sim_cancel(&port->output);
		sim_drive(port->out, port->next);
	}

	port->next = drive;
	if (!delay)
		sim_drive(port->out, drive);
	else if (port->out->drive != drive)
		sim_schedule(&port->output, now + delay);
}

static void sim_spi_listen(struct sim_spi_port *port, bool selected)
{
	port->selected = selected;
	sim_listen(&port->sck, selected);
	sim_listen(&port->mosi, selected);
}

/* Begins a frame. Returns false if the chip misses it, because the last is too recent. */
bool sim_spi_select(struct sim_spi_port *port, s64 now)
{
	if (!sim_spi_lasted(port, now, port->cs_at, port->timing.cs_inactive,
			    "chip select inactive too short"))
		return false;

	sim_spi_output(port, now, SIM_RELEASE, 0);
	port->out = &port->miso;
	port->clocked = false;
	port->began_high = sim_level(&port->sck);
	port->data = sim_level(&port->mosi);
	port->cs_at = now;
	port->clock_due = now + port->timing.cs_setup;
	sim_spi_listen(port, true);

	return true;
}

/* Ends a frame. Returns whether there was one, and it was held long enough to act on. */
bool sim_spi_deselect(struct sim_spi_port *port, s64 now)
{
	port->cs_at = now;
	if (!port->selected)
		return false;

	sim_spi_listen(port, false);
	/* A bit that is still on its way never shows. */
	sim_cancel(&port->output);
	port->next = port->out->drive;
	sim_spi_output(port, now, SIM_RELEASE, port->timing.output_disable);

	return !port->clocked || sim_spi_lasted(port, now, sim_spi_last_clock(port),
						port->timing.cs_hold, "chip select hold too short");
}

/* At the end of a frame, for a chip that needs the clock at @level whenever its select moves. */
void sim_spi_check_rest(struct sim_spi_port *port, s64 now, bool level)
{
	if (!port->clocked)
		return;

	if (port->began_high != level)
		sim_violation(port->cs.dev, now, "clock not at rest when selected", !level);
	if (sim_level(&port->sck) != level)
		sim_violation(port->cs.dev, now, "clock not at rest when deselected", !level);
}

/* A chip that finds its select active waits for the next frame. */
void sim_spi_power_on(struct sim_spi_port *port)
{
	port->next = SIM_RELEASE;
	sim_spi_listen(port, false);
}

/* The device's nets are its chip select, the clock, its input and its output. */
int sim_spi_init(struct sim_spi_port *port, struct sim_device *dev,
		 void (*cs)(struct sim_pin *pin, s64 now, bool level),
		 void (*sck)(struct sim_pin *pin, s64 now, bool level))
{
	int ret;

	ret = sim_pin_init(&port->cs, dev, cs);
	if (ret)
		return ret;

	ret = sim_pin_init(&port->sck, dev, sck);
	if (ret)
		return ret;

	ret = sim_pin_init(&port->mosi, dev, sim_spi_data_edge);
	if (ret)
		return ret;

	ret = sim_pin_init(&port->miso, dev, NULL);
	if (ret)
		return ret;

	port->out = &port->miso;
	sim_event_init(&port->output, dev, sim_spi_output_due);

	return 0;
}
