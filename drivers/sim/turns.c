// SPDX-License-Identifier: GPL-2.0-only
/*
 * Makes emulated CPUs interleave closely, so that tests can provoke races.
 *
 * With -icount, QEMU runs one CPU at a time, until that CPU idles or yields. Code that does
 * neither would therefore never race. This module runs a timer on each CPU that yields at
 * random times. The expiry of the other CPU's timer then switches back at an arbitrary
 * instruction.
 *
 * Write the number of yields per CPU to fewwire-turns in debugfs. Reading the file returns the
 * number of switches from one busy CPU to another.
 */

#include <linux/debugfs.h>
#include <linux/fewwire-compat.h>
#include <linux/hrtimer.h>
#include <linux/module.h>
#include <linux/percpu.h>
#include <linux/prandom.h>
#include <linux/sched.h>
#include <linux/smp.h>

#define SIM_TURN_MIN_NS		(10 * NSEC_PER_USEC)
#define SIM_TURN_SPREAD_NS	(90 * NSEC_PER_USEC)
#define SIM_TURNS_MAX		100000

struct sim_turns {
	struct hrtimer timer;
	struct rnd_state random;
	unsigned int left;
};

static DEFINE_PER_CPU(struct sim_turns, sim_turns);
static struct dentry *sim_turns_file;
/* The CPU that yielded last, or -1 if it was idle. */
static atomic_t sim_turns_busy_cpu = ATOMIC_INIT(-1);
static atomic_t sim_turns_busy_switches;

static enum hrtimer_restart sim_turns_yield(struct hrtimer *timer)
{
	struct sim_turns *turns = container_of(timer, struct sim_turns, timer);
	int cpu = is_idle_task(current) ? -1 : smp_processor_id();
	int last = atomic_xchg(&sim_turns_busy_cpu, cpu);

	if (!turns->left)
		return HRTIMER_NORESTART;

	turns->left--;
	if (cpu >= 0 && last >= 0 && cpu != last)
		atomic_inc(&sim_turns_busy_switches);

	/* This is the yield instruction, at which QEMU switches to another CPU. */
	cpu_relax();
	hrtimer_forward_now(timer, SIM_TURN_MIN_NS +
				   prandom_u32_state(&turns->random) % SIM_TURN_SPREAD_NS);

	return HRTIMER_RESTART;
}

static void sim_turns_start_local(void *count)
{
	struct sim_turns *turns = this_cpu_ptr(&sim_turns);

	turns->left = *(u64 *)count;
	hrtimer_start(&turns->timer, SIM_TURN_MIN_NS, HRTIMER_MODE_REL_PINNED_HARD);
}

static int sim_turns_set(void *unused, u64 count)
{
	if (count > SIM_TURNS_MAX)
		return -ERANGE;

	on_each_cpu(sim_turns_start_local, &count, true);

	return 0;
}

static int sim_turns_get(void *unused, u64 *count)
{
	*count = atomic_read(&sim_turns_busy_switches);

	return 0;
}
DEFINE_DEBUGFS_ATTRIBUTE(sim_turns_fops, sim_turns_get, sim_turns_set, "%llu\n");

static int __init sim_turns_init(void)
{
	int cpu;

	for_each_possible_cpu(cpu) {
		struct sim_turns *turns = per_cpu_ptr(&sim_turns, cpu);

		hrtimer_setup(&turns->timer, sim_turns_yield, CLOCK_MONOTONIC,
			      HRTIMER_MODE_REL_PINNED_HARD);
		prandom_seed_state(&turns->random, cpu);
	}
	sim_turns_file = debugfs_create_file_unsafe("fewwire-turns", 0600, NULL, NULL,
						    &sim_turns_fops);

	return PTR_ERR_OR_ZERO(sim_turns_file);
}
module_init(sim_turns_init);

static void __exit sim_turns_exit(void)
{
	int cpu;

	debugfs_remove(sim_turns_file);
	for_each_possible_cpu(cpu)
		hrtimer_cancel(&per_cpu(sim_turns, cpu).timer);
}
module_exit(sim_turns_exit);

MODULE_DESCRIPTION("Short turns for the virtual board's CPUs");
MODULE_LICENSE("GPL");
