// SPDX-License-Identifier: GPL-2.0-only
/*
 * The link layer of a 1-Wire slave: resets, presence pulses and time slots.
 *
 * The pin's edge callback is the state of the state machine, so that a chip which only waits
 * for a reset costs very little. Each low pulse is classified by its length at its rising edge.
 */

#include <linux/container_of.h>
#include <linux/minmax.h>

#include "onewire-link.h"

/*
 * A slave has one timer, which starts at the falling edge of a slot. When it expires, the slave
 * samples the line in a write slot, or ends the 0 that it sends in a read slot.
 *
 * The data sheet of the DS2480B, a master, says that every slave's timer is more accurate at 5 V.
 * The DS2480B relies on that: it samples after up to 22 us, and writes a 0 with only 57 us. So
 * at 5 V the simulated timers stay within these bounds.
 */
#define SIM_ONEWIRE_5V_TIMER_MIN_NS	22000U
#define SIM_ONEWIRE_5V_TIMER_MAX_NS	57000U

/* The timing of most slaves, at standard and at overdrive speed. */
static const struct sim_onewire_speed sim_onewire_speeds[] = {
	{
		.timer = { 15000, 30000, 60000 },
		.presence_delay = { 15000, 30000, 60000 },
		.presence = { 60000, 120000, 240000 },
		.reset = 360000,
	}, {
		.timer = { 2000, 4000, 6000 },
		.presence_delay = { 2000, 3000, 6000 },
		.presence = { 8000, 16000, 24000 },
		.reset = 36000,
		.overdrive = true,
	},
};

/*
 * A chip that is plugged in sends a presence pulse, which the other chips cannot tell from a
 * pulse of the master. No violation is reported for a low that begins before this time.
 */
static s64 sim_onewire_hotplug_end;

static struct sim_onewire_link *to_link(struct sim_pin *pin)
{
	return container_of(pin, struct sim_onewire_link, pin);
}

/* Return the minimum of @range for @percent -100, typical for 0 and the maximum for 100. */
static s32 sim_onewire_scale(const struct sim_onewire_range *range, s32 percent)
{
	s32 span = percent < 0 ? range->typical - range->min : range->max - range->typical;

	return range->typical + span * percent / 100;
}

/* Report a violation, unless it may be due to a chip that was just plugged in. */
void sim_onewire_violation(struct sim_onewire_link *link, s64 now, const char *rule, s64 measured)
{
	if (link->fell >= sim_onewire_hotplug_end)
		sim_violation(link->pin.dev, now, rule, measured);
}

/* End the slave's current low pulse, or start a presence pulse if there is none. */
static void sim_onewire_pulse(struct sim_event *event, s64 now)
{
	struct sim_onewire_link *link = container_of(event, struct sim_onewire_link, pulse);

	if (link->pin.drive == SIM_LOW) {
		sim_drive(&link->pin, SIM_RELEASE);
		return;
	}

	sim_drive(&link->pin, SIM_LOW);
	sim_schedule(event, now + link->presence_ns);
}

/* Schedule a presence pulse. The setting link->presence scales its delay and its length. */
static void sim_onewire_start_presence(struct sim_onewire_link *link, s64 now)
{
	const struct sim_onewire_speed *speed = link->speed;

	link->presence_ns = sim_onewire_scale(&speed->presence, link->presence);
	sim_schedule(&link->pulse, now + sim_onewire_scale(&speed->presence_delay, link->presence));
}

static void sim_onewire_presence_edge(struct sim_pin *pin, s64 now, bool level);

/* Handle the end of a reset pulse. One of standard length also ends overdrive. */
static noinline void sim_onewire_reset(struct sim_onewire_link *link, s64 now)
{
	bool overdrive = link->overdrive;
	s64 low = now - link->fell;

	if (low >= sim_onewire_speeds[0].reset)
		overdrive = false;
	sim_onewire_set_speed(link, overdrive);
	/*
	 * If the fault deaf_overdrive was injected while the chip was already in overdrive, the
	 * chip has just dropped to standard speed. It ignores this short reset pulse.
	 */
	if (overdrive && link->deaf_overdrive)
		return;

	link->resets++;
	if (low < link->limits->reset_min)
		sim_onewire_violation(link, now, "tRSTL: reset pulse too short", low);
	else if (link->limits->reset_max && low > link->limits->reset_max)
		sim_onewire_violation(link, now, "tRSTL: reset pulse too long", low);

	if (!link->reset(link, now, low)) {
		sim_onewire_wait_reset(link);
		return;
	}

	link->reset_end = now;
	link->pin.edge = sim_onewire_presence_edge;
	sim_onewire_receive(link);
	sim_onewire_start_presence(link, now);
}

