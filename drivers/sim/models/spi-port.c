// SPDX-License-Identifier: GPL-2.0-only
/*
 * The four pins of a simulated SPI or Microwire chip, and the checks of their timing.
 */

#include <linux/container_of.h>

#include "spi-port.h"

/* Return true if @min_ns has passed since @since, or else report a violation of @rule. */
static bool sim_spi_check_time(struct sim_spi_port *port, s64 now, s64 since, s32 min_ns,
			       const char *rule)
{
	if (now - since >= min_ns)
		return true;

	sim_violation(port->cs.dev, now, rule, now - since);

	return false;
}

static s64 sim_spi_last_clock(const struct sim_spi_port *port)
{
	return port->next_clock_min - port->timing.half_period;
}

/* Report a clock edge that came too soon after the selection or the previous edge. */
void sim_spi_early_clock(struct sim_spi_port *port, s64 now)
{
	const char *rule = sim_level(&port->sck) ? "clock low too short" : "clock high too short";

	if (!port->clocked)
		sim_violation(port->cs.dev, now, "chip select set-up too short", now - port->cs_at);
	else
		sim_violation(port->cs.dev, now, rule, now - sim_spi_last_clock(port));

	port->next_clock_min = now + port->timing.half_period;
	port->clocked = true;
}

/* Report a data setup violation. The chip samples the level from before the change. */
void sim_spi_late_data(struct sim_spi_port *port, s64 now)
{
	sim_violation(port->cs.dev, now, "data set-up too short", now - port->data_at);
	port->in ^= 1;
}

/*
 * Handle an edge on the input. If it violates the hold time, the last sample changes to the
 * new level, which matters only if the chip has not used that bit yet.
 */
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

/*
 * Change the output after @delay. Only one change can be pending, so an earlier change that
 * is not yet due takes effect at once.
 */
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

/* Begin a frame. Returns false if the chip misses it, because it was deselected too briefly. */
bool sim_spi_select(struct sim_spi_port *port, s64 now)
{
	if (!sim_spi_check_time(port, now, port->cs_at, port->timing.cs_inactive,
				"chip select inactive too short"))
		return false;

	sim_spi_output(port, now, SIM_RELEASE, 0);
	port->out = &port->miso;
	port->clocked = false;
	port->began_high = sim_level(&port->sck);
	port->data = sim_level(&port->mosi);
	port->cs_at = now;
	port->next_clock_min = now + port->timing.cs_setup;
	sim_spi_listen(port, true);

	return true;
}

/* End a frame. Returns true if a frame was in progress and met the chip select hold time. */
bool sim_spi_deselect(struct sim_spi_port *port, s64 now)
{
	port->cs_at = now;
	if (!port->selected)
		return false;

	sim_spi_listen(port, false);
	/* Cancel a bit that has not reached the output yet. */
	sim_cancel(&port->output);
	port->next = port->out->drive;
	sim_spi_output(port, now, SIM_RELEASE, port->timing.output_disable);

	if (!port->clocked)
		return true;

	return sim_spi_check_time(port, now, sim_spi_last_clock(port), port->timing.cs_hold,
				  "chip select hold too short");
}

/* Check, at the end of a frame, that the clock was at @level at both edges of the chip select. */
void sim_spi_check_idle_level(struct sim_spi_port *port, s64 now, bool level)
{
	if (!port->clocked)
		return;

	if (port->began_high != level)
		sim_violation(port->cs.dev, now, "clock not at rest when selected", !level);
	if (sim_level(&port->sck) != level)
		sim_violation(port->cs.dev, now, "clock not at rest when deselected", !level);
}

/* Reset the port. A chip that is plugged in while selected waits for the next frame. */
void sim_spi_power_on(struct sim_spi_port *port)
{
	port->next = SIM_RELEASE;
	sim_spi_listen(port, false);
}

/* Connect the device's next four nets: chip select, clock, input and output. */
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
