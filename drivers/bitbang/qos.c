// SPDX-License-Identifier: GPL-2.0-only
/*
 * PM QoS requests, which keep the CPUs out of deep idle states while a bus is in use, and at
 * their top speed while a listener is started.
 *
 * Without them, a BeagleBone enters a deep idle state for any sleep of 300 us or more, and takes
 * 90 us to leave it.
 */

#include <linux/cpufreq.h>
#include <linux/export.h>
#include <linux/fewwire-compat.h>
#include <linux/pm_qos.h>

#include "backend.h"

/* This still allows WFI. A limit of 0 would also make cpuidle keep the tick running. */
#define BITBANG_MAX_WAKEUP_US	2

/* Add or remove a CPU latency request, if that is still to do. May sleep under PREEMPT_RT. */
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
 * Raise the CPUs to their top speed, and wait until they run at it. On the supported boards, all
 * CPUs share one cpufreq policy. Without cpufreq there is no policy, and the speed is fixed.
 */
static void bitbang_speed_request_add(struct bitbang_listener *listener)
{
	struct cpufreq_policy *policy = cpufreq_cpu_get(cpumask_last(cpu_online_mask));

	listener->policy = policy;
	if (policy && freq_qos_add_request(&policy->constraints, &listener->speed_qos,
					   FREQ_QOS_MIN, policy->cpuinfo.max_freq) >= 0)
		fewwire_cpufreq_wait_for_limits(policy);
}

static void bitbang_speed_request_remove(struct bitbang_listener *listener)
{
	if (freq_qos_request_active(&listener->speed_qos))
		freq_qos_remove_request(&listener->speed_qos);
	cpufreq_cpu_put(listener->policy);
	listener->policy = NULL;
}

/*
 * Add or remove a listener's requests. A frame may arrive at any time, so a listener needs the
 * top speed as well as a low wake-up latency for as long as it is started.
 */
void bitbang_listener_qos_set(struct bitbang_listener *listener, bool on)
{
	bitbang_qos_set(&listener->latency_qos, on);

	if (on && !listener->policy)
		bitbang_speed_request_add(listener);
	else if (!on && listener->policy)
		bitbang_speed_request_remove(listener);
}

/**
 * bitbang_transfer_begin() - keep the CPUs out of deep idle states until bitbang_transfer_end()
 * @bb: the engine
 *
 * Calls may be nested. A controller does not need this around a single bitbang_run(), or for a
 * watch or a listener, which all make their own requests.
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
 * bitbang_transfer_end() - undo bitbang_transfer_begin()
 * @bb: the engine
 *
 * Context: may sleep.
 */
void bitbang_transfer_end(struct bitbang *bb)
{
	bb->qos_depth--;
	bitbang_qos_set(&bb->qos, bb->qos_depth > 0);
}
EXPORT_SYMBOL_GPL(bitbang_transfer_end);