/* The state in which the slave ignores everything but a reset pulse. */
static void sim_onewire_idle_edge(struct sim_pin *pin, s64 now, bool level)
{
	struct sim_onewire_link *link = to_link(pin);

	if (!level)
		link->fell = now;
	else if (now - link->fell >= link->reset_ns)
		sim_onewire_reset(link, now);
}

/* The state after sim_onewire_expect_high(). The line is high, so the next edge is a fall. */
static void sim_onewire_expect_high_edge(struct sim_pin *pin, s64 now, bool level)
{
	struct sim_onewire_link *link = to_link(pin);

	link->fell = now;
	sim_onewire_wait_reset(link);
	link->unexpected_fall(link, now);
}

/* Handle the end of a low that began too early to be treated as a slot. */
static void sim_onewire_missed_edge(struct sim_pin *pin, s64 now, bool level)
{
	sim_onewire_join_slots(to_link(pin));
	sim_onewire_idle_edge(pin, now, level);
}

/* Handle a falling edge that violates tREC or tSLOT. */
static noinline void sim_onewire_early_fall(struct sim_onewire_link *link, s64 now)
{
	s64 slot = now - link->fell;

	link->fell = now;
	if (now < link->recovery_end)
		sim_onewire_violation(link, now, "tREC: recovery too short", now - link->rose);
	else
		sim_onewire_violation(link, now, "tSLOT: slot too short", slot);

	/*
	 * The chip misses this slot if its timer is still running from the previous slot. It
	 * must not miss a slot in which it is to send a 0, however. The board may already have
	 * given that 0 to the driver, having predicted it from pin.next_low_ns.
	 */
	if (now < link->slot_end - link->limits->slot + link->timer_ns && !link->pin.next_low_ns)
		link->pin.edge = sim_onewire_missed_edge;
}

/* Start a slot. pin.next_low_ns is not 0 if the slave is to send a 0 in it. */
static void sim_onewire_fall(struct sim_onewire_link *link, s64 now)
{
	if (unlikely(now < link->slot_end || now < link->recovery_end))
		sim_onewire_early_fall(link, now);

	link->fell = now;
	if (link->pin.next_low_ns) {
		sim_drive(&link->pin, SIM_LOW);
		sim_schedule(&link->pulse, now + link->pin.next_low_ns);
	}
}

/* Return the rule that a slot's low time violates, or NULL. */
static const char *sim_onewire_check_low(const struct sim_onewire_link *link, u32 low)
{
	const struct sim_onewire_limits *limits = link->limits;

	if (low > limits->zero_max)
		return "tW0L: low too long for a slot";
	/* In a read slot, any slave may have extended the low time. */
	if (link->sending)
		return low < limits->read_min ? "tRL: read low too short" : NULL;
	if (low >= link->zero_min)
		return NULL;
	if (low > limits->one_max)
		return "tW1L, tW0L: low is neither a 1 nor a 0";

	return low < limits->one_min ? "tW1L: write-1 low too short" : NULL;
}

/*
 * End a reset pulse or a slot. The slave receives a 1 if the low time is valid for a 1, or has
 * ended before the slave's timer.
 */
static void sim_onewire_rise(struct sim_onewire_link *link, s64 now)
{
	const struct sim_onewire_limits *limits = link->limits;
	s64 low = now - link->fell;
	const char *rule;

	if (unlikely(low >= link->reset_ns)) {
		if (link->fell - link->rose < limits->reset_recovery)
			sim_onewire_violation(link, now, "tREC: recovery before a reset too short",
					      link->fell - link->rose);
		sim_onewire_reset(link, now);
		return;
	}

	rule = sim_onewire_check_low(link, low);
	if (unlikely(rule))
		sim_onewire_violation(link, now, rule, low);

	link->rose = now;
	link->slot_end = link->fell + limits->slot;
	link->recovery_end = now + limits->recovery;
	link->overdrive_slots += link->speed->overdrive;
	link->slot(link, now, low <= limits->one_max || low < link->timer_ns);
}

