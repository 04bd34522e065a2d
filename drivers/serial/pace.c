// SPDX-License-Identifier: GPL-2.0-only
/*
 * Runs a port's receiver and transmitter on its lines, in interrupt context.
 *
 * The port sleeps between looks and edges. It wakes as much too early as timers have
 * lately been too late, and spins for the rest, serving its CPU's other ports meanwhile.
 * At rates where the kernel's tick lasts a good part of a bit, it sends nothing across
 * a tick, and holds the tick back until the receiver has just had its look.
 */

#include <linux/bitbang-blackout.h>
#include <linux/jiffies.h>
#include <linux/math64.h>
#include <linux/percpu.h>
#include <linux/rculist.h>

#include "serial-gpio.h"

/* These are in units of the timer's usual latency, which stands for the machine's speed. */
#define SERIAL_MIN_SLEEP	5
#define SERIAL_MIN_PERIOD	6
#define SERIAL_SWITCH_COST	6
#define SERIAL_TICK_COST	10

#define SERIAL_DECAY_NS		(64 * NSEC_PER_MSEC)
/* Received characters wait for this long, at most, while further ones follow. */
#define SERIAL_BATCH_NS		NSEC_PER_MSEC

/* More edge interrupts in a millisecond than any traffic brings, and the pause for that. */
#define SERIAL_MAX_EDGES	100
#define SERIAL_DEAF_NS		(10 * NSEC_PER_MSEC)

static LIST_HEAD(serial_ports);
static DEFINE_MUTEX(serial_ports_lock);
/* The first tick that is not known to have run. */
static DEFINE_PER_CPU(s64, serial_tick);

static s32 serial_pace_tick_ns(const struct serial_gpio *sg)
{
	return SERIAL_TICK_COST * sg->watch.latency_ns;
}

static s32 serial_pace_sleep_ns(const struct serial_gpio *sg)
{
	return SERIAL_MIN_SLEEP * sg->watch.latency_ns;
}

static bool serial_pace_dodges(const struct serial_gpio *sg)
{
	return sg->rx.format.bit_ns < 4 * serial_pace_tick_ns(sg);
}

static bool serial_pace_listens(const struct serial_gpio *sg, s64 now)
{
	return sg->listening && now >= sg->pace.deaf_until && (!sg->driving || sg->hears_itself);
}

static void serial_pace_measure(struct serial_gpio *sg, s64 now)
{
	s64 due = sg->watch.wake ? min(sg->watch.wake, now) : now, late_ns = now - due;
	s32 bit_ns = sg->rx.format.bit_ns, usual_ns = serial_pace_tick_ns(sg);
	struct serial_pace *pace = &sg->pace;
	bool dodges = serial_pace_dodges(sg);
	s64 blackout;
	u32 past_ns;

	/* Timers run in order, so a tick that was due after ours has yet to come. */
	if (due >= __this_cpu_read(serial_tick)) {
		div_u64_rem(due, TICK_NSEC, &past_ns);
		__this_cpu_write(serial_tick, due - past_ns + TICK_NSEC);
	}

	if (dodges)
		usual_ns = SERIAL_SWITCH_COST * sg->watch.latency_ns;
	if (now >= pace->decay) {
		pace->peak_ns -= pace->peak_ns / 8;
		pace->decay = now + SERIAL_DECAY_NS;
	}
	pace->peak_ns = min_t(s64, max_t(s64, max(pace->peak_ns, usual_ns), late_ns), 2 * bit_ns);

	sg->rx.late_ns = pace->peak_ns;
	/* At a high rate, to allow for more would leave no time to sleep. */
	sg->rx.margin_ns = dodges ? min(pace->peak_ns, max(usual_ns, bit_ns * 3 / 8)) :
				    pace->peak_ns;
	/* The peak is only a sample of what is to come, and it has decayed since. */
	sg->rx.margin_ns += sg->rx.margin_ns / (dodges ? 8 : 2);
	if (late_ns > max(bit_ns / 2, usual_ns))
		serial_rx_alarm(&sg->rx, now);

	blackout = sg->rx.wake ? 0 : bitbang_blackout_start(sg->bb, now);
	if (blackout && serial_pace_listens(sg, now))
		serial_rx_held_up(&sg->rx, blackout);
}

