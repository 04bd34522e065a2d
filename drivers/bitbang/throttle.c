// SPDX-License-Identifier: GPL-2.0-only
/*
 * Throttling, which keeps a noisy or overloaded line from taking all of a CPU.
 *
 * The handlers of the watches and of the edge back end may together use seven eighths of a CPU
 * that threads want too. What they use beyond that adds up. When the excess reaches a limit,
 * they must pause for long enough to give it back.
 */

#include <linux/percpu.h>
#include <linux/ptrace.h>
#include <linux/sched.h>

#include <asm/irq_regs.h>

#include "internal.h"

/* For each nanosecond that threads get, the handlers may have this many. */
#define BITBANG_THROTTLE_RATIO	7
#define BITBANG_MAX_EXCESS_NS	(21 * NSEC_PER_MSEC)
#define BITBANG_PAUSE_NS	(BITBANG_MAX_EXCESS_NS / BITBANG_THROTTLE_RATIO)
/* The most time between two handlers that is charged to them if the thread made no progress. */
#define BITBANG_MAX_STALL_NS	(100 * NSEC_PER_USEC)

/**
 * struct bitbang_throttle - the handlers' use of one CPU
 * @excess_ns: the time that they have used beyond their share
 * @last_exit: when the last handler returned
 * @pc: the address of the instruction that the last handler interrupted
 */
struct bitbang_throttle {
	s64 excess_ns;
	s64 last_exit;
	unsigned long pc;
};

static DEFINE_PER_CPU(struct bitbang_throttle, bitbang_throttle);

/*
 * Call this at the start of a handler. Returns the length of the pause that the handler must
 * make instead of running, or 0.
 *
 * Part of the time since the last handler went into leaving and entering interrupts, which a
 * handler cannot measure. That part is charged to the handlers, and is estimated as twice
 * @latency_ns, the usual latency of an hrtimer's interrupt. But if the interrupted instruction is
 * the same as last time, the thread is taken not to have run, and all the time since the last
 * handler is charged, up to BITBANG_MAX_STALL_NS.
 */
u32 bitbang_throttle_enter(s64 now, u32 latency_ns)
{
	struct bitbang_throttle *throttle = this_cpu_ptr(&bitbang_throttle);
	struct pt_regs *regs = get_irq_regs();
	unsigned long pc = regs ? instruction_pointer(regs) : 0;
	s64 between_ns = min_t(s64, now - throttle->last_exit, NSEC_PER_SEC);
	s64 overhead_ns, earned_ns;

	/* No thread wants this CPU. */
	if (is_idle_task(current) && !need_resched()) {
		throttle->excess_ns = 0;
		return 0;
	}

	overhead_ns = pc && pc == throttle->pc ? BITBANG_MAX_STALL_NS : 2 * latency_ns;
	overhead_ns = min(between_ns, overhead_ns);
	earned_ns = (between_ns - overhead_ns) * BITBANG_THROTTLE_RATIO;
	throttle->pc = pc;
	throttle->excess_ns = max(throttle->excess_ns + overhead_ns - earned_ns, 0LL);

	return throttle->excess_ns > BITBANG_MAX_EXCESS_NS ? BITBANG_PAUSE_NS : 0;
}

/* Call this at the end of a handler that began at @since. */
void bitbang_throttle_exit(s64 since, s64 now)
{
	struct bitbang_throttle *throttle = this_cpu_ptr(&bitbang_throttle);

	throttle->excess_ns += now - since;
	throttle->last_exit = now;
}

/* Whether the handlers on this CPU are more than half way to a pause. */
bool bitbang_throttle_is_near(void)
{
	return this_cpu_read(bitbang_throttle.excess_ns) > BITBANG_MAX_EXCESS_NS / 2;
}

/*
 * Do not count @ns of the current handler's time. This is for time spent on useful work and not on
 * noise: a valid frame, or work that the user has asked for.
 */
void bitbang_throttle_exempt(u64 ns)
{
	__this_cpu_sub(bitbang_throttle.excess_ns, ns);
}
