// SPDX-License-Identifier: GPL-2.0-only
/*
 * IEBus pulses: making them, judging them, and waiting for a free bus.
 *
 * Every bit starts with the master's rise, and is read from its width when the
 * bus falls again. Whoever sends a 0 keeps the bus dominant for longer.
 */

#include <linux/kernel.h>
#include <linux/math64.h>
#include <linux/minmax.h>

#include "iebus-link.h"

#define SIM_IEBUS_TABLE_KHZ	6290

/*
 * The bit periods are the data sheet's. Mode 1's pulses are those of Toyota units,
 * and mode 0's are scaled from them. The start bit and the gap share what 44 bits
 * leave of the data sheet's header times, which is much the same in both modes.
 */
static const struct sim_iebus_timing sim_iebus_timings[SIM_IEBUS_MODES] = {
	{
		.start = 171000, .start_min = 160000, .start_max = 200000,
		.start_rest = 63600, .start_rest_min = 10000,
		.one = 81400, .one_min = 62000, .one_max = 97000,
		.zero = 128000, .zero_min = 112000, .zero_max = 147000,
		.bit = 151670, .bit_min = 136000, .bit_max = 1820000,
		.gap = 84000,
		.frame_bytes = 16,
	}, {
		.start = 171000, .start_min = 160000, .start_max = 200000,
		.start_rest = 19000, .start_rest_min = 10000,
		.one = 21000, .one_min = 16000, .one_max = 25000,
		.zero = 33000, .zero_min = 29000, .zero_max = 38000,
		.bit = 39110, .bit_min = 35000, .bit_max = 469000,
		.gap = 84000,
		.frame_bytes = 32,
	},
};

/* Work out both modes' times for a crystal that runs @ppm too fast. */
void sim_iebus_scale(struct sim_iebus_timing timings[SIM_IEBUS_MODES], u32 crystal_khz, s32 ppm)
{
	u32 hz = div_u64((u64)crystal_khz * (1000000 + ppm), 1000);
	unsigned int mode, i;

	for (mode = 0; mode < SIM_IEBUS_MODES; mode++) {
		struct sim_iebus_timing *t = &timings[mode];
		u32 *const times[] = {
			&t->start, &t->start_min, &t->start_max, &t->start_rest,
			&t->start_rest_min, &t->one, &t->one_min, &t->one_max, &t->zero,
			&t->zero_min, &t->zero_max, &t->bit, &t->bit_min, &t->bit_max, &t->gap,
		};

		*t = sim_iebus_timings[mode];
		for (i = 0; i < ARRAY_SIZE(times); i++)
			*times[i] = div_u64(*times[i] * 1000ULL * SIM_IEBUS_TABLE_KHZ, hz);
	}
}

static void sim_iebus_timer(struct sim_event *event, s64 now)
{
	struct sim_iebus_link *link = container_of(event, struct sim_iebus_link, timer);

	if (sim_iebus_engaged(link)) {
		if (now - link->rose >= link->timing->bit_max)
			sim_iebus_end(link, now, SIM_IEBUS_BROKEN);
		else
			sim_iebus_set_timer(link);
	} else if (sim_level(&link->pin)) {
		sim_schedule(event, max(now + link->timing->gap, sim_iebus_free_at(link)));
	} else if (now < sim_iebus_free_at(link)) {
		sim_iebus_set_timer(link);
	} else {
		link->rose = now;
		sim_iebus_assume(link, SIM_IEBUS_MASTER);
		link->frame = (struct sim_iebus_frame){ .header = link->request.header };
		link->bits_left = 0;
		link->hold = link->timing->start;
		sim_drive(&link->pin, SIM_HIGH);
	}
}

/* Starts a master's pulse, whose rise then times it, or ends any unit's. */
static void sim_iebus_pulse(struct sim_event *event, s64 now)
{
	struct sim_iebus_link *link = container_of(event, struct sim_iebus_link, pulse);

	sim_drive(&link->pin, link->pin.drive == SIM_HIGH ? SIM_RELEASE : SIM_HIGH);
}

