// SPDX-License-Identifier: GPL-2.0-only
/*
 * Captures the levels of GPIO lines. Each line has a ring of records, and a monitor: a listener of
 * the bitbang engine that only reads.
 *
 * If there is a spare CPU, the engine's poll back end samples the lines on it all the time, and the
 * capture is "polled". Otherwise the edge back end samples them from a timer and from the lines'
 * interrupts. A line without an interrupt is then also sampled by any bit-banging bus master,
 * between that master's own accesses. See <linux/bitbang-monitor.h>.
 */

#include <linux/bitbang-listener.h>
#include <linux/bitbang-monitor.h>
#include <linux/device.h>
#include <linux/fewwire-compat.h>
#include <linux/math64.h>
#include <linux/notifier.h>
#include <linux/platform_device.h>
#include <linux/slab.h>
#include <linux/uaccess.h>
#include <linux/workqueue.h>

#include "ring.h"
#include "scope.h"

#define SCOPE_BUDGET_US		2500
/*
 * The finest resolution is the time to sample each line this many times, and to handle three
 * events.
 */
#define SCOPE_SAMPLES_PER_RESOLUTION	4
#define SCOPE_MIN_RESOLUTION_NS	100
/*
 * With the edge back end, a line that has an interrupt is sampled continuously for this long after
 * each edge.
 */
#define SCOPE_POLL_NS		NSEC_PER_MSEC
/*
 * The line then counts as idle, and its interrupt reports the next edge. The resolution in its plan
 * is then at least this many times the latency from an edge to a sample.
 */
#define SCOPE_IDLE_LATENCIES	8
/*
 * If the resolution is too fine for the edge back end's timer, that timer samples a line without an
 * interrupt twice in this time.
 */
#define SCOPE_IDLE_GAP_NS	(20 * NSEC_PER_MSEC)

static const char *const scope_pin_names[SCOPE_MAX_PINS] = {
	"pin0", "pin1", "pin2", "pin3", "pin4", "pin5", "pin6", "pin7",
};

/**
 * struct scope_channel - one line of a capture, protected by the listener's lock while that runs
 * @capture: the capture that the line belongs to
 * @listener: the line's monitor
 * @owner: the controller that owns the line, or NULL. It is only compared, so no reference is held.
 * @inverted: the line is active low. The capture undoes that, and records the physical level.
 * @trigger_levels: BIT(level) is set if an edge to that level triggers the capture
 * @level: the physical level at the last event
 * @poll_until: when to stop polling if there is no further edge
 * @records_left: how many more records may be added after the trigger
 * @ring: the records
 */
struct scope_channel {
	struct scope_capture *capture;
	struct bitbang_listener listener;
	const struct device *owner;
	bool inverted;
	u8 trigger_levels;
	bool level;
	s64 poll_until;
	s32 records_left;
	struct scope_ring ring;
};

/**
 * struct scope_capture - a capture
 * @sdev: holds the lines
 * @request: the parameters from user space
 * @wait: the file's wait queue, which is woken at the trigger and at an early end
 * @wake_work: wakes @wait, which cannot be done under a listener's lock
 * @error_nb: is notified of the controllers' errors, for SCOPE_TRIGGER_ERROR
 * @start: the time that the records' times are relative to
 * @trigger: the time of the trigger, or 0
 * @end: the time after which nothing is recorded
 * @flags: SCOPE_FULL, SCOPE_CUT_SHORT and SCOPE_POLLED
 * @stopping: user space has asked for the end, so the capture is not cut short
 * @stopped: when the sampling ended, or 0
 * @channels: the lines
 */
struct scope_capture {
	struct scope_device sdev;
	struct scope_ioc_start request;
	wait_queue_head_t *wait;
	struct work_struct wake_work;
	struct notifier_block error_nb;
	s64 start;
	atomic64_t trigger;
	atomic64_t end;
	atomic_t flags;
	bool stopping;
	s64 stopped;
	struct scope_channel channels[];
};

#define to_scope_channel(l)	container_of(l, struct scope_channel, listener)
#define to_scope_capture(s)	container_of(s, struct scope_capture, sdev)

static struct scope_channel *scope_channels_end(struct scope_capture *capture)
{
	return capture->channels + capture->request.count;
}

