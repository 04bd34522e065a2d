// SPDX-License-Identifier: GPL-2.0-only
/*
 * The bit layer of a simulated IEBus unit: it sends pulses, and checks and decodes their
 * timing.
 *
 * The master starts every bit with a rising edge. The unit that sends a 0 keeps the bus
 * dominant for longer than for a 1, so a bit is decoded from its width at the falling edge.
 */

#include <linux/kernel.h>
#include <linux/math64.h>
#include <linux/minmax.h>

#include "iebus-link.h"

/* The crystal frequency for which sim_iebus_timings[] is given. */
#define SIM_IEBUS_TABLE_KHZ	6290

/*
 * The bit periods come from the data sheet. The pulse widths of mode 1 are those of Toyota
 * units, and those of mode 0 are scaled from them. The start bit and the gap make up what
 * remains of the data sheet's time up to the first data field, after 44 bits. That
 * remainder is about the same in both modes, so they are not scaled.
 */
static const struct sim_iebus_timing sim_iebus_timings[SIM_IEBUS_MODES] = {
	{
		.start = 171000, .start_min = 160000, .start_max = 200000,
		.start_pause = 63600, .start_pause_min = 10000,
		.one = 81400, .one_min = 62000, .one_max = 97000,
		.zero = 128000, .zero_min = 112000, .zero_max = 147000,
		.bit = 151670, .bit_min = 136000, .bit_max = 1820000,
		.gap = 84000,
		.frame_bytes = 16,
	}, {
		.start = 171000, .start_min = 160000, .start_max = 200000,
		.start_pause = 19000, .start_pause_min = 10000,
		.one = 21000, .one_min = 16000, .one_max = 25000,
		.zero = 33000, .zero_min = 29000, .zero_max = 38000,
		.bit = 39110, .bit_min = 35000, .bit_max = 469000,
		.gap = 84000,
		.frame_bytes = 32,
	},
};

/* Compute the timing of both modes for a crystal that runs @ppm too fast. */
void sim_iebus_scale(struct sim_iebus_timing timings[SIM_IEBUS_MODES], u32 crystal_khz, s32 ppm)
{
	u32 hz = div_u64((u64)crystal_khz * (1000000 + ppm), 1000);
	unsigned int mode, i;

	for (mode = 0; mode < SIM_IEBUS_MODES; mode++) {
		struct sim_iebus_timing *t = &timings[mode];
		u32 *const times[] = {
			&t->start, &t->start_min, &t->start_max, &t->start_pause,
			&t->start_pause_min, &t->one, &t->one_min, &t->one_max, &t->zero,
			&t->zero_min, &t->zero_max, &t->bit, &t->bit_min, &t->bit_max, &t->gap,
		};

		*t = sim_iebus_timings[mode];
		for (i = 0; i < ARRAY_SIZE(times); i++)
			*times[i] = div_u64(*times[i] * 1000ULL * SIM_IEBUS_TABLE_KHZ, hz);
	}
}

/* Abort a frame whose next bit has timed out, or send a start bit once the bus is free. */
static void sim_iebus_timer(struct sim_event *event, s64 now)
{
	struct sim_iebus_link *link = container_of(event, struct sim_iebus_link, timer);

	if (sim_iebus_in_frame(link)) {
		if (now - link->rose_at >= link->timing->bit_max)
			sim_iebus_end(link, now, SIM_IEBUS_ABORTED);
		else
			sim_iebus_set_timer(link);
	} else if (sim_level(&link->pin)) {
		sim_schedule(event, max(now + link->timing->gap, sim_iebus_free_at(link)));
	} else if (now < sim_iebus_free_at(link)) {
		sim_iebus_set_timer(link);
	} else {
		link->rose_at = now;
		sim_iebus_set_role(link, SIM_IEBUS_MASTER);
		link->frame = (struct sim_iebus_frame){ .header = link->request.header };
		link->bits_left = 0;
		link->pulse_ns = link->timing->start;
		sim_drive(&link->pin, SIM_HIGH);
	}
}

/*
 * Start a master's pulse, or end any unit's pulse. The end is scheduled by sim_iebus_edge()
 * when the bus rises.
 */
static void sim_iebus_pulse(struct sim_event *event, s64 now)
{
	struct sim_iebus_link *link = container_of(event, struct sim_iebus_link, pulse);

	sim_drive(&link->pin, link->pin.drive == SIM_HIGH ? SIM_RELEASE : SIM_HIGH);
}

static bool sim_iebus_next_bit(const struct sim_iebus_link *link)
{
	return link->out >> (link->bits_left - 1) & 1;
}