static bool sim_iebus_next_bit(const struct sim_iebus_link *link)
{
	return link->out >> (link->bits_left - 1) & 1;
}

static void sim_iebus_prepare(struct sim_iebus_link *link, s64 due)
{
	link->hold = sim_iebus_next_bit(link) ? 0 : link->timing->zero;
	if (link->role == SIM_IEBUS_MASTER) {
		link->hold = link->hold ?: link->timing->one;
		sim_schedule(&link->pulse, due);
	}
}

static void sim_iebus_reject(struct sim_iebus_link *link, s64 now, const char *rule, s64 measured)
{
	sim_violation(link->pin.dev, now, rule, measured);
	sim_iebus_end(link, now, SIM_IEBUS_BROKEN);
}

/* A start bit ends whatever came before it. A unit with a frame to send joins in. */
static void sim_iebus_long_pulse(struct sim_iebus_link *link, s64 now, s64 width)
{
	const struct sim_iebus_timing *t = link->timing;
	bool contends;

	if (link->rose == link->enabled_at)
		return;

	if (width < t->start_min || width > t->start_max) {
		sim_iebus_reject(link, now, "IEBus pulse is neither a bit nor a start bit, ns",
				 width);
		return;
	}

	/* Only a master in its own start bit has no bits left. */
	if (sim_iebus_engaged(link) && link->bits_left)
		sim_iebus_end(link, now, SIM_IEBUS_BROKEN);

	contends = link->requested && now >= link->request.not_before;
	sim_iebus_assume(link, contends ? SIM_IEBUS_MASTER : SIM_IEBUS_LISTENER);
	sim_iebus_open(link);
	link->earliest = now + t->start_rest_min;
	sim_iebus_prepare(link, now + t->start_rest);
}

static void sim_iebus_bit(struct sim_iebus_link *link, s64 now, u32 width)
{
	const struct sim_iebus_timing *t = link->timing;
	s64 slack = link->rose - link->earliest;
	bool bit = width <= t->one_max;

	if (!link->bits_left || slack > t->bit_max - t->bit_min) {
		sim_iebus_end(link, now, SIM_IEBUS_BROKEN);
		return;
	}
	if (slack < 0) {
		sim_iebus_reject(link, now, "IEBus bit begins too early, by ns", -slack);
		return;
	}
	if (width < (bit ? t->one_min : t->zero_min)) {
		sim_iebus_reject(link, now, "IEBus pulse is neither a 1 nor a 0, ns", width);
		return;
	}

	if (link->checking && bit != sim_iebus_next_bit(link)) {
		sim_iebus_collide(link, now);
		if (link->role == SIM_IEBUS_BYSTANDER)
			return;
	}

	link->in = link->in << 1 | bit;
	if (!--link->bits_left) {
		sim_iebus_step(link, now);
		if (link->role == SIM_IEBUS_BYSTANDER)
			return;
	}

	if (++link->frame.bits == link->stop_after && sim_iebus_engaged(link)) {
		link->stop_after = 0;
		sim_iebus_end(link, now, SIM_IEBUS_BROKEN);
		return;
	}

	link->earliest = link->rose + t->bit_min;
	sim_iebus_prepare(link, link->rose + t->bit);
}

/* Masters that contend fall into step here, with whichever rises first. */
static void sim_iebus_edge(struct sim_pin *pin, s64 now, bool level)
{
	struct sim_iebus_link *link = container_of(pin, struct sim_iebus_link, pin);
	s64 width = now - link->rose;

	if (level) {
		link->rose = now;
		if (link->hold) {
			sim_drive(pin, SIM_HIGH);
			sim_schedule(&link->pulse, now + link->hold);
		}
		return;
	}

	link->fell = now;
	if (width > link->timing->zero_max)
		sim_iebus_long_pulse(link, now, width);
	else if (link->role != SIM_IEBUS_BYSTANDER)
		sim_iebus_bit(link, now, width);
}

/* The link takes the device's last net. */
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
