/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Aborts a long transfer, so that it cannot delay a fatal signal, an unbind or a reboot.
 *
 * This is for buses on which the caller chooses a transfer's length. Every transfer gets a
 * grace period first, because a device driver may need short transfers to clean up in exactly
 * those situations.
 */
#ifndef _LINUX_FEWWIRE_CUTOFF_H
#define _LINUX_FEWWIRE_CUTOFF_H

#include <linux/jiffies.h>
#include <linux/kernel.h>
#include <linux/sched/signal.h>

#define FEWWIRE_CUTOFF_GRACE	HZ

/**
 * struct fewwire_cutoff - the conditions on which a controller's transfers are aborted
 * @grace_end: the end of the current transfer's grace period, in jiffies
 * @leaving: the driver is being unbound
 * @closer: the task that is shutting the machine down, or NULL
 */
struct fewwire_cutoff {
	unsigned long grace_end;
	bool leaving;
	struct task_struct *closer;
};

/* Call this at the start of the driver's remove(). */
static inline void fewwire_cutoff_leave(struct fewwire_cutoff *cutoff)
{
	WRITE_ONCE(cutoff->leaving, true);
}

/*
 * Call this from the driver's shutdown(). It refuses new transfers by other tasks, which the
 * shutdown would stop half way. The calling task may still use the bus, because the chip that
 * turns the power off may be on it.
 */
static inline void fewwire_cutoff_shutdown(struct fewwire_cutoff *cutoff)
{
	WRITE_ONCE(cutoff->closer, current);
}

/* Call this before each transfer, under the lock that serialises them. Returns 0 or -ESHUTDOWN. */
static inline int fewwire_cutoff_begin(struct fewwire_cutoff *cutoff)
{
	struct task_struct *closer = READ_ONCE(cutoff->closer);

	cutoff->grace_end = jiffies + FEWWIRE_CUTOFF_GRACE;

	return closer && closer != current ? -ESHUTDOWN : 0;
}

/* Call this wherever a transfer can be aborted safely. Returns 0, -ESHUTDOWN or -EINTR. */
static inline int fewwire_cutoff_check(const struct fewwire_cutoff *cutoff)
{
	if (likely(!time_after(jiffies, cutoff->grace_end)))
		return 0;
	/* Devices are shut down before their controller, and may be waiting for this transfer. */
	if (READ_ONCE(cutoff->leaving) || system_state > SYSTEM_RUNNING)
		return -ESHUTDOWN;

	return fatal_signal_pending(current) ? -EINTR : 0;
}

#endif /* _LINUX_FEWWIRE_CUTOFF_H */