/* Set the width of this unit's pulse in the next bit. A master starts the bit at @due. */
static void sim_iebus_prepare_bit(struct sim_iebus_link *link, s64 due)
{
	link->pulse_ns = sim_iebus_next_bit(link) ? 0 : link->timing->zero;
	if (link->role == SIM_IEBUS_MASTER) {
		link->pulse_ns = link->pulse_ns ?: link->timing->one;
		sim_schedule(&link->pulse, due);
	}
}

static void sim_iebus_violation(struct sim_iebus_link *link, s64 now, const char *rule,
				s64 measured)
{
	sim_violation(link->pin.dev, now, rule, measured);
	sim_iebus_end(link, now, SIM_IEBUS_ABORTED);
}

/*
 * Handle a pulse that is too long for a data bit. A valid start bit aborts any frame in
 * progress, and a unit with a pending request joins the arbitration.
 */
static void sim_iebus_long_pulse(struct sim_iebus_link *link, s64 now, s64 width)
{
	const struct sim_iebus_timing *t = link->timing;
	bool contends;

	/* The link was enabled during this pulse, so the width is unknown. */
	if (link->rose_at == link->enabled_at)
		return;

	if (width < t->start_min || width > t->start_max) {
		sim_iebus_violation(link, now, "IEBus pulse is neither a bit nor a start bit, ns",
				    width);
		return;
	}

	/* Do not abort a master's frame at its own start bit, where bits_left is 0. */
	if (sim_iebus_in_frame(link) && link->bits_left)
		sim_iebus_end(link, now, SIM_IEBUS_ABORTED);

	contends = link->requested && now >= link->request.not_before;
	sim_iebus_set_role(link, contends ? SIM_IEBUS_MASTER : SIM_IEBUS_LISTENER);
	sim_iebus_start_frame(link);
	link->earliest = now + t->start_pause_min;
	sim_iebus_prepare_bit(link, now + t->start_pause);
}

/* Check and decode a data pulse that has just ended, and prepare the next bit. */
static void sim_iebus_bit(struct sim_iebus_link *link, s64 now, u32 width)
{
	const struct sim_iebus_timing *t = link->timing;
	s64 margin = link->rose_at - link->earliest;
	bool bit = width <= t->one_max;

	if (!link->bits_left || margin > t->bit_max - t->bit_min) {
		sim_iebus_end(link, now, SIM_IEBUS_ABORTED);
		return;
	}
	if (margin < 0) {
		sim_iebus_violation(link, now, "IEBus bit begins too early, by ns", -margin);
		return;
	}
	if (width < (bit ? t->one_min : t->zero_min)) {
		sim_iebus_violation(link, now, "IEBus pulse is neither a 1 nor a 0, ns", width);
		return;
	}

	if (link->checking && bit != sim_iebus_next_bit(link)) {
		sim_iebus_bit_mismatch(link, now);
		if (link->role == SIM_IEBUS_IDLE)
			return;
	}

	link->in = link->in << 1 | bit;
	if (!--link->bits_left) {
		sim_iebus_field_done(link, now);
		if (link->role == SIM_IEBUS_IDLE)
			return;
	}

	if (++link->frame.bits == link->stop_after && sim_iebus_in_frame(link)) {
		link->stop_after = 0;
		sim_iebus_end(link, now, SIM_IEBUS_ABORTED);
		return;
	}

	link->earliest = link->rose_at + t->bit_min;
	sim_iebus_prepare_bit(link, link->rose_at + t->bit);
}

/*
 * Handle an edge on the bus. Every unit times its pulse from the rising edge, so competing
 * masters synchronise to the one that starts first.
 */
static void sim_iebus_edge(struct sim_pin *pin, s64 now, bool level)
{
	struct sim_iebus_link *link = container_of(pin, struct sim_iebus_link, pin);
	s64 width = now - link->rose_at;

	if (level) {
		link->rose_at = now;
		if (link->pulse_ns) {
			sim_drive(pin, SIM_HIGH);
			sim_schedule(&link->pulse, now + link->pulse_ns);
		}
		return;
	}

	link->fell_at = now;
	if (width > link->timing->zero_max)
		sim_iebus_long_pulse(link, now, width);
	else if (link->role != SIM_IEBUS_IDLE)
		sim_iebus_bit(link, now, width);
}

/* Connect the link to the device's next net. This creates events, so that net must be the last. */
int sim_iebus_init(struct sim_iebus_link *link, struct sim_device *dev,
		   const struct sim_iebus_ops *ops)
{
	int ret = sim_pin_init(&link->pin, dev, sim_iebus_edge);

	if (ret)
		return ret;

	link->ops = ops;
	sim_event_init(&link->pulse, dev, sim_iebus_pulse);
	sim_event_init(&link->timer, dev, sim_iebus_timer);

	return 0;
}