/* Make the capture end at @time, unless it ends earlier already. */
static void scope_limit_end(struct scope_capture *capture, s64 time)
{
	s64 end = atomic64_read(&capture->end);

	do {
		if (time >= end)
			return;
	} while (!atomic64_try_cmpxchg(&capture->end, &end, time));
}

/* Trigger the capture at @time. Return false if it had been triggered before. */
static bool scope_trigger(struct scope_capture *capture, s64 time)
{
	if (atomic64_cmpxchg(&capture->trigger, 0, time))
		return false;

	scope_limit_end(capture, time + capture->request.duration_ns);

	return true;
}

/* Record a gap, the first level or a change of level, if @event has one of these. */
static void scope_record(struct scope_channel *channel, const struct bitbang_event *event,
			 bool level)
{
	struct scope_capture *capture = channel->capture;
	u64 time = event->sampled - capture->start;
	struct scope_ring *ring = &channel->ring;
	unsigned int added = 1;

	/*
	 * The event's type does not show every gap, because scope_plan() may give an idle line a
	 * coarser resolution. So compare with the requested resolution.
	 */
	if (ring->count && event->latest - event->earliest > capture->request.resolution_ns)
		added = scope_ring_add_gap(ring, event->earliest - capture->start, time, level);
	else if (!ring->count || level != channel->level)
		scope_ring_add(ring, time, level);
	else
		return;

	if (atomic64_read(&capture->trigger))
		channel->records_left -= added;
}

/* Tell the engine how closely to sample the line. */
static void scope_plan(const struct scope_channel *channel, s64 now, struct bitbang_plan *plan)
{
	/* This is 0 unless the edge back end is in use and the line has an interrupt. */
	u32 wake_ns = bitbang_monitor_wake_ns(&channel->listener);

	plan->resolution_ns = channel->capture->request.resolution_ns;
	if (wake_ns && now < channel->poll_until) {
		/* More edges are likely, so sample continuously, as during a frame. */
		plan->activity = BITBANG_FRAME;
		plan->timer = channel->poll_until;
	} else {
		plan->resolution_ns = max(plan->resolution_ns, SCOPE_IDLE_LATENCIES * wake_ns);
	}
}

/* The listener's event(): check the trigger, record, and end the capture if the ring is full. */
static void scope_event(struct bitbang_listener *listener, const struct bitbang_event *event,
			struct bitbang_plan *plan)
{
	struct scope_channel *channel = to_scope_channel(listener);
	struct scope_capture *capture = channel->capture;
	bool level = event->level ^ channel->inverted;

	if (event->earliest > atomic64_read(&capture->end))
		return;

	if (channel->ring.count && level != channel->level) {
		channel->poll_until = event->latest + SCOPE_POLL_NS;
		if (channel->trigger_levels & BIT(level))
			plan->deliver = scope_trigger(capture, event->sampled);
	}
	scope_record(channel, event, level);
	channel->level = level;

	if (channel->records_left > 0) {
		scope_plan(channel, event->latest, plan);
	} else if (event->sampled < atomic64_read(&capture->end)) {
		scope_limit_end(capture, event->sampled);
		atomic_or(SCOPE_FULL, &capture->flags);
		plan->deliver = true;
	}
}

/* The engine has stopped sampling, so mark the line as unseen from its last sample on. */
static void scope_abort(struct bitbang_listener *listener, s64 now)
{
	struct scope_channel *channel = to_scope_channel(listener);
	struct scope_capture *capture = channel->capture;

	if (channel->ring.count && listener->sampled < atomic64_read(&capture->end))
		scope_ring_add(&channel->ring, listener->sampled - capture->start, SCOPE_UNSEEN);
}

static void scope_wake(struct work_struct *work)
{
	wake_up(container_of(work, struct scope_capture, wake_work)->wait);
}

static void scope_deliver(struct bitbang_listener *listener)
{
	schedule_work(&to_scope_channel(listener)->capture->wake_work);
}

static const struct bitbang_listener_ops scope_listener_ops = {
	.event = scope_event,
	.abort = scope_abort,
	.deliver = scope_deliver,
};

/*
 * Trigger on an error of the controller @dev, if it owns one of the lines. This may run on a CPU
 * that is sampling, where schedule_work() delays the next sample. The delay is acceptable, because
 * it happens only once, and when the controller has lost data already.
 */
