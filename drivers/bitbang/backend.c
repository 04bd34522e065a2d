// SPDX-License-Identifier: GPL-2.0-only
/*
 * Starts and stops listeners, and assigns each of them a back end.
 *
 * The choice depends on the listener's bit rate, the user's setting and the online CPUs. It is
 * made again for all listeners whenever one of those changes.
 */

#include <linux/cpuhotplug.h>
#include <linux/device.h>
#include <linux/export.h>
#include <linux/iopoll.h>
#include <linux/jhash.h>
#include <linux/module.h>
#include <linux/mutex.h>

#include "backend.h"

/* A protocol that tolerates this much interrupt latency does not need a CPU to poll for it. */
#define BITBANG_SAFE_LATENCY_NS		(400 * NSEC_PER_USEC)
/* Long enough for a serial character at the lowest baud rate to end. */
#define BITBANG_DETACH_TIMEOUT_US	(250 * USEC_PER_MSEC)
#define BITBANG_DETACH_POLL_US		50

static bool bitbang_may_poll = true;
module_param_named(poll, bitbang_may_poll, bool, 0644);
MODULE_PARM_DESC(poll, "Y (default): new buses may take a spare CPU. N: they use the edge back end");

/* Protects the list of started listeners, bitbang_cpus, and each listener's choice of back end. */
static DEFINE_MUTEX(bitbang_listeners_lock);
static LIST_HEAD(bitbang_listeners);
/* The CPUs that are online, and not about to go offline. */
static struct cpumask bitbang_cpus;
static enum cpuhp_state bitbang_hotplug_state;

/* Return the back end that the module parameter imposes on a new listener, or NULL for none. */
const struct bitbang_backend *bitbang_default_backend(void)
{
	return READ_ONCE(bitbang_may_poll) ? NULL : &bitbang_edge_backend;
}

static bool bitbang_has_spare_cpu(void)
{
	return cpumask_weight(&bitbang_cpus) > 1;
}

/* Return the back end that @listener should have now, and set @reason for sysfs and the log. */
static const struct bitbang_backend *bitbang_pick_backend(const struct bitbang_listener *listener,
							  u32 max_latency_ns, const char **reason)
{
	if (listener->chosen != &bitbang_edge_backend && !bitbang_has_spare_cpu()) {
		*reason = "there is no spare CPU";
		return &bitbang_edge_backend;
	}
	if (listener->chosen) {
		*reason = "the user chose it";
		return listener->chosen;
	}
	if (max_latency_ns >= BITBANG_SAFE_LATENCY_NS) {
		*reason = "a late interrupt does no harm";
		return &bitbang_edge_backend;
	}
	*reason = "a late interrupt would lose data";

	return &bitbang_poll_backend;
}

static u32 bitbang_backend_min_bit_ns(const struct bitbang_listener *listener,
				      const struct bitbang_backend *backend,
				      bitbang_limit_fn *limit)
{
	struct fewwire_costs costs = {
		.read_ns = listener->sample_ns,
		.stamp_ns = listener->stamp_ns,
	};

	if (backend->sleeps)
		costs.wake_ns = fewwire_wake_ns(listener->sample_ns, listener->latency_ns);

	return limit ? limit(&costs) : 0;
}

/**
 * bitbang_listener_min_bit_ns() - find the shortest bit time that a listener can have
 * @listener: the listener
 * @limit: the protocol's limit, as in &struct bitbang_timing
 *
 * Context: may sleep.
 * Return: the result of @limit for the fastest back end that the machine and the user allow.
 */
u32 bitbang_listener_min_bit_ns(struct bitbang_listener *listener, bitbang_limit_fn *limit)
{
	const struct bitbang_backend *backend;
	const char *reason;

	guard(mutex)(&bitbang_listeners_lock);

	backend = bitbang_pick_backend(listener, 0, &reason);

	return bitbang_backend_min_bit_ns(listener, backend, limit);
}
EXPORT_SYMBOL_GPL(bitbang_listener_min_bit_ns);

