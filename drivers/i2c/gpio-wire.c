// SPDX-License-Identifier: GPL-2.0-only
/*
 * A master's bits and conditions on two open-drain lines.
 *
 * A low clock may last for milliseconds, but a high one only 50 us, and other
 * masters act on it at once. So interrupts are off from each release of the
 * clock until it is low again, and on in between.
 */

#include <linux/bitbang-monitor.h>

#include "gpio-context.h"
#include "gpio.h"

#define SMBUS_TIMEOUT_NS	((SMBUS_TIMEOUT_MIN_NS + SMBUS_TIMEOUT_MAX_NS) / 2)
/* How long we may stretch the clock in a byte. */
#define SMBUS_EXTEND_MAX_NS	(10 * NSEC_PER_MSEC)
/* Once the budget is spent on a stretched clock, interrupts come in this often. */
#define SMBUS_BREATH_NS		(10 * NSEC_PER_USEC)
#define SMBUS_POLL_NS		(100 * NSEC_PER_USEC)
/* Of a low phase at a rate below SMBus's, all but this much is slept through. */
#define SMBUS_SPIN_NS		(100 * NSEC_PER_USEC)
/* A master that has waited for our STOP starts within this time. */
#define SMBUS_LINGER_NS		(15 * NSEC_PER_USEC)
#define SMBUS_FALL_NS		300
/* A line that stays high for so long while we pull it low is shorted, and not just noisy. */
#define SMBUS_SHORT_NS		(100 * NSEC_PER_USEC)
#define SMBUS_RISE_MAX_NS	(5 * NSEC_PER_USEC)
/* Only Fast-mode asks for a spike filter. A slower GPIO has no time for its second reads. */
#define SMBUS_FILTER_READ_NS	500
#define SMBUS_RECOVERY_CLOCKS	10

/* Bring the costs up to date. With both lines released. */
void smbus_wire_refresh(struct smbus_wire *wire)
{
	/* Measuring them would let interrupts in. */
	if (wire->atomic)
		return;

	bitbang_line_refresh(wire->bb, &wire->scl);
	wire->read_ns = wire->scl.read_ns;
	wire->overlap_ns = wire->scl.cost.overlap_ns;
	wire->variation_ns = max_t(s32, wire->scl.cost.read.usual_ns - wire->scl.cost.read.least_ns,
				   wire->tick_ns);
	wire->filtering = wire->read_ns <= SMBUS_FILTER_READ_NS;
	/* A slow read outlasts a spike by itself, even if the CPU speeds up. */
	wire->spike_ns = wire->read_ns > 3 * SMBUS_SPIKE_NS ? 0 : SMBUS_SPIKE_NS + wire->tick_ns;
}

/* Sleeps, unless the transfer is atomic. */
void smbus_wire_wait_until(const struct smbus_wire *wire, s64 time)
{
	if (wire->atomic)
		bitbang_spin_to(wire->bb, ktime_get_ns(), time);
	else
		bitbang_sleep_until(time);
}

/* Release the clock, between two readings of the time of which the first is @wire->seen. */
static void smbus_wire_release_clock(struct smbus_wire *wire)
{
	u32 write_ns;

	wire->low_seen = wire->seen;
	smbus_release_scl(wire);
	wire->seen = ktime_get_ns();
	write_ns = wire->seen - wire->low_seen;
	wire->scl.edge_ns = min_not_zero(wire->scl.edge_ns, write_ns);
	wire->overlap_ns = bitbang_cost_overlap(&wire->scl.cost, write_ns);

	/* The edge came within the write, so the next may start that much less than a period on. */
	wire->due = wire->seen + wire->t.period + wire->tick_ns - wire->overlap_ns;
}

/*
 * When a write may start that is to act @ns after one of the other level, which ended at @end.
 * The end of the one and the beginning of the other take about as long as a whole write, but
 * less can be counted on where the GPIO's accesses vary.
 */
static s64 smbus_wire_after_write(const struct smbus_wire *wire, s64 end, u32 ns)
{
	return end + ns + wire->variation_ns - wire->overlap_ns * 7 / 8;
}

/* The same after the read that has just seen the clock high, and that may be much shorter. */
static s64 smbus_wire_after_read(const struct smbus_wire *wire, u32 ns)
{
	return wire->seen + ns + wire->tick_ns -
	       min(wire->scl.cost.read.least_ns, wire->overlap_ns) * 7 / 8;
}

void smbus_wire_pull_clock(struct smbus_wire *wire)
{
	gpiod_set_value(wire->scl.desc, 0);
	smbus_flush(wire, wire->scl.desc);
	wire->holding = true;
	wire->fell = ktime_get_ns();
	wire->seen = wire->fell;
}