static int scope_error_notify(struct notifier_block *notifier, unsigned long unused, void *dev)
{
	struct scope_capture *capture = container_of(notifier, struct scope_capture, error_nb);
	struct scope_channel *channel;

	for (channel = capture->channels; channel < scope_channels_end(capture); channel++)
		if (channel->owner == dev && scope_trigger(capture, ktime_get_ns()))
			schedule_work(&capture->wake_work);

	return NOTIFY_DONE;
}

static void scope_unregister_errors(void *notifier)
{
	bitbang_unregister_error_notifier(notifier);
}

/*
 * Return the descriptor of a line that a controller owns. The device link makes the driver core
 * unbind the capture before that controller, provided that the controller is bound now.
 */
static struct gpio_desc *scope_borrow_line(struct scope_channel *channel, struct device *dev,
					   const struct scope_pin *pin)
{
	struct device *owner = bus_find_device_by_name(&platform_bus_type, NULL, pin->owner);
	struct gpio_desc *desc = NULL;

	if (owner && owner->driver != dev->driver &&
	    device_link_add(dev, owner, DL_FLAG_AUTOREMOVE_CONSUMER) &&
	    fewwire_supplier_is_bound(owner))
		desc = bitbang_find_pin(owner, pin->chip, pin->line);
	channel->owner = owner;
	put_device(owner);

	if (!desc)
		return ERR_PTR(-ENODEV);

	return gpiod_cansleep(desc) ? ERR_PTR(-EOPNOTSUPP) : desc;
}

static int scope_channel_init(struct scope_capture *capture, struct device *dev,
			      struct bitbang *bb, unsigned int index)
{
	const struct scope_pin *pin = &capture->request.pins[index];
	struct scope_channel *channel = &capture->channels[index];
	struct gpio_desc *desc;

	/* The name of the owner is empty for a free line. Any other line is borrowed. */
	if (*pin->owner)
		desc = scope_borrow_line(channel, dev, pin);
	else
		desc = devm_bitbang_gpio_get(bb, scope_pin_names[index], GPIOD_ASIS);
	if (IS_ERR(desc))
		return PTR_ERR(desc);
	if (!desc)
		return -ENODEV;

	channel->inverted = gpiod_is_active_low(desc);
	channel->listener.ops = &scope_listener_ops;

	return devm_bitbang_monitor_init(bb, &channel->listener, desc, *pin->owner);
}

/* Return the finest resolution that this machine can sustain on all the capture's lines. */
static u32 scope_finest_ns(struct scope_capture *capture)
{
	struct fewwire_costs costs = { .stamp_ns = capture->channels->listener.stamp_ns };
	struct scope_channel *channel;

	for (channel = capture->channels; channel < scope_channels_end(capture); channel++)
		costs.read_ns += channel->listener.sample_ns;

	return fewwire_events_ns(&costs, SCOPE_SAMPLES_PER_RESOLUTION);
}

/* Choose the resolution if the user has not, and start to sample every line. */
static int scope_start_channels(struct scope_capture *capture)
{
	struct scope_ioc_start *request = &capture->request;
	bool polled = bitbang_monitor_is_polled(&capture->channels->listener);
	/* There is no limit on how early the engine may wake for a sample. */
	struct bitbang_timing timing = { .budget_us = SCOPE_BUDGET_US, .max_lead_ns = U32_MAX };
	struct scope_channel *channel;
	int ret;

	/*
	 * Without a spare CPU, the default is twice as coarse. A bus master may then be what
	 * samples the lines, and its own accesses come between the samples.
	 */
	if (!request->resolution_ns)
		request->resolution_ns = scope_finest_ns(capture) * (polled ? 1 : 2);
	if (polled)
		atomic_or(SCOPE_POLLED, &capture->flags);

	/* A capture has no bits, so the finest resolution stands in for the bit time. */
	timing.bit_ns = scope_finest_ns(capture);
	timing.idle_resolution_ns = request->resolution_ns;
	capture->start = ktime_get_ns();
	for (channel = capture->channels; channel < scope_channels_end(capture); channel++) {
		timing.max_idle_gap_ns =
			bitbang_monitor_interrupts(&channel->listener) ? 0 : SCOPE_IDLE_GAP_NS;
		ret = bitbang_listener_start(&channel->listener, &timing);
		if (ret)
			return ret;
	}

	return 0;
}

