// SPDX-License-Identifier: GPL-2.0-only
/*
 * A simulated SPI device for testing controllers. Its mode and timing limits are simctl
 * values. It records the bits that it receives, and answers from a buffer or echoes its
 * input.
 */

#include <linux/bits.h>
#include <linux/container_of.h>
#include <linux/limits.h>
#include <linux/time64.h>

#include "models.h"
#include "spi-port.h"

#define PROBE_BYTES		4096
#define PROBE_BITS		(PROBE_BYTES * BITS_PER_BYTE)

#define PROBE_CPHA		BIT(0)
#define PROBE_CPOL		BIT(1)

struct probe {
	struct sim_spi_port port;

	bool sampling_level;
	bool receiving;
	bool sending;
	/* The value of @frame_bits at which a three-wire frame changes direction, or -1. */
	s32 turn;

	/* Settings and counters for simctl; see Documentation/models/spi.md. */
	s32 mode;
	s32 cs_high;
	s32 three_wire;
	s32 turn_after;
	s32 loopback;
	s32 received;
	s32 sent;
	s32 frames;
	s32 frame_bits;

	/* Both buffers hold bits in the order of the wire, from the top bit of each byte down. */
	struct {
		u8 received[PROBE_BYTES];
		u8 answer[PROBE_BYTES];
	} memory;
};

static void probe_send(struct probe *probe, s64 now)
{
	u32 at = (u32)probe->sent % PROBE_BITS;

	sim_spi_send(&probe->port, now,
		     probe->memory.answer[at / BITS_PER_BYTE] << at % BITS_PER_BYTE & 0x80);
}

/* Record a bit, by rewriting the current byte from port.in with zeros for the bits to come. */
static void probe_record(struct probe *probe)
{
	u32 at = probe->received++;

	if (at < PROBE_BITS)
		probe->memory.received[at / BITS_PER_BYTE] =
			probe->port.in << (~at % BITS_PER_BYTE);
}

/* Stop receiving, and answer on MOSI for the rest of a three-wire frame. */
static void probe_turn_around(struct probe *probe)
{
	probe->receiving = false;
	probe->sending = true;
	probe->port.out = &probe->port.mosi;
	sim_listen(&probe->port.mosi, false);
}

static void probe_shift_out(struct probe *probe, s64 now)
{
	if (unlikely(probe->frame_bits == probe->turn))
		probe_turn_around(probe);
	if (probe->sending)
		probe_send(probe, now);
}

static void probe_clock(struct sim_pin *pin, s64 now, bool level)
{
	struct probe *probe = container_of(pin, struct probe, port.sck);

	if (!sim_spi_clock(&probe->port, now))
		return;

	if (level != probe->sampling_level) {
		probe_shift_out(probe, now);
		return;
	}

	probe->frame_bits++;
	if (probe->sending)
		probe->sent++;
	if (probe->receiving) {
		sim_spi_sample(&probe->port, now);
		probe_record(probe);
	}
}

static void probe_echo(struct sim_pin *pin, s64 now, bool level)
{
	struct probe *probe = container_of(pin, struct probe, port.mosi);

	sim_spi_data_edge(pin, now, level);
	sim_spi_send(&probe->port, now, level);
}

static void probe_begin(struct probe *probe, s64 now)
{
	bool echo = probe->loopback && !probe->three_wire;

	probe->frames++;
	probe->frame_bits = 0;
	/* Modes 0 and 3 sample on the rising edge, and modes 1 and 2 on the falling edge. */
	probe->sampling_level = probe->mode == 0 || probe->mode == 3;
	probe->turn = probe->three_wire ? probe->turn_after : -1;
	probe->receiving = true;
	probe->sending = !probe->three_wire && !echo;
	probe->port.mosi.edge = echo ? probe_echo : sim_spi_data_edge;

	if (echo)
		sim_spi_send(&probe->port, now, probe->port.data);
	else if (!(probe->mode & PROBE_CPHA))
		probe_shift_out(probe, now);
}

static void probe_select(struct sim_pin *pin, s64 now, bool level)
{
	struct probe *probe = container_of(pin, struct probe, port.cs);

	if (level != probe->cs_high) {
		if (sim_spi_deselect(&probe->port, now))
			sim_spi_check_idle_level(&probe->port, now, probe->mode & PROBE_CPOL);
	} else if (sim_spi_select(&probe->port, now)) {
		probe_begin(probe, now);
	}
}

static void probe_power_on(struct sim_device *dev, s64 now)
{
	struct probe *probe = dev->state;

	sim_spi_power_on(&probe->port);
}

static int probe_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct probe *probe = dev->state;

	dev->memory = (u8 *)&probe->memory;
	dev->memory_size = sizeof(probe->memory);

	return sim_spi_init(&probe->port, dev, probe_select, probe_clock);
}

#define PROBE_TIME(name, member) \
	SIM_VALUE(name, struct probe, port.timing.member, 0, NSEC_PER_SEC)

static const struct sim_value probe_values[] = {
	SIM_VALUE("mode", struct probe, mode, 0, 3),
	SIM_VALUE("cs-high", struct probe, cs_high, 0, 1),
	SIM_VALUE("three-wire", struct probe, three_wire, 0, 1),
	SIM_VALUE("turn-after", struct probe, turn_after, 0, S32_MAX),
	SIM_VALUE("loopback", struct probe, loopback, 0, 1),
	PROBE_TIME("output-delay-ns", output_delay),
	PROBE_TIME("half-period-ns", half_period),
	PROBE_TIME("cs-setup-ns", cs_setup),
	PROBE_TIME("cs-hold-ns", cs_hold),
	PROBE_TIME("cs-inactive-ns", cs_inactive),
	PROBE_TIME("data-setup-ns", data_setup),
	PROBE_TIME("data-hold-ns", data_hold),
	SIM_COUNTER("heard", struct probe, received),
	SIM_COUNTER("sent", struct probe, sent),
	SIM_COUNTER("frames", struct probe, frames),
	SIM_COUNTER("frame-bits", struct probe, frame_bits),
	{ }
};

const struct sim_model sim_spi_probe_models[] = {
	{
		.compatible = "fewwire,sim-spi-probe",
		.size = sizeof(struct probe),
		.values = probe_values,
		.setup = probe_setup,
		.power_on = probe_power_on,
	},
	{ }
};
