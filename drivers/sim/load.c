// SPDX-License-Identifier: GPL-2.0-only
/*
 * Timer interrupts that load or measure the CPU:
 *
 * - the profiles of "simctl load";
 * - the background interrupts of a machine (a real board's timing, see machine.h);
 * - the "watch" timer, which measures how long interrupts stay off. "simctl set board watch-ns"
 *   sets its period.
 */

#include <linux/cpu.h>
#include <linux/device.h>
#include <linux/fewwire-compat.h>
#include <linux/smp.h>

#include "cpu.h"
#include "machine.h"

/* Each interrupt spins for a time within @busy_us, and recurs within @period_us. */
struct sim_profile {
	const char *name;
	u32 busy_us[2];
	u32 period_us[2];
};

static const struct sim_profile sim_profiles[] = {
	{ .name = "quiet" },
	{ .name = "busy", .busy_us = { 5, 50 }, .period_us = { 100, 900 } },
	{ .name = "storm", .busy_us = { 20, 200 }, .period_us = { 200, 1800 } },
};

struct sim_load_cpu {
	struct hrtimer timer;
	struct sim_load *load;
	struct rnd_state random;
};

struct sim_load {
	struct sim_board *board;
	const struct sim_profile *profile;
	struct hrtimer background;
	struct hrtimer watch;
	s64 last_watch;
	struct sim_load_cpu cpus[];
};

/* Keep this CPU busy for @ns. Call without the board's lock. */
void sim_busy_wait(const struct sim_board *board, u32 ns)
{
	u64 end;

	if (board->machine) {
		sim_cpu_stall(ns);
		return;
	}

	end = ktime_get_ns() + ns;
	while (ktime_get_ns() < end)
		barrier();
}

static u32 sim_load_random_ns(struct sim_load_cpu *local, const u32 range_us[2])
{
	u32 span_ns = (range_us[1] - range_us[0]) * NSEC_PER_USEC;

	return range_us[0] * NSEC_PER_USEC + prandom_u32_state(&local->random) % (span_ns + 1);
}

static enum hrtimer_restart sim_load_interrupt(struct hrtimer *timer)
{
	struct sim_load_cpu *local = container_of(timer, struct sim_load_cpu, timer);
	const struct sim_profile *profile = local->load->profile;

	hrtimer_set_expires(timer, ktime_get() + sim_load_random_ns(local, profile->period_us));
	local->load->board->knobs.load_interrupts++;
	sim_busy_wait(local->load->board, sim_load_random_ns(local, profile->busy_us));

	return HRTIMER_RESTART;
}

static void sim_load_start_local(void *data)
{
	struct sim_load *load = data;
	struct sim_load_cpu *local = &load->cpus[smp_processor_id()];

	hrtimer_start(&local->timer, sim_load_random_ns(local, load->profile->period_us),
		      HRTIMER_MODE_REL_PINNED_HARD);
}

/* Switch to the load profile named @profile. Return -EINVAL if there is none. */
int sim_load_select(struct sim_board *board, const char *profile, u32 seed)
{
	struct sim_load *load = board->load;
	unsigned int i, cpu;

	for (i = 0; strcmp(sim_profiles[i].name, profile); i++)
		if (i == ARRAY_SIZE(sim_profiles) - 1)
			return -EINVAL;

	for_each_possible_cpu(cpu) {
		hrtimer_cancel(&load->cpus[cpu].timer);
		prandom_seed_state(&load->cpus[cpu].random, seed + cpu);
	}

	WRITE_ONCE(load->profile, &sim_profiles[i]);
	if (sim_load_is_on(board))
		on_each_cpu_mask(board->machine ? cpumask_of(0) : cpu_online_mask,
				 sim_load_start_local, load, true);

	return 0;
}

bool sim_load_is_on(const struct sim_board *board)
{
	return board->load && READ_ONCE(board->load->profile)->busy_us[1];
}

/*
 * Simulates a device that interrupts at a fixed rate. The handler does nothing, so the only
 * cost is the machine's interrupt latency.
 */
static enum hrtimer_restart sim_load_background(struct hrtimer *timer)
{
	struct sim_load *load = container_of(timer, struct sim_load, background);

	hrtimer_forward_now(timer, (u32)NSEC_PER_SEC / load->board->machine->background_irq_hz);

	return HRTIMER_RESTART;
}

static void sim_load_start_background(void *data)
{
	struct sim_load *load = data;

	hrtimer_start(&load->background, 0, HRTIMER_MODE_REL_PINNED_HARD);
}

/* The longest gap between two runs is an upper bound on the time that interrupts were off. */
static enum hrtimer_restart sim_load_watch(struct hrtimer *timer)
{
	struct sim_load *load = container_of(timer, struct sim_load, watch);
	struct sim_knobs *knobs = &load->board->knobs;
	s32 period_ns = READ_ONCE(knobs->watch_ns);
	s64 now = ktime_get_ns();

	if (!period_ns)
		return HRTIMER_NORESTART;

	if (load->last_watch)
		knobs->watch_gap_ns = clamp_t(s64, now - load->last_watch, knobs->watch_gap_ns,
					      S32_MAX);
	load->last_watch = now;
	/* A period close to the cost of the interrupt would starve everything else. */
	hrtimer_set_expires(timer, now + max(period_ns, 5000 + 2 * knobs->irq_latency_ns));

	return HRTIMER_RESTART;
}

/* Restart or stop the watch timer, after a setting of the board has changed. */
void sim_load_apply_knobs(struct sim_board *board)
{
	struct sim_load *load = board->load;

	hrtimer_cancel(&load->watch);
	load->last_watch = 0;
	if (board->knobs.watch_ns)
		hrtimer_start(&load->watch, 0, HRTIMER_MODE_REL_PINNED_HARD);
}

static void sim_load_stop(void *data)
{
	struct sim_load *load = data;

	sim_load_select(load->board, "quiet", 0);
	hrtimer_cancel(&load->watch);
	hrtimer_cancel(&load->background);
}

int sim_load_init(struct sim_board *board)
{
	struct sim_load *load;
	unsigned int cpu;

	load = devm_kzalloc(board->dev, struct_size(load, cpus, nr_cpu_ids), GFP_KERNEL);
	if (!load)
		return -ENOMEM;

	load->board = board;
	load->profile = sim_profiles;
	board->load = load;
	hrtimer_setup(&load->background, sim_load_background, CLOCK_MONOTONIC,
		      HRTIMER_MODE_REL_PINNED_HARD);
	hrtimer_setup(&load->watch, sim_load_watch, CLOCK_MONOTONIC, HRTIMER_MODE_REL_PINNED_HARD);
	for_each_possible_cpu(cpu) {
		load->cpus[cpu].load = load;
		hrtimer_setup(&load->cpus[cpu].timer, sim_load_interrupt, CLOCK_MONOTONIC,
			      HRTIMER_MODE_REL_PINNED_HARD);
	}
	if (board->machine && board->machine->background_irq_hz)
		smp_call_function_single(0, sim_load_start_background, load, true);

	return devm_add_action_or_reset(board->dev, sim_load_stop, load);
}