static void serial_pace_count_edge(struct serial_gpio *sg, s64 now)
{
	struct serial_pace *pace = &sg->pace;

	if (now - pace->edges_since > NSEC_PER_MSEC) {
		pace->edges_since = now;
		pace->edges = 0;
	}

	if (++pace->edges == SERIAL_MAX_EDGES) {
		pace->deaf_until = now + SERIAL_DEAF_NS;
		serial_rx_interrupt(&sg->rx);
	}
}

static void serial_pace_write(struct serial_gpio *sg)
{
	if (sg->level != sg->tx.level) {
		sg->level = sg->tx.level;
		gpiod_set_value(sg->tx_line, sg->level);
	}

	if (sg->driving != sg->tx.driving) {
		sg->driving = sg->tx.driving;
		gpiod_set_value(sg->de_line, sg->driving != sg->de_inverted);
		if (!sg->hears_itself)
			serial_rx_reset(&sg->rx);
	}
}

static void serial_pace_count(struct serial_gpio *sg, enum serial_tx_outcome outcome)
{
	if (outcome == SERIAL_TX_NOTHING)
		return;

	bitbang_count_attempt(sg->bb, 0, outcome == SERIAL_TX_SENT ? 0 : -ETIME);
	if (outcome == SERIAL_TX_MISTIMED) {
		WRITE_ONCE(sg->tx_mistimed, sg->tx_mistimed + 1);
		bitbang_count_miss(sg->bb, sg->tx.late_ns, serial_tx_slack_ns(&sg->tx));
	}
}

/* Make the transmitter's step, which is about due, and return the time. */
static s64 serial_pace_send(struct serial_gpio *sg, s64 now)
{
	struct serial_tx *tx = &sg->tx;
	enum serial_tx_outcome outcome;

	while (now < tx->due)
		now = ktime_get_ns();

	outcome = serial_tx_step(tx, now);
	serial_pace_write(sg);
	now = ktime_get_ns();
	outcome = outcome ?: serial_tx_written(tx, now);
	serial_pace_write(sg);
	serial_pace_count(sg, outcome);
	sg->pace.sent = true;

	return now;
}

/* Stretch the mark before a character that would meet the tick, or its being held back. */
static void serial_pace_dodge(struct serial_gpio *sg, s64 now)
{
	const struct serial_format *format = &sg->tx.next_format;
	s64 start = max(sg->tx.due, now), tick = __this_cpu_read(serial_tick);
	struct serial_tx *tx = &sg->tx;

	if (tx->due && tx->state != SERIAL_TX_CELLS && tx->level && serial_tx_has_byte(tx) &&
	    start + (format->stop + 1) * format->bit_ns > tick)
		tx->due = max(tx->due, max(now, tick) + 2 * serial_pace_tick_ns(sg));
}

static bool serial_pace_spent(const struct serial_gpio *sg, s64 now)
{
	return sg->pace.sent && sg->tx.state == SERIAL_TX_MARK && serial_tx_has_byte(&sg->tx) &&
	       sg->watch.deadline - now < sg->tx.format.frame_ns + 2 * sg->tx.format.bit_ns &&
	       serial_pace_dodges(sg);
}

static s64 serial_pace_tx_wake(const struct serial_gpio *sg, s64 now)
{
	const struct serial_tx *tx = &sg->tx;
	s32 lead_ns = sg->pace.peak_ns * 2 - serial_tx_slack_ns(tx);

	if (!tx->due)
		return S64_MAX;

	/* A mark may be stretched, and is if the budget would end within the next character. */
	if (tx->state != SERIAL_TX_CELLS)
		return serial_pace_spent(sg, now) ? max(tx->due, now + serial_pace_sleep_ns(sg)) :
						    tx->due;

	/* A longer spin would cost another port at this rate its bits. */
	return tx->due - clamp(lead_ns, 0, tx->format.bit_ns * 3 / 8);
}

/*
 * If timers keep one interrupt going for three rounds, the kernel takes that for a
 * hang and suspends them all. So the tick is joined, or else left to run to its end.
 */