/* Change the data while we hold the clock, and put its rise off until that has settled. */
static void smbus_wire_put_data(struct smbus_wire *wire, bool level)
{
	if (level == wire->sda_high)
		return;

	bitbang_spin_to(wire->bb, wire->fell, wire->fell + wire->t.hold);
	smbus_set_sda(wire, level);
	wire->due = max_t(s64, wire->due, ktime_get_ns() + wire->t.setup);
}

int smbus_wire_late(struct smbus_wire *wire, s64 late_ns, u32 limit_ns)
{
	bitbang_count_miss(wire->bb, late_ns, limit_ns);

	return -ETIME;
}

/*
 * Whether the released clock is high, and if so by when. The data is read between the
 * clock's two reads, so that one wait serves to filter both lines.
 */
static __always_inline bool smbus_wire_risen(struct smbus_wire *wire)
{
	if (!smbus_scl(wire))
		return false;

	wire->seen = ktime_get_ns();
	if (!wire->filtering)
		return true;

	wire->sda_at_rise = wire->sda_high && smbus_sda(wire);
	smbus_outlast_spike(wire);

	return smbus_scl(wire);
}

/*
 * Pulling the clock low again so as to rest would risk a sliver of a pulse. So
 * SMBus mode watches all the time, and only I2C mode, which has no longest high,
 * can sleep.
 */
static int smbus_wire_await_clock(struct smbus_wire *wire)
{
	s64 breath = wire->off_since + bitbang_burst_ns(wire->bb) - wire->t.idle;
	s64 timeout = wire->fell + (wire->t.smbus ? SMBUS_TIMEOUT_NS : wire->timeout_ns);
	s64 since = wire->seen;
	s64 now;

	do {
		wire->low_seen = wire->seen;
		wire->seen = ktime_get_ns();
		if (wire->low_seen > timeout)
			return -ETIMEDOUT;

		if (wire->seen > breath) {
			now = wire->seen;
			smbus_irq_enable(wire);
			if (!wire->t.smbus)
				smbus_wire_wait_until(wire, now + SMBUS_POLL_NS);
			smbus_irq_disable(wire);
			wire->low_seen = now;
			breath = wire->t.smbus ? wire->seen + SMBUS_BREATH_NS : 0;
		}
	} while (!smbus_wire_risen(wire));

	wire->due = smbus_wire_after_read(wire, wire->t.period);
	wire->stretched_ns += wire->seen - since;

	return 0;
}

/* End the low phase with @level on the data line. On success, interrupts are off. */
static int smbus_wire_rise(struct smbus_wire *wire, bool level)
{
	s64 now, due;
	int ret;

	smbus_wire_put_data(wire, level);
	bitbang_wait_for_monitors();
	due = max(wire->due, smbus_wire_after_write(wire, wire->fell, wire->t.low));
	if (due - wire->fell > SMBUS_SPIN_NS && !wire->t.smbus && !bitbang_has_monitors())
		smbus_wire_wait_until(wire, due - SMBUS_SPIN_NS);

	/* Reading keeps a link such as the Pi 5's PCIe from dozing. */
	for (now = ktime_get_ns(); now < due - 5 * wire->read_ns / 2; now = ktime_get_ns())
		if (bitbang_sample_monitors(now, due - wire->read_ns) == now)
			smbus_scl(wire);

	smbus_irq_disable(wire);
	wire->seen = bitbang_spin_to(wire->bb, wire->seen, due);
	wire->extended_ns += wire->seen - due;
	if (wire->t.smbus && wire->extended_ns > SMBUS_EXTEND_MAX_NS) {
		smbus_irq_enable(wire);
		return smbus_wire_late(wire, wire->extended_ns, SMBUS_EXTEND_MAX_NS);
	}

	smbus_wire_release_clock(wire);
	if (smbus_wire_risen(wire))
		return 0;

	ret = smbus_wire_await_clock(wire);
	if (ret)
		smbus_irq_enable(wire);

	return ret;
}

/* End the high phase. By now the devices may have taken a long one for an idle bus. */
static int smbus_wire_fall(struct smbus_wire *wire)
{
	s64 high_ns;

	smbus_wire_pull_clock(wire);
	smbus_irq_enable(wire);

	if (!wire->t.smbus)
		return 0;

	high_ns = wire->fell - wire->low_seen;
	if (high_ns > SMBUS_HIGH_MAX_NS)
		return smbus_wire_late(wire, high_ns, SMBUS_HIGH_MAX_NS);

	/* The limit is each device's, and the stretches of those that share an address add up. */
	if (wire->stretched_ns > SMBUS_STRETCH_MAX_NS && !wire->shared)
		return -ETIMEDOUT;

	return 0;
}

