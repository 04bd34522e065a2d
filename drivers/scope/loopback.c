// SPDX-License-Identifier: GPL-2.0-only
/*
 * Measures this machine's GPIO accesses, interrupt latencies and edge timing, on an output and an
 * input that are wired together. One measurement is called a trial.
 */

#include <linux/bitbang.h>
#include <linux/cpufreq.h>
#include <linux/delay.h>
#include <linux/fewwire-compat.h>
#include <linux/interrupt.h>
#include <linux/platform_device.h>
#include <linux/pm_qos.h>
#include <linux/random.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "scope.h"

#define SCOPE_LOOPBACK_BUDGET_US	2500
/* How long the input is given to follow the output. */
#define SCOPE_SETTLE_US			20
/* How long to wait for an edge's interrupt. */
#define SCOPE_EDGE_TIMEOUT_NS		(20 * NSEC_PER_MSEC)
/* How far ahead the timer is set when its latency is measured. */
#define SCOPE_TIMER_NS			(200 * NSEC_PER_USEC)
/*
 * A job of the bitbang engine makes this many edges. With the spinning period, the job fits the
 * interrupts-off budget, and the engine busy-waits between the edges. With the paced period it does
 * not fit, and the engine sleeps on a timer.
 */
#define SCOPE_JOB_EDGES			32
#define SCOPE_SPINNING_PERIOD_NS	(40 * NSEC_PER_USEC)
#define SCOPE_PACED_PERIOD_NS		(200 * NSEC_PER_USEC)
/* How many times the input is read before an edge counts as lost. */
#define SCOPE_JOB_READS			100
/* A random delay of up to this many loops spreads the trials over a tick of a coarse clock. */
#define SCOPE_DITHER_LOOPS		2048

/**
 * struct scope_loopback - an output and an input that are wired together
 * @sdev: holds the lines. Its device's lock is held during trials, to keep it bound.
 * @request: the lines, as user space named them
 * @bb: an instance of the bitbang engine
 * @out: the output, which is released except during an ioctl
 * @in: the input
 * @level: the level at which @out is driven
 * @irq_time: when the last interrupt handler or timer function ran, or 0
 * @timer: the timer whose latency is measured
 * @expired: completed by @timer
 * @job: makes timed edges
 * @times: where the job stores its next result
 * @edges: how many edges the job has still to make
 */
struct scope_loopback {
	struct scope_device sdev;
	struct scope_ioc_loopback request;
	struct bitbang *bb;
	struct bitbang_line out;
	struct gpio_desc *in;
	bool level;
	atomic64_t irq_time;
	struct hrtimer timer;
	struct completion expired;
	struct bitbang_job job;
	u32 *times;
	unsigned int edges;
};

static void scope_drive(struct scope_loopback *loop, bool level)
{
	loop->level = level;
	bitbang_line_access(&loop->out, level ? BITBANG_HIGH : BITBANG_LOW);
}

/* Invert the output, without reading back to flush a posted write. */
static __always_inline void scope_toggle(struct scope_loopback *loop)
{
	loop->level = !loop->level;
	gpiod_set_raw_value(loop->out.desc, loop->level);
}

/* Make the @nth call of a trial of @type. */
static __always_inline void scope_timed_call(struct scope_loopback *loop, struct bitbang_line *line,
					     u32 type, u32 nth)
{
	switch (type) {
	case SCOPE_TRIAL_CLOCK:
		ktime_get_ns();
		break;
	case SCOPE_TRIAL_READ:
		gpiod_get_value(loop->in);
		break;
	case SCOPE_TRIAL_WRITE:
		scope_toggle(loop);
		break;
	case SCOPE_TRIAL_WRITE_AND_READ:
		scope_toggle(loop);
		gpiod_get_value(loop->in);
		break;
	case SCOPE_TRIAL_TURN:
		bitbang_line_access(line, nth % 2 ? BITBANG_RELEASE : BITBANG_LOW);
		break;
	case SCOPE_TRIAL_SAME_DIRECTION:
		bitbang_line_access(line, BITBANG_RELEASE);
		break;
	}
}