/* End the capture, on request or because of an unbind or a suspend. A second call does nothing. */
static void scope_stop_sampling(struct scope_device *sdev)
{
	struct scope_capture *capture = to_scope_capture(sdev);
	struct scope_channel *channel;

	if (capture->stopped)
		return;

	capture->stopped = ktime_get_ns();
	scope_limit_end(capture, capture->stopped);
	if (!READ_ONCE(capture->stopping))
		atomic_or(SCOPE_CUT_SHORT, &capture->flags);
	for (channel = capture->channels; channel < scope_channels_end(capture); channel++)
		bitbang_listener_stop(&channel->listener);
	wake_up(capture->wait);
}

static void scope_unbind(void *sdev)
{
	scope_stop_sampling(sdev);
}

/* The probe of the capture's platform device: claim the lines, start, and arm the trigger. */
static int scope_capture_probe(struct scope_device *sdev, struct device *dev)
{
	struct scope_capture *capture = to_scope_capture(sdev);
	struct bitbang *bb = devm_bitbang_create(dev, SCOPE_BUDGET_US);
	unsigned int i;
	int ret;

	if (IS_ERR(bb))
		return PTR_ERR(bb);

	for (i = 0; i < capture->request.count; i++) {
		ret = scope_channel_init(capture, dev, bb, i);
		if (ret)
			return ret;
	}

	ret = devm_add_action_or_reset(dev, scope_unbind, sdev);
	if (ret)
		return ret;

	ret = scope_start_channels(capture);
	if (ret)
		return ret;

	if (capture->request.trigger == SCOPE_TRIGGER_AT_ONCE)
		scope_trigger(capture, ktime_get_ns());
	if (capture->request.trigger != SCOPE_TRIGGER_ERROR)
		return 0;

	capture->error_nb.notifier_call = scope_error_notify;
	bitbang_register_error_notifier(&capture->error_nb);

	return devm_add_action_or_reset(dev, scope_unregister_errors, &capture->error_nb);
}

static int scope_check_request(const struct scope_ioc_start *request)
{
	bool on_edge = request->trigger != SCOPE_TRIGGER_AT_ONCE &&
		       request->trigger != SCOPE_TRIGGER_ERROR;
	bool has_trigger_pins = request->trigger_pins;
	bool owned = false;
	unsigned int i;

	if (!request->count || request->count > SCOPE_MAX_PINS || request->reserved ||
	    request->trigger > SCOPE_TRIGGER_ERROR || request->trigger_pins >> request->count ||
	    on_edge != has_trigger_pins)
		return -EINVAL;

	for (i = 0; i < request->count; i++) {
		if (!scope_pin_valid(&request->pins[i]))
			return -EINVAL;
		if (*request->pins[i].owner)
			owned = true;
	}
	if (request->trigger == SCOPE_TRIGGER_ERROR && !owned)
		return -EINVAL;

	if (request->depth < SCOPE_MIN_DEPTH || request->depth > SCOPE_MAX_DEPTH ||
	    request->duration_ns > SCOPE_MAX_DURATION_NS ||
	    request->resolution_ns > SCOPE_MAX_RESOLUTION_NS ||
	    (request->resolution_ns && request->resolution_ns < SCOPE_MIN_RESOLUTION_NS))
		return -ERANGE;

	return 0;
}

/* Allocate the rings, and add the platform device, whose probe starts the capture. */
static int scope_capture_prepare(struct scope_capture *capture)
{
	static const u8 trigger_levels[SCOPE_TRIGGER_ERROR + 1] = {
		[SCOPE_TRIGGER_RISING] = BIT(SCOPE_HIGH),
		[SCOPE_TRIGGER_FALLING] = BIT(SCOPE_LOW),
		[SCOPE_TRIGGER_EDGE] = BIT(SCOPE_HIGH) | BIT(SCOPE_LOW),
	};
	const struct scope_ioc_start *request = &capture->request;
	struct gpiod_lookup lines[SCOPE_MAX_PINS];
	unsigned int i, count = 0;

	for (i = 0; i < request->count; i++) {
		struct scope_channel *channel = &capture->channels[i];
		const struct scope_pin *pin = &request->pins[i];

		channel->capture = capture;
		if (request->trigger_pins & BIT(i))
			channel->trigger_levels = trigger_levels[request->trigger];
		/* A quarter of the ring is kept for what came before the trigger. */
		channel->records_left = request->depth - request->depth / 4;
		channel->ring.size = request->depth;
		channel->ring.records = kvcalloc(request->depth, sizeof(u64), GFP_KERNEL_ACCOUNT);
		if (!channel->ring.records)
			return -ENOMEM;

		if (!*pin->owner)
			lines[count++] = GPIO_LOOKUP(pin->chip, pin->line, scope_pin_names[i], 0);
	}

	return scope_device_add(&capture->sdev, lines, count);
}