/* What ends a watch on the lines while the clock is high. */
enum smbus_event {
	SMBUS_TIME_UP,
	SMBUS_CLOCK_FELL,
	SMBUS_DATA_CHANGED,
};

/* The data is read first, so a change counts only if the clock was still high after it. */
static enum smbus_event smbus_wire_watch(struct smbus_wire *wire, s64 until, bool data)
{
	bool changed;

	/* Only once, so that another master's low phase cannot pass unseen. */
	bitbang_sample_monitors(wire->seen, wire->alone ? S64_MAX : wire->seen + wire->t.low);

	while (!wire->alone && wire->seen + 2 * wire->read_ns < until) {
		changed = smbus_filter(wire, wire->sda, data) != data;
		if (smbus_scl_fell(wire))
			return SMBUS_CLOCK_FELL;
		if (changed)
			return SMBUS_DATA_CHANGED;
		wire->seen = ktime_get_ns();
	}
	wire->seen = bitbang_spin_to(wire->bb, wire->seen, until);

	return SMBUS_TIME_UP;
}

/*
 * Another master has the bus, with the clock high and our interrupts off. If we
 * have targets, hold the clock once that master has pulled it low: any sooner or
 * later would cut a high phase short. Returns SMBUS_CAUGHT, or else -EAGAIN.
 */
int smbus_wire_catch(struct smbus_wire *wire)
{
	s64 until = wire->seen + SMBUS_HIGH_MAX_NS, before;

	if (!wire->listening || wire->t.hz > I2C_MAX_STANDARD_MODE_FREQ)
		return -EAGAIN;

	while (wire->seen < until) {
		before = wire->seen;
		wire->seen = ktime_get_ns();
		if (!smbus_scl_fell(wire))
			continue;
		if (ktime_get_ns() - before > smbus_follow_gap_ns(wire))
			break;

		smbus_wire_pull_clock(wire);
		wire->due = 0;
		return SMBUS_CAUGHT;
	}

	return -EAGAIN;
}

/* The same for a new message, in a thread that may be preempted once interrupts are on. */
static int smbus_wire_catch_message(struct smbus_wire *wire)
{
	int ret = smbus_wire_catch(wire);

	if (ret == SMBUS_CAUGHT)
		smbus_follow_caught(wire);

	return ret;
}

static int smbus_wire_lose(struct smbus_wire *wire, bool may_be_addressed)
{
	int ret = may_be_addressed ? smbus_wire_catch_message(wire) : -EAGAIN;

	smbus_set_sda(wire, true);
	smbus_irq_enable(wire);

	return ret;
}

/**
 * smbus_wire_bit() - clock one bit
 * @wire: the lines
 * @out: our part of it
 * @role: whose bit it is
 *
 * Return: the bit, -EAGAIN or SMBUS_CAUGHT if another master has won the bus,
 * -ETIMEDOUT if the clock is stretched for too long, or -ETIME if we were late.
 */
int smbus_wire_bit(struct smbus_wire *wire, bool out, enum smbus_role role)
{
	s64 until;
	bool bit;
	int ret;

	ret = smbus_wire_rise(wire, out);
	if (ret)
		return ret;

	until = smbus_wire_after_read(wire, wire->t.high);
	bit = out && smbus_sda(wire);
	if (wire->filtering && bit != wire->sda_at_rise)
		bit = smbus_read_again(wire, wire->sda);
	if (bit != out && role != SMBUS_THEIRS)
		return smbus_wire_lose(wire, role == SMBUS_ADDRESS);

	/* That would be somebody's START or STOP. */
	wire->seen = ktime_get_ns();
	if (smbus_wire_watch(wire, until, bit) == SMBUS_DATA_CHANGED)
		return smbus_wire_lose(wire, false);

	ret = smbus_wire_fall(wire);
	if (ret)
		return ret;

	return bit;
}

/* For a line that reads high though we pull it low, with interrupts on. */
static void smbus_wire_check_short(struct smbus_wire *wire, bool clock)
{
	s64 until = ktime_get_ns() + SMBUS_SHORT_NS;

	do {
		if (!(clock ? smbus_scl(wire) : smbus_sda(wire)))
			return;
	} while (ktime_get_ns() < until);

	bitbang_report_wiring(wire->bb, clock ? "SCL cannot be pulled low; check for a short" :
						"SDA cannot be pulled low; check for a short");
}