/* Check that the back end for @timing can meet it. If not, log the reason and return -ERANGE. */
static int bitbang_check_timing(const struct bitbang_listener *listener,
				const struct bitbang_timing *timing)
{
	const struct bitbang_backend *backend;
	struct bitbang *bb = listener->bb;
	const char *reason;
	u32 min_bit_ns;

	backend = bitbang_pick_backend(listener, timing->max_latency_ns, &reason);
	min_bit_ns = bitbang_backend_min_bit_ns(listener, backend, timing->limit);
	if (timing->bit_ns < min_bit_ns) {
		dev_err(bb->dev, "%lu bit/s is too fast for the %s back end; the highest is now %lu\n",
			NSEC_PER_SEC / timing->bit_ns, backend->name, NSEC_PER_SEC / min_bit_ns);
		return -ERANGE;
	}

	if (backend == &bitbang_edge_backend && READ_ONCE(bb->budget_set_by_user) &&
	    READ_ONCE(bb->max_irq_off_us) <= timing->min_budget_us && timing->min_budget_us) {
		dev_err(bb->dev, "at %lu bit/s, max_irq_off_us must exceed a frame's %u\n",
			NSEC_PER_SEC / timing->bit_ns, timing->min_budget_us);
		return -ERANGE;
	}

	return 0;
}

static void __bitbang_listener_describe(const struct bitbang_listener *listener, char *text,
					size_t size)
{
	const struct bitbang_backend *backend = listener->backend;
	size_t len;

	if (!backend) {
		strscpy(text, "none, as it is not listening", size);
		return;
	}

	len = scnprintf(text, size, "%s, as %s; keeps interrupts off for up to %u us, and ",
			backend->name, listener->reason, READ_ONCE(listener->bb->max_irq_off_us));
	backend->describe(listener, text + len, size - len);
}

void bitbang_listener_describe(struct bitbang_listener *listener, char *text, size_t size)
{
	guard(mutex)(&bitbang_listeners_lock);

	__bitbang_listener_describe(listener, text, size);
}

/* Log the back end, but only if its description has changed, as a port may be opened often. */
static void bitbang_listener_log(struct bitbang_listener *listener)
{
	char text[BITBANG_TEXT_SIZE];
	u32 hash;

	__bitbang_listener_describe(listener, text, sizeof(text));
	hash = jhash(text, strlen(text), 0);
	if (hash == listener->logged || !__ratelimit(&listener->log_limit))
		return;

	dev_info(listener->bb->dev, "back end: %s\n", text);
	listener->logged = hash;
}

/*
 * Stop the calls to the protocol, and store the time of its last sample in @sampled. Returns
 * false, and does nothing, while leaving the output as it is would send wrong data.
 */
static bool bitbang_listener_try_detach(struct bitbang_listener *listener, s64 *sampled)
{
	guard(bitbang_listener)(listener);

	if (listener->plan.harmful_at != BITBANG_NEVER)
		return false;

	WRITE_ONCE(listener->backend, NULL);
	listener->plan.activity = BITBANG_IDLE;
	listener->plan.drive_at = BITBANG_NEVER;
	*sampled = listener->sampled;

	return true;
}

/*
 * Take a listener from its back end. If it is sending, wait for that to end, and abort it after
 * a timeout. The protocol will see the time until it gets another back end as a gap.
 */
static void bitbang_listener_detach(struct bitbang_listener *listener)
{
	const struct bitbang_backend *backend = listener->backend;
	s64 sampled;
	bool done;

	if (!backend)
		return;

	while (read_poll_timeout(bitbang_listener_try_detach, done, done, BITBANG_DETACH_POLL_US,
				 BITBANG_DETACH_TIMEOUT_US, false, listener, &sampled))
		scoped_guard(bitbang_listener, listener)
			bitbang_listener_abort(listener);
	backend->detach(listener);
	listener->sampled = sampled;
}

static void bitbang_listener_deliver(struct bitbang_listener *listener)
{
	local_irq_disable();
	listener->ops->deliver(listener);
	local_irq_enable();
}