/* Return the time that @request->calls calls take with interrupts off. */
static u32 scope_time_calls(struct scope_loopback *loop, const struct scope_ioc_trials *request)
{
	u32 loops = get_random_u32() % SCOPE_DITHER_LOOPS, type = request->type, i;
	/* This copy of the output has no measured costs, so its writes are not read back. */
	struct bitbang_line unflushed = { .desc = loop->out.desc };
	s64 start, end;

	/* The trials that time a change of direction start with the output released. */
	if (type >= SCOPE_TRIAL_TURN)
		bitbang_line_access(&loop->out, BITBANG_RELEASE);

	local_irq_disable();
	/* A read wakes the bus to the GPIO chip from any idle state, and flushes earlier writes. */
	gpiod_get_value(loop->in);
	start = ktime_get_ns();
	bitbang_spin_to(loop->bb, start, start + request->pause_ns);
	while (loops--)
		barrier();

	start = ktime_get_ns();
	for (i = 0; i < request->calls; i++)
		scope_timed_call(loop, &unflushed, type, i);
	end = ktime_get_ns();
	local_irq_enable();

	return end - start;
}

static irqreturn_t scope_edge_interrupt(int irq, void *data)
{
	struct scope_loopback *loop = data;

	atomic64_set(&loop->irq_time, ktime_get_ns());

	return IRQ_HANDLED;
}

/* Measure the time from just before a write to the interrupt handler of its edge. */
static int scope_time_edge(struct scope_loopback *loop, u32 *ns)
{
	s64 start, stamp;

	guard(preempt)();

	gpiod_get_value(loop->in);
	atomic64_set(&loop->irq_time, 0);
	start = ktime_get_ns();
	scope_toggle(loop);
	gpiod_get_value(loop->in);
	for (;;) {
		stamp = atomic64_read(&loop->irq_time);
		if (stamp)
			break;
		if (ktime_get_ns() - start > SCOPE_EDGE_TIMEOUT_NS)
			return -ENOLINK;
	}
	*ns = max_t(s64, stamp - start, 0);

	return 0;
}

static enum hrtimer_restart scope_timer_expired(struct hrtimer *timer)
{
	struct scope_loopback *loop = container_of(timer, struct scope_loopback, timer);

	atomic64_set(&loop->irq_time, ktime_get_ns());
	complete(&loop->expired);

	return HRTIMER_NORESTART;
}

/* Return the time from a timer's expiry to its function. */
static u32 scope_time_timer(struct scope_loopback *loop)
{
	ktime_t expiry = ktime_get() + SCOPE_TIMER_NS;

	hrtimer_start(&loop->timer, expiry, HRTIMER_MODE_ABS_PINNED_HARD);
	wait_for_completion(&loop->expired);
	hrtimer_cancel(&loop->timer);

	return atomic64_read(&loop->irq_time) - expiry;
}

/* Record how long after its deadline the last edge showed at the input, and plan the next. */
static int scope_job_next(struct bitbang_job *job, struct bitbang_step *step)
{
	struct scope_loopback *loop = container_of(job, struct scope_loopback, job);
	unsigned int reads = SCOPE_JOB_READS;

	/* step->at is 0 in the first call, when no edge has been made yet. */
	if (step->at) {
		while (gpiod_get_value(loop->in) != loop->level)
			if (!--reads)
				return -ENOLINK;
		*loop->times++ = ktime_get_ns() - step->at;
		if (!--loop->edges)
			return BITBANG_DONE;
	}

	loop->level = !loop->level;
	step->action = loop->level ? BITBANG_HIGH : BITBANG_LOW;
	step->at = step->end + job->gap_ns;
	/* Lateness is being measured, so it must not end the job. */
	step->slack_ns = NSEC_PER_SEC;
	step->start_slack_ns = NSEC_PER_SEC;

	return BITBANG_MORE;
}

/* Run a job of @edges edges, one per trial. Return @edges, or a negative errno. */
static int scope_time_job(struct scope_loopback *loop, u32 *times, u32 edges, u32 period_ns)
{
	int ret;

	loop->times = times;
	loop->edges = edges;
	loop->job = (struct bitbang_job){
		.line = &loop->out,
		.length_ns = (SCOPE_JOB_EDGES + 1) * (u64)period_ns,
		.gap_ns = period_ns,
		.max_latency_ns = period_ns,
		.next = scope_job_next,
	};
	bitbang_line_access(&loop->out, BITBANG_RELEASE);
	bitbang_line_refresh(loop->bb, &loop->out);
	scope_drive(loop, loop->level);

	ret = bitbang_run(loop->bb, &loop->job);
	if (ret)
		return ret;

	return edges;
}

