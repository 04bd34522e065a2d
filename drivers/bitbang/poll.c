// SPDX-License-Identifier: GPL-2.0-only
/*
 * The poll back end, in which a thread on a spare CPU samples the listeners' lines continuously.
 *
 * The main thread polls with interrupts off, but its CPU must still handle the tick and IPIs. So
 * a standby thread on a second CPU takes over whenever the main thread enables interrupts.
 *
 * The thread that holds bitbang_poll_lock is the one that polls, and that time is called its
 * turn. The other thread asks to take over by spinning on the lock. A thread sleeps after it
 * has handed over, so that RCU and other threads on its CPU make progress.
 */

#include <linux/kthread.h>
#include <linux/rculist.h>
#include <linux/sched.h>
#include <linux/workqueue.h>

#include "backend.h"

#define BITBANG_POLL_BUDGET_US		2500U
/* With a smaller budget, the threads would spend most of their time waking up. */
#define BITBANG_POLL_MIN_BUDGET_NS	(200U * (u32)NSEC_PER_USEC)
/* After handing over, each thread sleeps for the budget divided by this. */
#define BITBANG_POLL_STANDBY_SLEEP_DIV	3
#define BITBANG_POLL_MAIN_SLEEP_DIV		16
/* Without a handover, a thread still sleeps after this many turns, with the main divisor. */
#define BITBANG_POLL_MAX_TURNS		8
/* Passing the lock to the other thread takes at most the time of this many samples. */
#define BITBANG_POLL_HANDOVER_SAMPLES	4
/* The expected gap if a thread enables interrupts and the other thread does not take over. */
#define BITBANG_POLL_INTERRUPT_NS	(15 * NSEC_PER_USEC)

/**
 * struct bitbang_poller - a polling thread
 * @thread: the thread, or NULL if it is not running
 * @cpu: the thread's CPU, or -1
 * @sleep_divisor: after handing over, the thread sleeps for the budget divided by this
 */
struct bitbang_poller {
	struct task_struct *thread;
	int cpu;
	unsigned int sleep_divisor;
};

static struct bitbang_poller bitbang_main = {
	.cpu = -1,
	.sleep_divisor = BITBANG_POLL_MAIN_SLEEP_DIV,
};

static struct bitbang_poller bitbang_standby = {
	.cpu = -1,
	.sleep_divisor = BITBANG_POLL_STANDBY_SLEEP_DIV,
};

/* The CPUs for the listeners' deliver() and for jobs. Either may be the standby's CPU. */
static int bitbang_deliver_cpu, bitbang_job_cpu;

/* The listeners that have this back end. The threads read the list under RCU. */
static LIST_HEAD(bitbang_polled);
static DEFINE_RAW_SPINLOCK(bitbang_poll_lock);
/* The number of threads that are spinning on that lock to take over. */
static atomic_t bitbang_poll_waiters;

/* Return the smallest budget of the polled listeners. */
static u32 bitbang_poll_budget_ns(void)
{
	u32 budget_ns = BITBANG_POLL_BUDGET_US * NSEC_PER_USEC;
	struct bitbang_listener *listener;

	rcu_read_lock();
	bitbang_for_each_listener(listener, &bitbang_polled)
		budget_ns = min(budget_ns, bitbang_burst_ns(listener->bb));
	rcu_read_unlock();

	return max(budget_ns, BITBANG_POLL_MIN_BUDGET_NS);
}

/* Whether there is time to pass the lock on before the next write or timer event is due. */
static bool bitbang_poll_may_hand_over(s64 now)
{
	struct bitbang_listener *listener;

	bitbang_for_each_listener(listener, &bitbang_polled) {
		s64 due = listener->plan.drive_at;

		if (listener->plan.timer != BITBANG_EACH_SAMPLE)
			due = min(due, listener->plan.timer);
		if (due - now < BITBANG_POLL_HANDOVER_SAMPLES * listener->sample_ns)
			return false;
	}

	return true;
}

/*
 * Whether to end a turn although the other thread has not come, which leaves a gap. That is never
 * done while it could make an output wrong. Otherwise it is done if no listener would lose data,
 * if the budget is used up, if it is nearly used up and nothing is due, or if the thread must exit.
 */