static int smbus_wire_start(struct smbus_wire *wire)
{
	s64 since;

	smbus_set_sda(wire, false);
	since = ktime_get_ns();
	wire->seen = bitbang_spin_to(wire->bb, since, since + SMBUS_FALL_NS);
	if (smbus_filter(wire, wire->sda, false)) {
		smbus_irq_enable(wire);
		smbus_wire_check_short(wire, false);
		smbus_set_sda(wire, true);
		return -EBUSY;
	}

	smbus_wire_watch(wire, since + SMBUS_FALL_NS + wire->t.condition, false);

	return smbus_wire_fall(wire);
}

/* Make a START on a bus that has just been seen free, with interrupts off. */
static int smbus_wire_first_start(struct smbus_wire *wire)
{
	int ret;

	smbus_preempt_disable(wire);

	wire->low_seen = wire->seen;
	wire->due = 0;
	wire->stretched_ns = 0;
	wire->extended_ns = 0;
	wire->yielded = wire->seen;

	ret = smbus_wire_start(wire);
	bitbang_spin_to(wire->bb, wire->fell, wire->fell + SMBUS_FALL_NS);
	if (!ret && smbus_scl_rose(wire)) {
		smbus_wire_check_short(wire, true);
		smbus_wire_let_go(wire);
		ret = -EBUSY;
	}
	if (ret)
		smbus_preempt_enable(wire);

	return ret;
}

void smbus_wire_end_transfer(struct smbus_wire *wire)
{
	smbus_preempt_enable(wire);
}

/* Another master may make the same repeated START, but a bit of its own wins. */
int smbus_wire_restart(struct smbus_wire *wire)
{
	s64 until;
	int ret;

	ret = smbus_wire_rise(wire, true);
	if (ret)
		return ret;
	if (!smbus_filter(wire, wire->sda, true))
		return smbus_wire_lose(wire, false);

	until = wire->seen + wire->t.low + wire->tick_ns;
	if (smbus_wire_watch(wire, until, true) == SMBUS_CLOCK_FELL)
		return smbus_wire_lose(wire, false);

	return smbus_wire_start(wire);
}

/* Look out for a START after a STOP, with interrupts off. Returns 0 or SMBUS_CAUGHT. */
int smbus_wire_linger(struct smbus_wire *wire)
{
	if (!wire->listening ||
	    smbus_wire_watch(wire, wire->seen + SMBUS_LINGER_NS, true) != SMBUS_DATA_CHANGED)
		return 0;

	return smbus_wire_catch_message(wire) == SMBUS_CAUGHT ? SMBUS_CAUGHT : 0;
}

/* Let the data rise while the clock is high. Returns -EBUSY if something holds it. */
static int smbus_wire_end(struct smbus_wire *wire)
{
	s64 until;

	if (smbus_wire_watch(wire, wire->seen + wire->t.condition, false) == SMBUS_CLOCK_FELL)
		return -EAGAIN;

	smbus_set_sda(wire, true);
	wire->seen = ktime_get_ns();
	if (wire->t.smbus && wire->seen - wire->low_seen > SMBUS_HIGH_MAX_NS)
		return smbus_wire_late(wire, wire->seen - wire->low_seen, SMBUS_HIGH_MAX_NS);

	/* A slower master with the same message ends it, and one with a longer one goes on. */
	until = max(wire->low_seen + SMBUS_HIGH_MAX_NS - SMBUS_RISE_MAX_NS,
		    wire->seen + max_t(u32, SMBUS_RISE_MAX_NS, wire->t.setup));
	for (;;) {
		bool risen = smbus_filter(wire, wire->sda, false);
		bool expired = wire->seen > until;

		wire->seen = ktime_get_ns();
		if (smbus_scl_fell(wire))
			return -EAGAIN;
		if (risen)
			return 0;
		if (expired)
			return -EBUSY;
	}
}

/* Returns 0 or SMBUS_CAUGHT once the STOP is made, -EBUSY if a device holds SDA, or as a bit. */
int smbus_wire_stop(struct smbus_wire *wire)
{
	int ret;

	ret = smbus_wire_rise(wire, false);
	if (ret)
		return ret;

	ret = smbus_wire_end(wire);
	if (!ret)
		ret = smbus_wire_linger(wire);
	if (!wire->sda_high)
		smbus_set_sda(wire, true);
	smbus_irq_enable(wire);

	return ret;
}