/* Run the next trial, or the next job of trials. Return their number, or a negative errno. */
static int scope_run_next_trial(struct scope_loopback *loop, const struct scope_ioc_trials *request,
				u32 *times, u32 left)
{
	u32 edges = min_t(u32, left, SCOPE_JOB_EDGES);
	int ret;

	switch (request->type) {
	case SCOPE_TRIAL_EDGE_LATENCY:
		udelay(SCOPE_SETTLE_US);
		ret = scope_time_edge(loop, times);
		if (ret)
			return ret;
		return 1;
	case SCOPE_TRIAL_TIMER_LATENCY:
		*times = scope_time_timer(loop);
		return 1;
	case SCOPE_TRIAL_EDGE_SPINNING:
		return scope_time_job(loop, times, edges, SCOPE_SPINNING_PERIOD_NS);
	case SCOPE_TRIAL_EDGE_PACED:
		return scope_time_job(loop, times, edges, SCOPE_PACED_PERIOD_NS);
	default:
		*times = scope_time_calls(loop, request);
		return 1;
	}
}

static int scope_trials_loop(struct scope_loopback *loop, struct scope_ioc_trials *request,
			     u32 *times)
{
	u32 done;
	int ret;

	for (done = 0; done < request->count; done += ret) {
		if (signal_pending(current))
			return -EINTR;

		ret = scope_run_next_trial(loop, request, times + done, request->count - done);
		if (ret < 0)
			return ret;
		cond_resched();
	}
	request->khz = cpufreq_quick_get(raw_smp_processor_id());

	return 0;
}

/* Run the trials, with the input's interrupt requested only if its latency is measured. */
static int scope_trials_with_irq(struct scope_loopback *loop, struct scope_ioc_trials *request,
				 u32 *times)
{
	int irq, ret;

	if (request->type != SCOPE_TRIAL_EDGE_LATENCY)
		return scope_trials_loop(loop, request, times);

	irq = gpiod_to_irq(loop->in);
	if (irq < 0 ||
	    request_irq(irq, scope_edge_interrupt,
			IRQF_TRIGGER_RISING | IRQF_TRIGGER_FALLING | IRQF_NO_THREAD,
			dev_name(&loop->sdev.pdev->dev), loop))
		return -ENXIO;

	ret = scope_trials_loop(loop, request, times);
	free_irq(irq, loop);

	return ret;
}

/*
 * Run the trials with the CPUs held at their highest or lowest frequency. All CPUs of a supported
 * board share one cpufreq policy. Without a policy, the frequency is fixed anyway.
 */
static int scope_trials_at_speed(struct scope_loopback *loop, struct scope_ioc_trials *request,
				 u32 *times)
{
	struct cpufreq_policy *policy = cpufreq_cpu_get(raw_smp_processor_id());
	struct freq_qos_request speed = { };
	int ret;

	if (!policy)
		return scope_trials_with_irq(loop, request, times);

	if (request->flags & SCOPE_LOWEST_SPEED)
		ret = freq_qos_add_request(&policy->constraints, &speed, FREQ_QOS_MAX,
					   policy->cpuinfo.min_freq);
	else
		ret = freq_qos_add_request(&policy->constraints, &speed, FREQ_QOS_MIN,
					   policy->cpuinfo.max_freq);
	if (ret >= 0) {
		fewwire_cpufreq_wait_for_limits(policy);
		ret = scope_trials_with_irq(loop, request, times);
		freq_qos_remove_request(&speed);
	}
	cpufreq_cpu_put(policy);

	return ret;
}

static int scope_check_trials(const struct scope_ioc_trials *request)
{
	if (request->type > SCOPE_TRIAL_EDGE_PACED || request->flags & ~SCOPE_LOWEST_SPEED ||
	    (request->type > SCOPE_TRIAL_SAME_DIRECTION && (request->calls || request->pause_ns)))
		return -EINVAL;
	if (!request->count || request->count > SCOPE_MAX_TRIALS ||
	    request->calls > SCOPE_MAX_CALLS || request->pause_ns > SCOPE_MAX_PAUSE_NS)
		return -ERANGE;

	return 0;
}