static void bitbang_listener_attach(struct bitbang_listener *listener,
				    const struct bitbang_backend *backend)
{
	scoped_guard(bitbang_listener, listener) {
		listener->kicked = true;
		WRITE_ONCE(listener->backend, backend);
	}
	backend->attach(listener);
}

/*
 * Detach the listeners that need another back end. Then start, move or stop the polling threads
 * to suit the listeners that are to be polled. Returns an error if a thread cannot be started.
 */
static int bitbang_place_pollers(void)
{
	const struct bitbang_backend *backend;
	struct bitbang_listener *listener;
	bool wanted = false;
	const char *reason;
	int cpu = -1;

	list_for_each_entry(listener, &bitbang_listeners, node) {
		backend = bitbang_pick_backend(listener, listener->timing.max_latency_ns, &reason);
		if (backend != listener->backend)
			bitbang_listener_detach(listener);
		if (backend != &bitbang_poll_backend)
			continue;

		wanted = true;
		if (cpu < 0 && listener->cpu >= 0 && cpumask_test_cpu(listener->cpu, &bitbang_cpus))
			cpu = listener->cpu;
	}
	if (wanted)
		return bitbang_poll_place(&bitbang_cpus, cpu);

	bitbang_poll_stop();

	return 0;
}

/* Give each started listener the right back end, after a change of the CPUs or of any setting. */
static void bitbang_assign_backends(void)
{
	const struct bitbang_backend *backend;
	struct bitbang_listener *listener;
	int error = bitbang_place_pollers();

	list_for_each_entry(listener, &bitbang_listeners, node) {
		backend = bitbang_pick_backend(listener, listener->timing.max_latency_ns,
					       &listener->reason);
		if (error && backend == &bitbang_poll_backend) {
			listener->reason = "no thread could be started";
			backend = &bitbang_edge_backend;
		}

		bitbang_follow_default(listener->bb, backend->default_budget_us(listener));
		if (backend != listener->backend) {
			bitbang_listener_detach(listener);
			bitbang_listener_attach(listener, backend);
		}
		if (!listener->monitor)
			bitbang_listener_log(listener);
	}
}

static int __bitbang_listener_start(struct bitbang_listener *listener,
				    const struct bitbang_timing *timing)
{
	int ret;

	guard(mutex)(&bitbang_listeners_lock);

	ret = bitbang_check_timing(listener, timing);
	if (ret)
		return ret;

	scoped_guard(bitbang_listener, listener)
		listener->timing = *timing;
	if (!listener->backend) {
		listener->plan = BITBANG_EMPTY_PLAN;
		listener->output = listener->idle_level;
		listener->sampled = ktime_get_ns();
		list_add_tail(&listener->node, &bitbang_listeners);
	}
	bitbang_assign_backends();
	bitbang_listener_kick(listener);

	return 0;
}

/**
 * bitbang_listener_start() - start calling the protocol, or change its timing
 * @listener: the listener, started or not
 * @timing: what the protocol requires
 *
 * The protocol's first event is a %BITBANG_EVENT_TIMER. Until bitbang_listener_stop(), the CPUs
 * stay at their top speed and out of deep idle states.
 *
 * Context: may sleep.
 * Return: 0, or -ERANGE if @timing cannot be met. The reason has then been logged, and the
 * listener is unchanged.
 */
int bitbang_listener_start(struct bitbang_listener *listener, const struct bitbang_timing *timing)
{
	int ret;

	bitbang_listener_qos_set(listener, true);
	ret = __bitbang_listener_start(listener, timing);
	if (ret && list_empty(&listener->node))
		bitbang_listener_qos_set(listener, false);

	return ret;
}
EXPORT_SYMBOL_GPL(bitbang_listener_start);

/**
 * bitbang_listener_stop() - stop calling the protocol, after a last abort() and deliver()
 * @listener: the listener, started or not
 *
 * Context: may sleep.
 */