static void sim_onewire_slot_edge(struct sim_pin *pin, s64 now, bool level)
{
	if (level)
		sim_onewire_rise(to_link(pin), now);
	else
		sim_onewire_fall(to_link(pin), now);
}

/*
 * The state after a reset. The presence pulses of all slaves overlap, so a falling edge after
 * the maximum presence delay comes from the master.
 */
static void sim_onewire_presence_edge(struct sim_pin *pin, s64 now, bool level)
{
	struct sim_onewire_link *link = to_link(pin);
	s64 high = now - link->reset_end;

	if (level) {
		link->rose = now;
		sim_onewire_idle_edge(pin, now, level);
		return;
	}

	link->fell = now;
	if (high <= link->speed->presence_delay.max)
		return;

	if (high < link->limits->reset_high)
		sim_onewire_violation(link, now, "tRSTH: too soon after a reset", high);
	sim_onewire_join_slots(link);
}

/* Take part in the following time slots. */
void sim_onewire_join_slots(struct sim_onewire_link *link)
{
	link->pin.edge = sim_onewire_slot_edge;
}

/* Ignore time slots until the next reset. */
void sim_onewire_wait_reset(struct sim_onewire_link *link)
{
	link->pin.edge = sim_onewire_idle_edge;
	link->pin.next_low_ns = 0;
}

/*
 * Require the line to stay high. If it falls, unexpected_fall() is called and the slave waits
 * for a reset. Call this from a slot() callback.
 */
void sim_onewire_expect_high(struct sim_onewire_link *link)
{
	link->pin.edge = sim_onewire_expect_high_edge;
	link->pin.next_low_ns = 0;
}

/*
 * Select the limits and timing for a speed. The injected fault deaf_overdrive imitates a chip that
 * does not work in overdrive: the chip stays at standard speed and waits for a reset.
 */
void sim_onewire_set_speed(struct sim_onewire_link *link, bool overdrive)
{
	bool five_volts = sim_at_five_volts(&link->pin);

	if (overdrive && link->deaf_overdrive) {
		sim_onewire_wait_reset(link);
		overdrive = false;
	}

	link->overdrive = overdrive;
	/* link->standard and link->fast are the part's limits at standard and overdrive speed. */
	link->limits = overdrive ? link->fast : link->standard;
	if (five_volts && link->limits->at_5v)
		link->limits = link->limits->at_5v;
	link->speed = link->limits->speed ?: &sim_onewire_speeds[overdrive];
	/* link->hold is a setting from -100 to 100, which places the timer within its range. */
	link->timer_ns = sim_onewire_scale(&link->speed->timer, link->hold);
	link->reset_ns = link->speed->reset;
	link->zero_min = link->limits->zero_min;
	if (five_volts && !link->speed->overdrive) {
		link->zero_min = SIM_ONEWIRE_5V_TIMER_MAX_NS;
		link->timer_ns = clamp(link->timer_ns, SIM_ONEWIRE_5V_TIMER_MIN_NS,
				       SIM_ONEWIRE_5V_TIMER_MAX_NS);
	}
}

/* Release the line, and wait for a reset at standard speed. */
void sim_onewire_link_restart(struct sim_onewire_link *link)
{
	sim_cancel(&link->pulse);
	sim_drive(&link->pin, SIM_RELEASE);
	sim_onewire_set_speed(link, false);
	sim_onewire_wait_reset(link);
}

/* Initialise the link when the chip is plugged in, and optionally send a presence pulse. */
void sim_onewire_link_power_on(struct sim_onewire_link *link, s64 now, bool send_presence)
{
	link->fell = now;
	sim_onewire_link_restart(link);
	if (!send_presence)
		return;

	sim_onewire_start_presence(link, now);
	sim_onewire_hotplug_end = max(sim_onewire_hotplug_end,
				      link->pulse.when + link->presence_ns + link->limits->slot);
}

int sim_onewire_link_setup(struct sim_onewire_link *link, struct sim_device *dev)
{
	int ret;

	ret = sim_pin_init(&link->pin, dev, sim_onewire_idle_edge);
	if (ret)
		return ret;

	link->pin.predictable = true;
	sim_event_init(&link->pulse, dev, sim_onewire_pulse);

	return 0;
}
