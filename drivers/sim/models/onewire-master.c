// SPDX-License-Identifier: GPL-2.0-only
/*
 * Generates the waveforms of a 1-Wire master chip. The callback of its single event is the
 * state of the state machine.
 */

#include <linux/container_of.h>

#include "onewire-master.h"

static struct sim_onewire_master *to_master(struct sim_event *event)
{
	return container_of(event, struct sim_onewire_master, event);
}

bool sim_master_level(const struct sim_onewire_master *master)
{
	return !master->pin || sim_level(master->pin);
}

void sim_master_drive(struct sim_onewire_master *master, enum sim_drive drive)
{
	if (master->pin)
		sim_drive(master->pin, drive);
}

static void sim_master_next(struct sim_onewire_master *master, u32 offset,
			    void (*step)(struct sim_event *event, s64 now))
{
	master->event.fire = step;
	sim_schedule(&master->event, master->origin + offset);
}

static void sim_master_finish(struct sim_event *event, s64 now)
{
	struct sim_onewire_master *master = to_master(event);

	master->busy = false;
	master->done(master, now, master->result);
}

static void sim_master_test_presence(struct sim_event *event, s64 now)
{
	struct sim_onewire_master *master = to_master(event);

	if (!master->result && !sim_master_level(master))
		master->result = SIM_MASTER_PRESENCE;
	sim_master_next(master, master->timing.reset_high, sim_master_finish);
}

static void sim_master_test_short(struct sim_event *event, s64 now)
{
	struct sim_onewire_master *master = to_master(event);

	master->result = sim_master_level(master) ? 0 : SIM_MASTER_SHORT;
	sim_master_next(master, master->timing.presence_sample, sim_master_test_presence);
}

/*
 * Sample 1 ns early, so that the sample comes before an edge that a slave makes at the very
 * limit of its range.
 */
static void sim_master_reset_end(struct sim_event *event, s64 now)
{
	struct sim_onewire_master *master = to_master(event);

	sim_master_drive(master, SIM_RELEASE);
	master->origin = now;
	sim_master_next(master, master->timing.short_sample - 1, sim_master_test_short);
}

void sim_master_reset(struct sim_onewire_master *master, s64 now)
{
	master->busy = true;
	master->resets++;
	master->origin = now;
	sim_master_drive(master, SIM_LOW);
	sim_master_next(master, master->timing.reset_low, sim_master_reset_end);
}

static void sim_master_slot_start(struct sim_onewire_master *master, s64 now);

/* Return true if the strong pull-up is requested and the last slot has been sampled. */
static bool sim_master_pulls_up(const struct sim_onewire_master *master)
{
	return master->pull_up && master->index == master->count;
}

static void sim_master_slot_end(struct sim_event *event, s64 now)
{
	struct sim_onewire_master *master = to_master(event);

	if (sim_master_pulls_up(master))
		sim_master_drive(master, SIM_HIGH);

	/* A triplet's third slot repeats the first bit, unless both bits were 0. */
	if (master->triplet && master->index == 2 && master->result)
		master->bits = master->result & SIM_MASTER_FIRST ? SIM_MASTER_DIRECTION : 0;

	if (master->index < master->count) {
		sim_master_slot_start(master, now);
		return;
	}

	if (master->triplet) {
		master->result &= ~SIM_MASTER_DIRECTION;
		master->result |= master->bits & SIM_MASTER_DIRECTION;
	}
	sim_master_finish(event, now);
}

static void sim_master_sample(struct sim_event *event, s64 now)
{
	struct sim_onewire_master *master = to_master(event);
	bool level = sim_master_level(master);

	master->result |= level << master->index++;
	if (level && sim_master_pulls_up(master))
		sim_master_drive(master, SIM_HIGH);
	sim_master_next(master, master->timing.one_slot, sim_master_slot_end);
}

static void sim_master_one_end(struct sim_event *event, s64 now)
{
	struct sim_onewire_master *master = to_master(event);

	sim_master_drive(master, SIM_RELEASE);
	sim_master_next(master, master->timing.sample - 1, sim_master_sample);
}

static void sim_master_zero_end(struct sim_event *event, s64 now)
{
	struct sim_onewire_master *master = to_master(event);

	/* Only a line that is stuck high reads as 1 here. */
	if (master->pin && sim_level(master->pin))
		master->result |= BIT(master->index);
	master->index++;
	sim_master_drive(master, sim_master_pulls_up(master) ? SIM_HIGH : SIM_RELEASE);
	sim_master_next(master, master->timing.zero_slot, sim_master_slot_end);
}

static void sim_master_slot_start(struct sim_onewire_master *master, s64 now)
{
	master->slots++;
	master->origin = now;
	sim_master_drive(master, SIM_LOW);
	if (master->bits & BIT(master->index))
		sim_master_next(master, master->timing.one_low, sim_master_one_end);
	else
		sim_master_next(master, master->timing.zero_low, sim_master_zero_end);
}

/*
 * Send @count slots, starting with bit 0 of @bits. With @pull_up, the strong pull-up is turned
 * on after the low time of the last slot, and stays on.
 */
void sim_master_slots(struct sim_onewire_master *master, s64 now, u8 bits, unsigned int count,
		      bool pull_up)
{
	master->busy = true;
	master->bits = bits;
	master->count = count;
	master->index = 0;
	master->result = 0;
	master->triplet = false;
	master->pull_up = pull_up;
	sim_master_slot_start(master, now);
}

/* Run two read slots and a write slot, which writes @direction if the slaves' bits differ. */
void sim_master_triplet(struct sim_onewire_master *master, s64 now, bool direction)
{
	u8 bits = SIM_MASTER_FIRST | SIM_MASTER_SECOND | (direction ? SIM_MASTER_DIRECTION : 0);

	sim_master_slots(master, now, bits, 3, false);
	master->triplet = true;
}

/* Abort any operation, and release the line. */
void sim_master_stop(struct sim_onewire_master *master)
{
	sim_cancel(&master->event);
	sim_master_drive(master, SIM_RELEASE);
	master->busy = false;
}

void sim_master_init(struct sim_onewire_master *master, struct sim_device *dev)
{
	sim_event_init(&master->event, dev, sim_master_finish);
}