void bitbang_listener_stop(struct bitbang_listener *listener)
{
	scoped_guard(mutex, &bitbang_listeners_lock) {
		if (listener->backend) {
			bitbang_listener_detach(listener);
			scoped_guard(bitbang_listener, listener)
				bitbang_listener_abort(listener);
			bitbang_listener_deliver(listener);
		}
		list_del_init(&listener->node);
		bitbang_assign_backends();
	}
	bitbang_listener_qos_set(listener, false);
}
EXPORT_SYMBOL_GPL(bitbang_listener_stop);

/* Apply the user's choice of back end. With NULL, the engine chooses. */
int bitbang_listener_set_backend(struct bitbang_listener *listener,
				 const struct bitbang_backend *backend)
{
	const struct bitbang_backend *before;

	guard(mutex)(&bitbang_listeners_lock);

	if (backend == &bitbang_poll_backend && !bitbang_has_spare_cpu())
		return -ENODEV;

	before = listener->chosen;
	WRITE_ONCE(listener->chosen, backend);
	if (listener->backend && bitbang_check_timing(listener, &listener->timing)) {
		WRITE_ONCE(listener->chosen, before);
		return -ERANGE;
	}
	bitbang_assign_backends();

	return 0;
}

/**
 * bitbang_listener_pin() - choose the CPU that polls, or that takes the edge interrupts
 * @listener: the listener, started or not
 * @cpu: the CPU, or -1 for any
 *
 * Context: may sleep.
 * Return: 0, or -EINVAL if @cpu is not online.
 */
int bitbang_listener_pin(struct bitbang_listener *listener, int cpu)
{
	guard(mutex)(&bitbang_listeners_lock);

	if (cpu < -1 || cpu >= (int)nr_cpu_ids ||
	    (cpu >= 0 && !cpumask_test_cpu(cpu, &bitbang_cpus)))
		return -EINVAL;

	WRITE_ONCE(listener->cpu, cpu);
	bitbang_irq_set_cpu(&listener->irq, cpu);
	bitbang_assign_backends();

	return 0;
}
EXPORT_SYMBOL_GPL(bitbang_listener_pin);

/**
 * bitbang_monitor_is_polled() - check whether a monitor would get a spare CPU now
 * @listener: the monitor
 *
 * Context: may sleep.
 * Return: true if it would get the poll back end.
 */
bool bitbang_monitor_is_polled(const struct bitbang_listener *listener)
{
	const char *reason;

	guard(mutex)(&bitbang_listeners_lock);

	return bitbang_pick_backend(listener, 0, &reason) == &bitbang_poll_backend;
}
EXPORT_SYMBOL_GPL(bitbang_monitor_is_polled);

static int bitbang_set_cpu_usable(unsigned int cpu, bool usable)
{
	struct bitbang_listener *listener;

	guard(mutex)(&bitbang_listeners_lock);

	if (usable)
		cpumask_set_cpu(cpu, &bitbang_cpus);
	else
		cpumask_clear_cpu(cpu, &bitbang_cpus);
	bitbang_assign_backends();

	/* A rate that has become too high is only logged, as the CPU may come back online. */
	list_for_each_entry(listener, &bitbang_listeners, node) {
		bitbang_check_timing(listener, &listener->timing);
		if (usable && listener->cpu == cpu)
			bitbang_irq_set_cpu(&listener->irq, cpu);
	}

	return 0;
}

static int bitbang_cpu_online(unsigned int cpu)
{
	return bitbang_set_cpu_usable(cpu, true);
}

static int bitbang_cpu_offline(unsigned int cpu)
{
	return bitbang_set_cpu_usable(cpu, false);
}

/* The callback also runs for the CPUs that are online now, which fills in bitbang_cpus. */
int __init bitbang_hotplug_register(void)
{
	int ret;

	ret = cpuhp_setup_state(CPUHP_AP_ONLINE_DYN, "bitbang:online", bitbang_cpu_online,
				bitbang_cpu_offline);
	if (ret < 0)
		return ret;

	bitbang_hotplug_state = ret;

	return 0;
}

void __exit bitbang_hotplug_unregister(void)
{
	cpuhp_remove_state_nocalls(bitbang_hotplug_state);
}
