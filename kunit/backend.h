/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A back end that runs in simulated time, for the suites that test a listener's protocol.
 */
#ifndef KUNIT_BACKEND_H
#define KUNIT_BACKEND_H

#include <linux/bitbang-event.h>
#include <linux/minmax.h>

#define WAVE_EDGES	800

/* A waveform: the times of the edges that other nodes make on a line, or that the protocol made. */
struct wave {
	bool idle;
	unsigned int count;
	s64 end;
	s64 edges[WAVE_EDGES];
};

struct backend {
	void (*event)(struct backend *backend, const struct bitbang_event *event);
	u32 read_ns;
	const struct wave *wave;
	/* If set, this records the writes. With is_bus, the samples read them back too. */
	struct wave *written;
	bool is_bus;

	struct bitbang_plan plan;
	s64 now;
	s64 sampled;
	unsigned int passed;
	bool level;
	bool active;
	bool kicked;
};

static inline void wave_hold(struct wave *wave, bool level, s64 ns)
{
	if (level != (wave->idle ^ (wave->count & 1)) && !WARN_ON(wave->count == WAVE_EDGES))
		wave->edges[wave->count++] = wave->end;
	wave->end += ns;
}

static inline void backend_start(struct backend *backend, s64 now)
{
	backend->plan = BITBANG_EMPTY_PLAN;
	backend->now = now;
	backend->sampled = now;
	backend->passed = 0;
	backend->active = false;
	backend->kicked = true;
}

/* Make the write that is due, if there is one. */
static inline void backend_drive(struct backend *backend, struct bitbang_event *event, bool idle)
{
	const struct bitbang_plan *plan = &backend->plan;

	if (plan->drive_at - backend->now >= backend->read_ns)
		return;

	backend->now = max(backend->now, plan->drive_at);
	event->driven = backend->now;
	event->drive = BITBANG_DRIVE_LATE;
	if (backend->now - plan->drive_at > plan->drive_slack_ns)
		return;

	event->drive = BITBANG_DRIVE_MADE;
	backend->active = plan->drive_level != idle;
	if (backend->written) {
		backend->written->end = backend->now;
		wave_hold(backend->written, plan->drive_level, 0);
	}
}

static inline void backend_report(struct backend *backend, struct bitbang_event *event, bool level)
{
	event->level = level;
	event->earliest = backend->sampled;
	event->sampled = backend->now;
	event->latest = backend->now + backend->read_ns;
	backend->sampled = backend->now;
	backend->now = event->latest;

	if (bitbang_event_classify(event, &backend->plan, backend->level) || backend->kicked) {
		backend->kicked = false;
		backend->level = level;
		backend->plan = BITBANG_EMPTY_PLAN;
		backend->event(backend, event);
	}
}

/* Take one sample of the wave. */
static inline void backend_sample(struct backend *backend)
{
	const struct wave *wave = backend->wave;
	struct bitbang_event event = { };

	backend_drive(backend, &event, wave->idle);
	while (backend->passed < wave->count &&
	       wave->edges[backend->passed] <= backend->now + backend->read_ns / 2)
		backend->passed++;

	backend_report(backend, &event,
		       wave->idle ^ (backend->passed & 1 || (backend->is_bus && backend->active)));
}

/* Sample continuously up to @until. To make a gap, add to backend->now before the call. */
static inline void backend_poll(struct backend *backend, s64 until)
{
	const struct wave *wave = backend->wave;
	s64 next;

	while (backend->now < until) {
		backend_sample(backend);

		/* Leave out the samples that can give no event. */
		next = min3(until, backend->plan.timer, backend->plan.drive_at);
		if (backend->passed < wave->count)
			next = min(next, wave->edges[backend->passed]);
		backend->now = max(backend->now, next - backend->read_ns * 3 / 4);
		backend->sampled = backend->now - backend->read_ns;
	}
}

#endif /* KUNIT_BACKEND_H */
