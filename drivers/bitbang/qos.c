// SPDX-License-Identifier: GPL-2.0-only
/*
 * Keeps the CPUs out of deep idle states while a bus needs its interrupts on time.
 *
 * A BeagleBone takes 90 us to leave the state that it enters for any sleep of 300 us.
 */

#include <linux/export.h>
#include <linux/pm_qos.h>

#include "internal.h"

/* Allows WFI. With 0, cpuidle would also keep the tick running. */
#define BITBANG_MAX_WAKEUP_US	2

/* Add @request or remove it, unless that has been done. May sleep under PREEMPT_RT. */
void bitbang_qos_set(struct pm_qos_request *request, bool on)
{
	if (on == cpu_latency_qos_request_active(request))
		return;

	if (on)
		cpu_latency_qos_add_request(request, BITBANG_MAX_WAKEUP_US);
	else
		cpu_latency_qos_remove_request(request);
}

/**
 * bitbang_transfer_begin() - hold a CPU latency request until bitbang_transfer_end()
 * @bb: the engine
 *
 * bitbang_run() and a watch that is started do this by themselves. The calls nest.
 *
 * Context: may sleep.
 */
void bitbang_transfer_begin(struct bitbang *bb)
{
	bb->qos_depth++;
	bitbang_qos_set(&bb->qos, true);
}
EXPORT_SYMBOL_GPL(bitbang_transfer_begin);

/**
 * bitbang_transfer_end() - allow deep idle states again
 * @bb: the engine
 *
 * Context: may sleep.
 */
void bitbang_transfer_end(struct bitbang *bb)
{
	bitbang_qos_set(&bb->qos, --bb->qos_depth);
}
EXPORT_SYMBOL_GPL(bitbang_transfer_end);