/*
 * In SMBus mode the caller has disabled preemption, as being late is limited too.
 * Returns 0, or -EINTR or -ESHUTDOWN if the transfer is to be broken off.
 */
int smbus_wire_next_byte(struct smbus_wire *wire)
{
	wire->extended_ns = 0;
	if (wire->atomic)
		return 0;

	smbus_preempt_yield(wire);

	return fewwire_cutoff_check(&wire->cutoff);
}

/* Release both lines in the order that makes no STOP, which would commit a write. */
void smbus_wire_let_go(struct smbus_wire *wire)
{
	smbus_set_sda(wire, true);
	if (wire->holding) {
		smbus_wire_wait_until(wire, ktime_get_ns() + wire->t.low);
		smbus_release_scl(wire);
	}
}

/*
 * With both lines high and interrupts off, end whatever message the devices are
 * in. The START before the STOP makes one that was receiving store nothing.
 */
static int smbus_wire_void(struct smbus_wire *wire)
{
	int ret;

	smbus_set_sda(wire, false);
	wire->seen = ktime_get_ns();
	wire->low_seen = wire->seen;
	ret = smbus_wire_end(wire);
	smbus_irq_enable(wire);
	smbus_wire_let_go(wire);

	return ret;
}

/*
 * Get the devices out of a message, from a clock that we hold low, by clocking
 * until the one that is sending lets go. Leaves the lines released.
 */
int smbus_wire_recover(struct smbus_wire *wire)
{
	unsigned int clocks;
	int ret = -EBUSY;

	for (clocks = 0; clocks < SMBUS_RECOVERY_CLOCKS; clocks++) {
		/* The limits were for the message that is over. */
		wire->fell = ktime_get_ns();
		wire->due = max(wire->due, wire->fell);
		wire->extended_ns = 0;
		wire->stretched_ns = 0;
		ret = smbus_wire_rise(wire, true);
		if (ret)
			break;

		wire->seen = bitbang_spin_to(wire->bb, wire->seen, wire->seen + wire->t.low);
		if (smbus_sample(wire))
			return smbus_wire_void(wire);

		smbus_wire_fall(wire);
		ret = -EBUSY;
	}

	smbus_wire_let_go(wire);

	return ret;
}

static bool smbus_lookout_free(const struct smbus_wire *wire, const struct smbus_lookout *look)
{
	u32 idle_ns = look->stopped || wire->alone ? wire->t.low : wire->t.idle;

	return look->scl && look->sda && wire->seen - look->watched > idle_ns + wire->tick_ns;
}

/* Watch for one stretch with interrupts off. Returns 0 for a free bus, or as for a catch. */
static int smbus_lookout_watch(struct smbus_wire *wire, struct smbus_lookout *look)
{
	s64 until = wire->seen + SMBUS_HIGH_MAX_NS;
	bool before = smbus_scl(wire);
	bool sda, after, scl, high;
	bool first = true;

	for (;;) {
		/* The clock counts as high only if it was on both sides of the data's reading. */
		sda = smbus_filter(wire, wire->sda, look->sda);
		after = smbus_filter(wire, wire->scl.desc, before);
		scl = before && after;
		wire->seen = ktime_get_ns();

		if (first || sda != look->sda || scl != look->scl) {
			high = !first && scl && look->scl;
			if (sda != look->sda || scl != look->scl)
				look->since = wire->seen;
			look->scl = scl;
			look->sda = sda;
			look->watched = wire->seen;
			look->stopped = high && sda;
			if (high && !sda && smbus_wire_catch_message(wire) == SMBUS_CAUGHT)
				return SMBUS_CAUGHT;
		}

		if (smbus_lookout_free(wire, look))
			return 0;
		/* A break is taken when the bus is known to be in use. */
		if (wire->seen > until && !(scl && sda))
			return -EAGAIN;

		first = false;
		before = after;
	}
}

int smbus_wire_try_acquire(struct smbus_wire *wire, struct smbus_lookout *look,
			   enum smbus_action action)
{
	int ret;

	smbus_irq_disable(wire);
	ret = smbus_lookout_watch(wire, look);
	if (ret) {
		smbus_irq_enable(wire);
		return ret;
	}

	switch (action) {
	case SMBUS_ACTION_START:
		return smbus_wire_first_start(wire);
	case SMBUS_ACTION_ABORT:
		smbus_wire_void(wire);
		return 0;
	case SMBUS_ACTION_PULL_SCL:
		bitbang_line_access(&wire->scl, BITBANG_LOW);
		break;
	case SMBUS_ACTION_NONE:
		break;
	}
	smbus_irq_enable(wire);

	return 0;
}