/* Implement SCOPE_IOC_START. @wait is woken at the trigger and at an early end. */
struct scope_capture *scope_capture_start(struct scope_ioc_start *request, wait_queue_head_t *wait)
{
	struct scope_capture *capture;
	int ret;

	ret = scope_check_request(request);
	if (ret)
		return ERR_PTR(ret);

	capture = kzalloc(struct_size(capture, channels, request->count), GFP_KERNEL);
	if (!capture)
		return ERR_PTR(-ENOMEM);

	capture->sdev.probe = scope_capture_probe;
	capture->sdev.suspend = scope_stop_sampling;
	capture->request = *request;
	capture->wait = wait;
	INIT_WORK(&capture->wake_work, scope_wake);
	atomic64_set(&capture->end, BITBANG_NEVER);

	ret = scope_capture_prepare(capture);
	if (ret) {
		scope_capture_free(capture);
		return ERR_PTR(ret);
	}
	request->resolution_ns = capture->request.resolution_ns;

	return capture;
}

/* Copy the records to user space, oldest first. */
static int scope_copy_ring(u64 __user *to, const struct scope_ring *ring)
{
	u32 oldest = scope_ring_index(ring, ring->count);
	u32 first = min(ring->count, ring->size - oldest);

	if (copy_to_user(to, ring->records + oldest, first * sizeof(u64)) ||
	    copy_to_user(to + first, ring->records, (ring->count - first) * sizeof(u64)))
		return -EFAULT;

	return 0;
}

/* Implement SCOPE_IOC_STOP. The records stay, so this can be repeated. */
int scope_capture_stop(struct scope_capture *capture, struct scope_ioc_stop *request)
{
	u64 __user *records = u64_to_user_ptr(request->records);
	s64 trigger, end;
	unsigned int i;
	int ret;

	WRITE_ONCE(capture->stopping, true);
	scope_device_remove(&capture->sdev);

	trigger = atomic64_read(&capture->trigger);
	end = atomic64_read(&capture->end);
	*request = (struct scope_ioc_stop){
		.records = request->records,
		.end_ns = end - capture->start,
		.samples_per_second = mul_u64_u64_div_u64(capture->channels->listener.samples,
							  NSEC_PER_SEC,
							  capture->stopped - capture->start + 1),
		.flags = atomic_read(&capture->flags),
	};
	if (trigger && trigger <= end) {
		request->trigger_ns = trigger - capture->start;
		request->flags |= SCOPE_TRIGGERED;
	}

	for (i = 0; i < capture->request.count; i++) {
		request->counts[i] = capture->channels[i].ring.count;
		ret = scope_copy_ring(records + i * capture->request.depth,
				      &capture->channels[i].ring);
		if (ret)
			return ret;
	}

	return 0;
}

/* Return EPOLLIN from the trigger on, and EPOLLHUP if the capture has ended early. */
__poll_t scope_capture_poll(const struct scope_capture *capture)
{
	__poll_t events = 0;

	if (atomic64_read(&capture->trigger))
		events |= EPOLLIN | EPOLLRDNORM;
	if (atomic_read(&capture->flags) & (SCOPE_FULL | SCOPE_CUT_SHORT))
		events |= EPOLLHUP;

	return events;
}

void scope_capture_free(struct scope_capture *capture)
{
	struct scope_channel *channel;

	scope_device_remove(&capture->sdev);
	cancel_work_sync(&capture->wake_work);
	for (channel = capture->channels; channel < scope_channels_end(capture); channel++)
		kvfree(channel->ring.records);
	kfree(capture);
}