/* Implement SCOPE_IOC_TRIALS. */
int scope_loopback_run(struct scope_loopback *loop, struct scope_ioc_trials *request)
{
	struct device *dev = &loop->sdev.pdev->dev;
	u32 *times;
	int ret;

	ret = scope_check_trials(request);
	if (ret)
		return ret;

	times = kvcalloc(request->count, sizeof(*times), GFP_KERNEL);
	if (!times)
		return -ENOMEM;

	device_lock(dev);
	if (dev->driver) {
		bitbang_transfer_begin(loop->bb);
		scope_drive(loop, true);
		ret = scope_trials_at_speed(loop, request, times);
		bitbang_line_access(&loop->out, BITBANG_RELEASE);
		bitbang_transfer_end(loop->bb);
	} else {
		ret = -ENODEV;
	}
	device_unlock(dev);

	if (!ret && copy_to_user(u64_to_user_ptr(request->times), times,
				 request->count * sizeof(*times)))
		ret = -EFAULT;
	kvfree(times);

	return ret;
}

static bool scope_input_follows(struct scope_loopback *loop, bool level)
{
	scope_drive(loop, level);
	udelay(SCOPE_SETTLE_US);

	return gpiod_get_value(loop->in) == level;
}

/* A released open-drain line is an input already, but gpiolib would list it as an output. */
static void scope_make_input(void *desc)
{
	gpiod_direction_input(desc);
}

static int scope_loopback_probe(struct scope_device *sdev, struct device *dev)
{
	struct scope_loopback *loop = container_of(sdev, struct scope_loopback, sdev);
	bool wired;
	int ret;

	loop->bb = devm_bitbang_create(dev, SCOPE_LOOPBACK_BUDGET_US);
	if (IS_ERR(loop->bb))
		return PTR_ERR(loop->bb);

	loop->in = devm_bitbang_gpio_get(loop->bb, "in", GPIOD_IN);
	if (IS_ERR(loop->in))
		return PTR_ERR(loop->in);
	if (!loop->in)
		return -ENODEV;

	ret = devm_bitbang_line_get(loop->bb, &loop->out, "out");
	if (ret)
		return ret;

	ret = devm_add_action_or_reset(dev, scope_make_input, loop->out.desc);
	if (ret)
		return ret;

	loop->request.clock_step_ns = bitbang_tick_ns(loop->bb);
	wired = scope_input_follows(loop, false) && scope_input_follows(loop, true);
	bitbang_line_access(&loop->out, BITBANG_RELEASE);

	return wired ? 0 : -ENOLINK;
}

static int scope_loopback_add(struct scope_loopback *loop)
{
	const struct scope_pin *out = &loop->request.out, *in = &loop->request.in;
	const struct gpiod_lookup lines[] = {
		GPIO_LOOKUP(out->chip, out->line, "out", GPIO_OPEN_DRAIN),
		GPIO_LOOKUP(in->chip, in->line, "in", 0),
	};

	loop->sdev.probe = scope_loopback_probe;

	return scope_device_add(&loop->sdev, lines, ARRAY_SIZE(lines));
}

/* Implement SCOPE_IOC_LOOPBACK. */
struct scope_loopback *scope_loopback_claim(struct scope_ioc_loopback *request)
{
	struct scope_loopback *loop;
	int ret;

	if (!scope_pin_valid(&request->out) || !scope_pin_valid(&request->in) ||
	    *request->out.owner || *request->in.owner)
		return ERR_PTR(-EINVAL);

	loop = kzalloc(sizeof(*loop), GFP_KERNEL);
	if (!loop)
		return ERR_PTR(-ENOMEM);

	loop->request = *request;
	init_completion(&loop->expired);
	hrtimer_setup(&loop->timer, scope_timer_expired, CLOCK_MONOTONIC,
		      HRTIMER_MODE_ABS_PINNED_HARD);

	ret = scope_loopback_add(loop);
	if (ret) {
		scope_loopback_free(loop);
		return ERR_PTR(ret);
	}

	request->clock_step_ns = loop->request.clock_step_ns;
	request->posted = loop->out.cost.posted;

	return loop;
}

void scope_loopback_free(struct scope_loopback *loop)
{
	scope_device_remove(&loop->sdev);
	kfree(loop);
}