static s64 serial_pace_rx_wake(const struct serial_gpio *sg, s64 now, bool dodges)
{
	const struct serial_rx *rx = &sg->rx;
	s64 tick = __this_cpu_read(serial_tick), wake = rx->wake;
	s32 sleep_ns = serial_pace_sleep_ns(sg), tick_ns = serial_pace_tick_ns(sg), need_ns;

	if (now < sg->pace.deaf_until)
		return sg->pace.deaf_until;
	if (!wake)
		return S64_MAX;

	/* A vigil is not worth spinning for. */
	if (!serial_rx_busy(rx))
		wake = max(wake, now + sleep_ns + sleep_ns / 8);
	if (!dodges || tick > wake + sleep_ns)
		return wake;

	if (now < tick)
		return serial_rx_busy(rx) ? min(wake, tick - rx->margin_ns) :
					    tick + sg->watch.latency_ns - 1;

	/* The best moment is just after an edge. Not every character has one to offer. */
	need_ns = now - tick < rx->format.frame_ns ? tick_ns * 8 / 5 : tick_ns;
	if (serial_rx_busy(rx) && (rx->edges || now + need_ns > rx->window.until))
		return now;

	return max(wake, now + tick_ns);
}

static s64 serial_pace_look(struct serial_gpio *sg, s64 before, bool edge)
{
	struct serial_look look = { .level = bitbang_watch_read(&sg->watch) };
	s64 now = ktime_get_ns();

	look.blur_ns = min_t(s64, now - before, NSEC_PER_SEC) >> 1;
	look.time = now - look.blur_ns;
	serial_rx_look(&sg->rx, &look, edge);

	return ktime_get_ns();
}

static bool serial_pace_has_work(struct serial_gpio *sg)
{
	unsigned int events = kfifo_len(&sg->rx.events);
	const struct serial_tx *tx = &sg->tx;

	if (events && (!serial_rx_busy(&sg->rx) ||
		       (u64)(events + 1) * sg->rx.format.frame_ns > SERIAL_BATCH_NS))
		return true;

	return tx->taken && tx->count - tx->taken <= (sg->more ? SERIAL_TX_BYTES / 2 : 0);
}

/* Do what is due, and find when the port next needs the CPU. Returns the time. */
static s64 serial_pace_turn(struct serial_gpio *sg, bool edge, s32 turn_ns, s64 now)
{
	bool dodges = serial_pace_dodges(sg), listens = serial_pace_listens(sg, now);
	/* Only an edge within a character is more pressing than a look. */
	bool looks_first = listens && sg->tx.state != SERIAL_TX_CELLS;

	if (looks_first)
		now = serial_pace_look(sg, now, edge);
	if (dodges)
		serial_pace_dodge(sg, now);
	if (sg->tx.due && sg->tx.due - now < turn_ns && !serial_pace_spent(sg, now))
		now = serial_pace_send(sg, now);

	if (serial_pace_listens(sg, now) && (!looks_first || !sg->rx.wake))
		now = serial_pace_look(sg, now, edge && !looks_first);
	else if (!looks_first)
		now = ktime_get_ns();

	sg->pace.wake = min(serial_pace_tx_wake(sg, now), serial_pace_rx_wake(sg, now, dodges));

	return now;
}

/*
 * Give a turn to each other port of this CPU that needs one, or whose edge interrupt
 * we are holding up. Returns the earliest time that one of them needs the CPU again.
 */
static s64 serial_pace_visit(struct serial_gpio *sg, s64 now)
{
	s32 sleep_ns = serial_pace_sleep_ns(sg);
	struct serial_gpio *other;
	s64 wake = S64_MAX;

	guard(rcu)();

	list_for_each_entry_rcu(other, &serial_ports, pace.node) {
		if (other == sg || READ_ONCE(other->pace.cpu) != smp_processor_id())
			continue;
		/* If it has just moved to another CPU, a visit too many or too few is harmless. */
		if (!data_race(other->rx.edges) && data_race(other->pace.wake) - now >= sleep_ns)
			continue;
		if (bitbang_watch_visit(&other->watch))
			wake = min(wake, data_race(other->pace.wake)); /* Likewise. */
	}

	return wake;
}

static void serial_pace_sleep(struct serial_gpio *sg, s64 wake, s64 now)
{
	struct bitbang_watch *watch = &sg->watch;

	watch->edges = sg->rx.edges;
	watch->rescue_at = serial_tx_garbled_at(&sg->tx);
	watch->wake = wake == S64_MAX ? 0 :
		      max(wake, now + serial_pace_sleep_ns(sg)) - watch->latency_ns;
}

