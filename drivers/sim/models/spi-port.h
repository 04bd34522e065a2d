/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The four pins of a simulated SPI or Microwire chip, and the checks of their timing.
 *
 * Each model has its own callbacks for the chip select and the clock, which call these
 * helpers. The helpers that run for every edge are inline. A frame is the time from
 * selection to deselection.
 */
#ifndef FEWWIRE_SIM_SPI_PORT_H
#define FEWWIRE_SIM_SPI_PORT_H

#include "../model.h"

/**
 * struct sim_spi_timing - a chip's timing, in ns
 * @half_period: minimum time between two clock edges
 * @cs_setup: minimum time from selection to the first clock edge
 * @cs_hold: minimum time from the last clock edge to deselection
 * @cs_inactive: minimum time from deselection to the next selection
 * @data_setup: minimum time from a change of the input to the sampling edge
 * @data_hold: minimum time from the sampling edge to a change of the input
 * @output_delay: from a clock edge to the change of the output
 * @output_disable: from deselection to the release of the output
 */
struct sim_spi_timing {
	s32 half_period;
	s32 cs_setup;
	s32 cs_hold;
	s32 cs_inactive;
	s32 data_setup;
	s32 data_hold;
	s32 output_delay;
	s32 output_disable;
};

/**
 * struct sim_spi_port - a chip's side of the bus
 * @cs: the chip select
 * @sck: the clock, whose edge callback runs only while the chip is selected
 * @mosi: the input, whose edge callback runs only while the chip is selected
 * @miso: the output
 * @out: the pin that the chip answers on, which is reset to @miso at each selection
 * @timing: the chip's timing, which the model sets
 * @output: drives @next onto @out after the output delay
 * @next: what @out drives, or will drive once @output has fired
 * @selected: a frame is in progress
 * @clocked: the frame has had a clock edge
 * @began_high: the clock's level when the frame began
 * @data: the input's level
 * @in: the bits sampled, with the latest in bit 0
 * @cs_at: the time of the last selection or deselection
 * @next_clock_min: the earliest time for the next clock edge
 * @data_at: the time of the input's last change
 * @sampled_at: the time of the last sample
 */
struct sim_spi_port {
	struct sim_pin cs;
	struct sim_pin sck;
	struct sim_pin mosi;
	struct sim_pin miso;
	struct sim_pin *out;
	struct sim_spi_timing timing;
	struct sim_event output;
	enum sim_drive next;
	bool selected;
	bool clocked;
	bool began_high;
	bool data;
	u64 in;
	s64 cs_at;
	s64 next_clock_min;
	s64 data_at;
	s64 sampled_at;
};

int sim_spi_init(struct sim_spi_port *port, struct sim_device *dev,
		 void (*cs)(struct sim_pin *pin, s64 now, bool level),
		 void (*sck)(struct sim_pin *pin, s64 now, bool level));
void sim_spi_power_on(struct sim_spi_port *port);
bool sim_spi_select(struct sim_spi_port *port, s64 now);
bool sim_spi_deselect(struct sim_spi_port *port, s64 now);
void sim_spi_check_idle_level(struct sim_spi_port *port, s64 now, bool level);
void sim_spi_data_edge(struct sim_pin *pin, s64 now, bool level);
void sim_spi_output(struct sim_spi_port *port, s64 now, enum sim_drive drive, s32 delay);
void sim_spi_early_clock(struct sim_spi_port *port, s64 now);
void sim_spi_late_data(struct sim_spi_port *port, s64 now);

/* Check the timing of a clock edge. Returns false if it is too early, and must be ignored. */
static inline bool sim_spi_clock(struct sim_spi_port *port, s64 now)
{
	if (unlikely(now < port->next_clock_min)) {
		sim_spi_early_clock(port, now);
		return false;
	}
	port->next_clock_min = now + port->timing.half_period;
	port->clocked = true;

	return true;
}

/* Sample the input, and shift the bit into port->in. */
static inline void sim_spi_sample(struct sim_spi_port *port, s64 now)
{
	port->in = port->in << 1 | port->data;
	port->sampled_at = now;
	if (unlikely(now - port->data_at < port->timing.data_setup))
		sim_spi_late_data(port, now);
}

/* Drive a bit onto the output, after the output delay. */
static inline void sim_spi_send(struct sim_spi_port *port, s64 now, bool bit)
{
	enum sim_drive drive = bit ? SIM_HIGH : SIM_LOW;

	if (drive != port->next)
		sim_spi_output(port, now, drive, port->timing.output_delay);
}

#endif /* FEWWIRE_SIM_SPI_PORT_H */
