// SPDX-License-Identifier: GPL-2.0-only
/*
 * Keeps the watches and the edge back end from taking all of a CPU. Both are called watches here.
 */

#include <linux/bitbang-watch.h>
#include <linux/export.h>
#include <linux/jiffies.h>
#include <linux/percpu.h>
#include <linux/ptrace.h>
#include <linux/sched.h>

#include <asm/irq_regs.h>

#include "internal.h"

/* For each nanosecond that threads get, watches may have this many. */
#define BITBANG_SHARE		7
/* How far beyond that they may go, and for how long they then pause. */
#define BITBANG_MAX_DEBT_NS	(21 * NSEC_PER_MSEC)
#define BITBANG_PAUSE_NS	(BITBANG_MAX_DEBT_NS / BITBANG_SHARE)
/* An interval in which the interrupted code seems not to have moved is believed up to this. */
#define BITBANG_MAX_STALL_NS	(100 * NSEC_PER_USEC)

/**
 * struct bitbang_load - what watches have taken of a CPU
 * @debt_ns: the time beyond their share
 * @left: when the last of them returned
 * @pc: the instruction that it had interrupted
 */
struct bitbang_load {
	s64 debt_ns;
	s64 left;
	unsigned long pc;
};

static DEFINE_PER_CPU(struct bitbang_load, bitbang_load);
/* When an edge last interrupted, or 0. */
static unsigned long bitbang_traffic_jiffies;

void bitbang_note_traffic(void)
{
	WRITE_ONCE(bitbang_traffic_jiffies, jiffies);
}

/**
 * bitbang_traffic() - find out whether a bus that cannot wait is in use
 *
 * A job's stretches with interrupts off delay the interrupts of such a bus, and it loses data.
 *
 * Return: whether one has been interrupted by an edge within the last second.
 */
bool bitbang_traffic(void)
{
	unsigned long last = READ_ONCE(bitbang_traffic_jiffies);

	return last && jiffies - last < HZ;
}
EXPORT_SYMBOL_GPL(bitbang_traffic);

/*
 * Returns for how long a watch must pause instead of running, or 0.
 *
 * Getting into and out of an interrupt takes time that no handler can measure.
 * It is estimated, unless the thread has not advanced by a single instruction.
 */
u32 bitbang_share_enter(s64 now, u32 latency_ns)
{
	struct bitbang_load *load = this_cpu_ptr(&bitbang_load);
	struct pt_regs *regs = get_irq_regs();
	unsigned long pc = regs ? instruction_pointer(regs) : 0;
	s64 gap_ns = min_t(s64, now - load->left, NSEC_PER_SEC), lost_ns;

	if (is_idle_task(current) && !need_resched()) {
		load->debt_ns = 0;
		return 0;
	}

	lost_ns = min_t(s64, gap_ns, pc && pc == load->pc ? BITBANG_MAX_STALL_NS : 2 * latency_ns);
	load->pc = pc;
	load->debt_ns = max(load->debt_ns + lost_ns - (gap_ns - lost_ns) * BITBANG_SHARE, 0LL);

	return load->debt_ns > BITBANG_MAX_DEBT_NS ? BITBANG_PAUSE_NS : 0;
}

/* Whether watches are half way to a pause. */
bool bitbang_share_runs_out(void)
{
	return this_cpu_read(bitbang_load.debt_ns) > BITBANG_MAX_DEBT_NS / 2;
}

void bitbang_share_leave(s64 since, s64 now)
{
	struct bitbang_load *load = this_cpu_ptr(&bitbang_load);

	load->debt_ns += now - since;
	load->left = now;
}

/**
 * bitbang_watch_excuse() - do not count time against the watches' share
 * @ns: how much
 *
 * For work that the user has chosen to pay for whatever it costs.
 *
 * Context: a watch's run().
 */
void bitbang_watch_excuse(u64 ns)
{
	__this_cpu_sub(bitbang_load.debt_ns, ns);
}
EXPORT_SYMBOL_GPL(bitbang_watch_excuse);