static void serial_pace_serve(struct serial_gpio *sg, bool edge, s64 now)
{
	s32 sleep_ns = serial_pace_sleep_ns(sg), turn_ns = 2 * sg->watch.read_ns;
	s64 others, wake;

	WRITE_ONCE(sg->pace.cpu, smp_processor_id());
	do {
		now = serial_pace_turn(sg, edge, turn_ns, now);
		wake = sg->pace.wake;
		edge = false;

		/* A visit must not make our next edge late. */
		if (sg->tx.state == SERIAL_TX_CELLS && sg->tx.due - now < sleep_ns / 2)
			continue;

		others = serial_pace_visit(sg, now);
		wake = min(wake, others);
		if (others != S64_MAX)
			now = ktime_get_ns();
	} while (wake - now < sleep_ns && now < sg->watch.deadline);

	/* Out of budget, an early timer would only bring further ones. */
	wake = sg->pace.wake;
	if (now >= sg->watch.deadline && sg->tx.due) {
		if (sg->tx.due - now < sleep_ns)
			now = serial_pace_turn(sg, false, sleep_ns, now);
		wake = min(sg->tx.due ?: S64_MAX, serial_pace_rx_wake(sg, now, false));
	}
	serial_pace_sleep(sg, wake, now);
}

static void serial_pace_run(struct bitbang_watch *watch, enum bitbang_cause cause, s64 now)
{
	struct serial_gpio *sg = container_of(watch, struct serial_gpio, watch);

	sg->pace.sent = false;
	if (cause == BITBANG_HALT) {
		serial_pace_count(sg, watch->paused_until ? serial_tx_pause(&sg->tx, now) :
							    serial_tx_halt(&sg->tx, now));
		serial_pace_write(sg);
		if (sg->listening)
			serial_rx_interrupt(&sg->rx);
		watch->wake = 0;
		sg->pace.wake = S64_MAX;
	} else if (cause == BITBANG_VISIT) {
		/* The host has kept interrupts off, so only the last look bounds an edge. */
		sg->rx.late_ns = sg->rx.format.frame_ns;
		now = serial_pace_turn(sg, false, serial_pace_sleep_ns(sg) / 2, now);
		serial_pace_sleep(sg, sg->pace.wake, now);
	} else {
		serial_pace_measure(sg, now);
		if (cause == BITBANG_EDGE)
			serial_pace_count_edge(sg, now);
		serial_pace_serve(sg, cause == BITBANG_EDGE, ktime_get_ns());
	}

	if (serial_pace_has_work(sg))
		queue_work(system_bh_wq, &sg->work);
}

/* The step is too late by now, so it spoils the character. */
static void serial_pace_rescue(struct bitbang_watch *watch, s64 now)
{
	serial_pace_send(container_of(watch, struct serial_gpio, watch), now);
}

static void serial_pace_leave(void *data)
{
	struct serial_gpio *sg = data;

	scoped_guard(mutex, &serial_ports_lock)
		list_del_rcu(&sg->pace.node);
	synchronize_rcu();
}

int serial_pace_init(struct serial_gpio *sg)
{
	struct bitbang_watch *watch = &sg->watch;
	int ret;

	watch->run = serial_pace_run;
	watch->rescue = serial_pace_rescue;
	ret = devm_bitbang_watch_init(sg->bb, watch);
	if (ret)
		return ret;

	/* Writes cannot be timed without sending, and a pin is seldom slower to write than read. */
	if (!watch->line)
		watch->read_ns = bitbang_time_read(sg->tx_line);

	INIT_KFIFO(sg->rx.events);
	sg->rx.rest_ns = SERIAL_MIN_PERIOD * watch->latency_ns;
	sg->tx.write_ns = watch->read_ns;
	sg->tx.level = true;
	sg->level = true;
	sg->max_baud = serial_limit_baud(watch->read_ns, watch->latency_ns);
	if (sg->max_baud <= SERIAL_GPIO_MIN_BAUD)
		return dev_err_probe(sg->port.dev, -ERANGE,
				     "a timer takes %u ns and the GPIO %u, too long for any rate\n",
				     watch->latency_ns, watch->read_ns);

	sg->pace.wake = S64_MAX;
	scoped_guard(mutex, &serial_ports_lock)
		list_add_tail_rcu(&sg->pace.node, &serial_ports);

	return devm_add_action_or_reset(sg->port.dev, serial_pace_leave, sg);
}
