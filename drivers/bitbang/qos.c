// SPDX-License-Identifier: GPL-2.0-only
/*
 * Keeps the CPUs out of deep idle states while a bus needs its interrupts on time, and at their
 * top speed while one listens.
 *
 * A BeagleBone takes 90 us to leave the state that it enters for any sleep of 300 us.
 */

#include <linux/cpufreq.h>
#include <linux/export.h>
#include <linux/pm_qos.h>

#include "backend.h"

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

/*
 * A listener cannot choose when its frames come, so its rate must hold at any time. The boards'
 * CPUs share one policy. Without cpufreq there is none, and the speed is fixed.
 */
void bitbang_qos_listen(struct bitbang_listener *listener, bool on)
{
	struct cpufreq_policy *policy = listener->policy;

	bitbang_qos_set(&listener->latency_qos, on);
	if (on == !!policy)
		return;

	if (!on) {
		if (freq_qos_request_active(&listener->speed_qos))
			freq_qos_remove_request(&listener->speed_qos);
		cpufreq_cpu_put(policy);
		listener->policy = NULL;
		return;
	}

	policy = cpufreq_cpu_get(cpumask_last(cpu_online_mask));
	listener->policy = policy;
	if (policy && freq_qos_add_request(&policy->constraints, &listener->speed_qos,
					   FREQ_QOS_MIN, policy->cpuinfo.max_freq) >= 0)
		flush_work(&policy->update);
}

/**
 * bitbang_transfer_begin() - hold a CPU latency request until bitbang_transfer_end()
 * @bb: the engine
 *
 * bitbang_run(), and a watch or a listener that is started, do this by themselves. The calls
 * nest.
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
