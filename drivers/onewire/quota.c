// SPDX-License-Identifier: GPL-2.0-only
/*
 * The quota: a rate limit on the 1-Wire traffic that unprivileged users cause by reading
 * world-readable files. The limit exists because part of every slot is spent with
 * interrupts off.
 *
 * Each wire has a virtual clock, quota_clock, that works as a leaky bucket. Unprivileged
 * traffic advances it by ONEWIRE_QUOTA_RATIO times the traffic's duration. The quota is
 * spent while that clock is more than ONEWIRE_QUOTA_BURST_NS ahead of real time.
 */

#include <linux/capability.h>
#include <linux/export.h>
#include <linux/freezer.h>
#include <linux/minmax.h>
#include <linux/sched.h>
#include <linux/user_namespace.h>

#include "internal.h"

/* These allow a quarter of the wire's time, and a burst of 1.33 s on an idle wire. */
#define ONEWIRE_QUOTA_RATIO	4
#define ONEWIRE_QUOTA_BURST_NS	(4LL * NSEC_PER_SEC)

/*
 * Kernel threads count as unprivileged, because the w1 core's thread runs netlink requests
 * on behalf of any user.
 */
static bool onewire_quota_applies(void)
{
	return current->flags & PF_KTHREAD || !ns_capable_noaudit(&init_user_ns, CAP_SYS_RAWIO);
}

/**
 * onewire_quota_spent() - check whether the caller must wait before it uses the wire
 * @ctlr: the controller
 *
 * Return: true if the quota is spent. Always false for a user process with CAP_SYS_RAWIO,
 * and while the controller is being removed or the caller is being frozen.
 */
bool onewire_quota_spent(struct onewire_controller *ctlr)
{
	return atomic64_read(&ctlr->quota_clock) > (s64)ktime_get_ns() + ONEWIRE_QUOTA_BURST_NS &&
	       onewire_quota_applies() && !READ_ONCE(ctlr->closing) && !freezing(current);
}
EXPORT_SYMBOL_GPL(onewire_quota_spent);

/**
 * onewire_quota_meter() - charge an unprivileged caller's operations to the quota
 * @ctlr: the controller
 * @on: true to start charging, false to stop. Only one task on a wire is charged at a time.
 */
void onewire_quota_meter(struct onewire_controller *ctlr, bool on)
{
	WRITE_ONCE(ctlr->metered_task, on && onewire_quota_applies() ? current : NULL);
}
EXPORT_SYMBOL_GPL(onewire_quota_meter);

static void onewire_quota_charge(struct onewire_controller *ctlr, s64 start, s64 busy_ns)
{
	lockdep_assert_held(&ctlr->bus_lock);

	atomic64_set(&ctlr->quota_clock,
		     max(atomic64_read(&ctlr->quota_clock), start) + ONEWIRE_QUOTA_RATIO * busy_ns);
}

/* Start timing a section that is charged as a whole. The caller holds bus_lock throughout. */
void onewire_quota_start(struct onewire_controller *ctlr)
{
	ctlr->locked_at_ns = ktime_get_ns();
}

/* Charge an unprivileged caller for the time since onewire_quota_start(). */
void onewire_quota_stop(struct onewire_controller *ctlr)
{
	if (onewire_quota_applies())
		onewire_quota_charge(ctlr, ctlr->locked_at_ns, ktime_get_ns() - ctlr->locked_at_ns);
}

/*
 * Run an operation and charge its duration to the quota. The time of a completed strong
 * pull-up is not charged, because it costs no CPU time.
 */
int onewire_quota_run(struct onewire_controller *ctlr, struct onewire_op *op)
{
	s64 start = ktime_get_ns(), busy_ns;
	int ret;

	ret = ctlr->ops->run(ctlr->priv, op);

	busy_ns = ktime_get_ns() - start;
	if (!ret)
		busy_ns -= (s64)op->pullup_us * NSEC_PER_USEC;
	onewire_quota_charge(ctlr, start, busy_ns);

	return ret;
}
