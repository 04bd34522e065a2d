// SPDX-License-Identifier: GPL-2.0-only
/*
 * What the engine records about its controllers: counters, tracepoints and error notifications.
 */

#include <linux/device.h>
#include <linux/export.h>
#include <linux/jiffies.h>
#include <linux/notifier.h>
#include <linux/percpu.h>

#include "internal.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

static DEFINE_PER_CPU(unsigned int, bitbang_irq_off_sections);
static ATOMIC_NOTIFIER_HEAD(bitbang_error_notifiers);
/* When the last edge interrupt of any listener or watch came, or 0 if none has. */
static unsigned long bitbang_traffic_jiffies;

void bitbang_record_traffic(void)
{
	WRITE_ONCE(bitbang_traffic_jiffies, jiffies);
}

/**
 * bitbang_traffic() - check whether a bus that depends on edge interrupts is in use
 *
 * A job delays those interrupts while it keeps interrupts off, and such a bus may then lose
 * data. So a controller can use this to put off work that is optional.
 *
 * Return: true if a listener or a watch has had an edge interrupt within the last second.
 */
bool bitbang_traffic(void)
{
	unsigned long last = READ_ONCE(bitbang_traffic_jiffies);

	return last && jiffies - last < HZ;
}
EXPORT_SYMBOL_GPL(bitbang_traffic);

/* Return how many times the controllers, all together, have turned interrupts off. */
unsigned int bitbang_irq_off_count(void)
{
	unsigned int cpu, sum = 0;

	for_each_possible_cpu(cpu) {
		/* The race is harmless, as callers only check whether the sum has changed. */
		sum += data_race(per_cpu(bitbang_irq_off_sections, cpu));
	}

	return sum;
}

/**
 * bitbang_count_irq_off() - record a section that ran with interrupts off
 * @bb: the engine
 * @ns: the section's length
 *
 * Context: just before interrupts are enabled again.
 */
void bitbang_count_irq_off(struct bitbang *bb, s64 ns)
{
	__this_cpu_inc(bitbang_irq_off_sections);
	bitbang_stat_update_max(bb, BITBANG_LONGEST_IRQ_OFF_NS, ns);
}
EXPORT_SYMBOL_GPL(bitbang_count_irq_off);

/**
 * bitbang_register_error_notifier() - get notified of the errors of all controllers
 * @notifier: is called in any context, with the controller's device as its data
 */
void bitbang_register_error_notifier(struct notifier_block *notifier)
{
	atomic_notifier_chain_register(&bitbang_error_notifiers, notifier);
}
EXPORT_SYMBOL_GPL(bitbang_register_error_notifier);

/**
 * bitbang_unregister_error_notifier() - undo bitbang_register_error_notifier()
 * @notifier: is no longer running when this returns
 */
void bitbang_unregister_error_notifier(struct notifier_block *notifier)
{
	atomic_notifier_chain_unregister(&bitbang_error_notifiers, notifier);
}
EXPORT_SYMBOL_GPL(bitbang_unregister_error_notifier);

/**
 * bitbang_report_error() - call the error notifiers, for instance after a damaged frame
 * @bb: the engine
 *
 * The functions that count failed attempts, missed deadlines and wiring faults already do this.
 */
void bitbang_report_error(struct bitbang *bb)
{
	atomic_notifier_call_chain(&bitbang_error_notifiers, 0, bb->dev);
}
EXPORT_SYMBOL_GPL(bitbang_report_error);

/**
 * bitbang_count_miss() - count and trace a missed deadline
 * @bb: the engine
 * @late_ns: how late the controller was, or for how long it did not sample the line
 * @slack_ns: how much of that time would have been acceptable
 */
void bitbang_count_miss(struct bitbang *bb, s64 late_ns, u32 slack_ns)
{
	bitbang_stat_update_max(bb, BITBANG_WORST_LATENESS_NS, late_ns);
	atomic_long_inc(&bb->stats[BITBANG_MISSED_DEADLINES]);
	trace_bitbang_miss(bb->dev, late_ns, slack_ns);
	bitbang_report_error(bb);
}
EXPORT_SYMBOL_GPL(bitbang_count_miss);

/**
 * bitbang_count_attempt() - count and trace one attempt at a transfer
 * @bb: the engine
 * @attempt: 0 for the first attempt, and higher for a retry
 * @result: 0 or a negative error number
 */
void bitbang_count_attempt(struct bitbang *bb, unsigned int attempt, int result)
{
	atomic_long_inc(&bb->stats[attempt ? BITBANG_RETRIES : BITBANG_TRANSFERS]);
	if (result)
		atomic_long_inc(&bb->stats[BITBANG_FAILED_ATTEMPTS]);
	trace_bitbang_attempt(bb->dev, attempt, result);

	/* -EAGAIN and -EUSERS mean that arbitration was lost, which is normal operation. */
	if (result && result != -EAGAIN && result != -EUSERS)
		bitbang_report_error(bb);
}
EXPORT_SYMBOL_GPL(bitbang_count_attempt);

/**
 * bitbang_report_wiring() - report a wiring fault to the user, or that it has cleared
 * @bb: the engine
 * @fault: a constant string that describes the fault, or NULL if there is none
 *
 * Only a change is logged, so this may be called for every transfer.
 */
void bitbang_report_wiring(struct bitbang *bb, const char *fault)
{
	if (fault == bb->wiring_fault)
		return;

	WRITE_ONCE(bb->wiring_fault, fault);
	if (fault) {
		atomic_long_inc(&bb->stats[BITBANG_WIRING_FAULTS]);
		bitbang_report_error(bb);
		dev_warn_ratelimited(bb->dev, "wiring fault: %s\n", fault);
	} else {
		dev_info_ratelimited(bb->dev, "the wiring fault has cleared\n");
	}
}
EXPORT_SYMBOL_GPL(bitbang_report_wiring);