static bool bitbang_poll_may_enable_irqs(s64 now)
{
	bool safe = true, near_end = false, overdue = false;
	struct bitbang_listener *listener;

	bitbang_for_each_listener(listener, &bitbang_polled) {
		if (now >= bitbang_listener_hold_start(listener))
			return false;

		safe &= bitbang_listener_deadline(listener) - now > BITBANG_POLL_INTERRUPT_NS;
		near_end |= now >= listener->poll_until - 2 * listener->timing.bit_ns;
		overdue |= now >= listener->poll_until;
	}

	return safe || overdue || kthread_should_stop() ||
	       (near_end && bitbang_poll_may_hand_over(now));
}

/* Poll for one turn. Returns true if the other thread has taken over. */
static bool bitbang_poll_turn(u32 budget_ns)
{
	struct bitbang_listener *listener;
	bool handed_over;
	s64 since, now;

	local_irq_disable();
	since = ktime_get_ns();
	atomic_inc(&bitbang_poll_waiters);
	raw_spin_lock(&bitbang_poll_lock);
	bitbang_for_each_listener(listener, &bitbang_polled)
		listener->poll_until = bitbang_listener_budget_end(listener, since);
	atomic_dec(&bitbang_poll_waiters);

	now = ktime_get_ns();
	do {
		if (list_empty(&bitbang_polled))
			now = ktime_get_ns();
		else
			now = bitbang_sample_listeners(&bitbang_polled, now, false);
		handed_over = atomic_read(&bitbang_poll_waiters) && bitbang_poll_may_hand_over(now);
	} while (!handed_over &&
		 (now - since < budget_ns / 2 || !bitbang_poll_may_enable_irqs(now)));

	raw_spin_unlock(&bitbang_poll_lock);
	bitbang_for_each_listener(listener, &bitbang_polled)
		bitbang_count_irq_off(listener->bb, now - since);
	local_irq_enable();

	return handed_over;
}

static int bitbang_poll_thread(void *data)
{
	const struct bitbang_poller *poller = data;
	unsigned int turns = 0, divisor;
	ktime_t sleep_ns;
	u32 budget_ns;
	bool handed_over;

	while (!kthread_should_stop()) {
		budget_ns = bitbang_poll_budget_ns();
		/* CPU hotplug may migrate this thread before stopping it. It then only sleeps. */
		handed_over = raw_smp_processor_id() != poller->cpu || bitbang_poll_turn(budget_ns);
		if (!handed_over && ++turns < BITBANG_POLL_MAX_TURNS) {
			cond_resched();
			continue;
		}

		turns = 0;
		divisor = handed_over ? poller->sleep_divisor : BITBANG_POLL_MAIN_SLEEP_DIV;
		sleep_ns = budget_ns / divisor;
		set_current_state(TASK_IDLE);
		schedule_hrtimeout(&sleep_ns, HRTIMER_MODE_REL_PINNED_HARD);
	}

	return 0;
}

static int bitbang_poller_create(struct bitbang_poller *poller, int cpu)
{
	struct task_struct *thread;

	thread = kthread_create_on_cpu(bitbang_poll_thread, poller, cpu, "bitbang-poll/%u");
	if (IS_ERR(thread))
		return PTR_ERR(thread);

	sched_set_fifo(thread);
	poller->thread = thread;
	WRITE_ONCE(poller->cpu, cpu);

	return 0;
}

static void bitbang_poller_stop(struct bitbang_poller *poller)
{
	if (poller->thread)
		kthread_stop(poller->thread);
	poller->thread = NULL;
	WRITE_ONCE(poller->cpu, -1);
}

void bitbang_poll_stop(void)
{
	bitbang_poller_stop(&bitbang_standby);
	bitbang_poller_stop(&bitbang_main);
}

static int bitbang_poll_start(int cpu, int standby_cpu)
{
	int ret;

	ret = bitbang_poller_create(&bitbang_main, cpu);
	if (!ret)
		ret = bitbang_poller_create(&bitbang_standby, standby_cpu);
	if (ret) {
		bitbang_poll_stop();
		return ret;
	}

	/* Wake both before either can preempt the caller, which may be on its CPU. */
	preempt_disable();
	wake_up_process(bitbang_main.thread);
	wake_up_process(bitbang_standby.thread);
	preempt_enable();

	return 0;
}

/* Return the last of @cpus that is neither @taken nor @also_taken, or -1. */
static int bitbang_poll_last_cpu(const struct cpumask *cpus, int taken, int also_taken)
{
	int cpu, last = -1;

	for_each_cpu(cpu, cpus)
		if (cpu != taken && cpu != also_taken)
			last = cpu;

	return last;
}

/*
 * Start the threads on two of @cpus, or move them there. Device interrupts usually go to the
 * first CPU, so the last two are used, unless the user has chosen the main thread's CPU.
 */
int bitbang_poll_place(const struct cpumask *cpus, int chosen_cpu)
{
	int cpu = chosen_cpu < 0 ? cpumask_last(cpus) : chosen_cpu;
	int standby = bitbang_poll_last_cpu(cpus, cpu, -1);
	int other = cpumask_first(cpus) == cpu ? cpumask_next(cpu, cpus) : cpumask_first(cpus);

	WRITE_ONCE(bitbang_deliver_cpu, other);
	WRITE_ONCE(bitbang_job_cpu, max(bitbang_poll_last_cpu(cpus, cpu, standby), other));
	if (cpu == bitbang_main.cpu && standby == bitbang_standby.cpu)
		return 0;

	bitbang_poll_stop();

	return bitbang_poll_start(cpu, standby);
}

/*
 * Call @function on a CPU without a polling thread, if there is such a CPU. On the same CPU, a
 * job would delay the thread's turns, and the thread would delay the job's timer.
 */
long bitbang_call_on_job_cpu(long (*function)(void *data), void *data)
{
	int cpu, other;
	long ret;

	migrate_disable();
	cpu = smp_processor_id();
	other = READ_ONCE(bitbang_job_cpu);
	if (other != cpu && cpu_online(other) &&
	    (cpu == READ_ONCE(bitbang_main.cpu) || cpu == READ_ONCE(bitbang_standby.cpu)))
		ret = work_on_cpu(other, function, data);
	else
		ret = function(data);
	migrate_enable();

	return ret;
}

static u32 bitbang_poll_default_budget_us(const struct bitbang_listener *listener)
{
	return BITBANG_POLL_BUDGET_US;
}

static void bitbang_poll_describe(const struct bitbang_listener *listener, char *text, size_t size)
{
	snprintf(text, size, "takes CPU %d, and a sixth of CPU %d", bitbang_main.cpu,
		 bitbang_standby.cpu);
}

static void bitbang_poll_deliver(void *data)
{
	struct bitbang_listener *listener = data;

	listener->ops->deliver(listener);
}

/*
 * Have another CPU call deliver(), as queueing work here would take several samples' time. If the
 * standby thread is polling on the usual CPU for that, the main thread's CPU is free instead.
 */
static void bitbang_poll_notify(struct bitbang_listener *listener)
{
	int cpu = READ_ONCE(bitbang_deliver_cpu);

	if (listener->plan.deliver)
		smp_call_function_single_async(cpu == smp_processor_id() ? bitbang_main.cpu : cpu,
					       &listener->csd);
}

static void bitbang_poll_attach(struct bitbang_listener *listener)
{
	INIT_CSD(&listener->csd, bitbang_poll_deliver, listener);
	listener->defers_gaps = false;
	listener->poll_until = bitbang_listener_budget_end(listener, ktime_get_ns());
	list_add_tail_rcu(&listener->backend_node, &bitbang_polled);
}

static void bitbang_poll_detach(struct bitbang_listener *listener)
{
	list_del_rcu(&listener->backend_node);
	synchronize_rcu_expedited();
	/* A CPU handles its IPIs in order, so this waits for the last bitbang_poll_deliver(). */
	kick_all_cpus_sync();
}

const struct bitbang_backend bitbang_poll_backend = {
	.name = "poll",
	.default_budget_us = bitbang_poll_default_budget_us,
	.describe = bitbang_poll_describe,
	.attach = bitbang_poll_attach,
	.detach = bitbang_poll_detach,
	.notify = bitbang_poll_notify,
};
