// SPDX-License-Identifier: GPL-2.0-only
/*
 * A master's bits, START and STOP on two open-drain lines.
 *
 * SCL may stay low for milliseconds, but high for only 50 us (tHIGH,MAX), and other
 * masters act on a high SCL at once. So interrupts are disabled from each release of SCL
 * until we pull it low again. Between two bits of a transfer, we hold SCL low and
 * interrupts are enabled.
 *
 * There is one exception. Interrupts may stay off only for the "budget", which the user
 * sets as max_irq_off_us and bitbang_burst_ns() returns. If another device stretches the
 * clock for longer, smbus_wire_wait_scl_high() enables them while SCL is released.
 *
 * A "monitor" records a line for a tool such as "fewwire scope". Some monitors rely on
 * masters to sample for them during waits, which is what the bitbang_*_monitors() calls do.
 */

#include <linux/bitbang-monitor.h>

#include "gpio-context.h"
#include "gpio.h"

/* In SMBus mode, when a master gives up on a low SCL: the middle of tTIMEOUT's range. */
#define SMBUS_TIMEOUT_NS	((SMBUS_TIMEOUT_MIN_NS + SMBUS_TIMEOUT_MAX_NS) / 2)
/* tLOW:MEXT: for how long a master may stretch the clock in one byte, in total. */
#define SMBUS_EXTEND_MAX_NS	(10 * NSEC_PER_MSEC)
/* In SMBus mode, how often interrupts are enabled once a stretch has used up the budget. */
#define SMBUS_IRQ_INTERVAL_NS	(10 * NSEC_PER_USEC)
/* In I2C mode, the sleep between two samples once a stretch has used up the budget. */
#define SMBUS_POLL_NS		(100 * NSEC_PER_USEC)
/* In I2C mode, a long low period is slept through, except for this much at its end. */
#define SMBUS_SPIN_NS		(100 * NSEC_PER_USEC)
/* A master that has been waiting for a STOP sends its START within this time. */
#define SMBUS_NEXT_START_NS	(15 * NSEC_PER_USEC)
/* tF: the longest fall time of a line. */
#define SMBUS_FALL_NS		300
/* A line that stays high for this long while we pull it low is shorted, and not just noisy. */
#define SMBUS_SHORT_NS		(100 * NSEC_PER_USEC)
/* The time allowed for SDA to rise in a STOP. */
#define SMBUS_RISE_MAX_NS	(5 * NSEC_PER_USEC)
/*
 * Spikes are filtered only if a GPIO read takes no longer than this. A slower GPIO has no
 * time for second reads, and only Fast-mode demands the filter.
 */
#define SMBUS_FILTER_READ_NS	500
/* The most clock pulses that a bus recovery sends. */
#define SMBUS_RECOVERY_CLOCKS	10

/*
 * Measure the GPIO's access times again, and update the values that depend on them; see
 * &struct smbus_wire. Call this with both lines released.
 */
void smbus_wire_refresh(struct smbus_wire *wire)
{
	/* Measuring would enable interrupts. */
	if (wire->atomic)
		return;

	bitbang_line_refresh(wire->bb, &wire->scl);
	wire->read_ns = wire->scl.read_ns;
	wire->overlap_ns = wire->scl.cost.overlap_ns;
	wire->jitter_ns = max_t(s32, wire->scl.cost.read.usual_ns - wire->scl.cost.read.least_ns,
				wire->tick_ns);
	wire->filtering = wire->read_ns <= SMBUS_FILTER_READ_NS;
	/*
	 * Two slow reads are further apart than a spike is long, and need no delay between
	 * them. The factor of 3 allows for the CPU speeding up. A delay is lengthened by
	 * tick_ns, the resolution of the clock that measures it.
	 */
	wire->spike_ns = wire->read_ns > 3 * SMBUS_SPIKE_NS ? 0 : SMBUS_SPIKE_NS + wire->tick_ns;
}

/* Sleep until @time, or spin if the transfer is atomic. */
void smbus_wire_wait_until(const struct smbus_wire *wire, s64 time)
{
	if (wire->atomic)
		bitbang_spin_to(wire->bb, ktime_get_ns(), time);
	else
		bitbang_sleep_until(time);
}

/*
 * Release SCL, measure how long the write took, and work out when the next release is
 * due. @wire->now must have been read just before the call.
 */
static void smbus_wire_timed_release(struct smbus_wire *wire)
{
	u32 write_ns;

	wire->last_low_at = wire->now;
	smbus_release_scl(wire);
	wire->now = ktime_get_ns();
	write_ns = wire->now - wire->last_low_at;
	wire->scl.edge_ns = min_not_zero(wire->scl.edge_ns, write_ns);
	wire->overlap_ns = bitbang_cost_overlap(&wire->scl.cost, write_ns);

	/*
	 * The edge came before the end of this write, and the next edge comes after the
	 * start of its write. So a part of the period, overlap_ns, passes inside the two
	 * writes, and the wait between them can be that much shorter.
	 */
	wire->rise_due = wire->now + wire->t.period + wire->tick_ns - wire->overlap_ns;
}

/*
 * Return when a write may start if its edge must come at least @ns after the edge of the
 * previous write, which ended at @end.
 *
 * The part of the first write after its edge and the part of the second before its edge
 * both count towards @ns. Their sum is overlap_ns, about one whole write. Only 7/8 of that
 * is relied on, and the jitter is added, because the GPIO's access times vary.
 */
static s64 smbus_wire_after_write(const struct smbus_wire *wire, s64 end, u32 ns)
{
	return end + ns + wire->jitter_ns - wire->overlap_ns * 7 / 8;
}

/*
 * Like smbus_wire_after_write(), but counting from the read that has just found SCL high.
 * A read may be much shorter than a write, so the overlap is limited to the quickest
 * read.
 */
static s64 smbus_wire_after_read(const struct smbus_wire *wire, u32 ns)
{
	return wire->now + ns + wire->tick_ns -
	       min(wire->scl.cost.read.least_ns, wire->overlap_ns) * 7 / 8;
}

/* Pull SCL low, and note the time. */
void smbus_wire_pull_scl(struct smbus_wire *wire)
{
	gpiod_set_value(wire->scl.desc, 0);
	smbus_flush(wire, wire->scl.desc);
	wire->scl_held = true;
	wire->fell_at = ktime_get_ns();
	wire->now = wire->fell_at;
}

/* Set SDA while we hold SCL low. Keep the hold time before, and the setup time after. */
static void smbus_wire_put_sda(struct smbus_wire *wire, bool level)
{
	if (level == wire->sda_released)
		return;

	bitbang_spin_to(wire->bb, wire->fell_at, wire->fell_at + wire->t.hold);
	smbus_set_sda(wire, level);
	wire->rise_due = max_t(s64, wire->rise_due, ktime_get_ns() + wire->t.setup);
}

/*
 * Count a missed deadline, and return -ETIME. For the statistics, @late_ns is the time that
 * passed and @limit_ns the time that was allowed. Both are 0 if they are not known.
 */
int smbus_wire_missed(struct smbus_wire *wire, s64 late_ns, u32 limit_ns)
{
	bitbang_count_miss(wire->bb, late_ns, limit_ns);

	return -ETIME;
}

/*
 * Check whether the released SCL is high. If so, @wire->now is a time by which it had
 * risen. The first sample of SDA is taken between the two reads of SCL, so that one delay
 * filters spikes on both lines.
 */
static __always_inline bool smbus_wire_scl_is_high(struct smbus_wire *wire)
{
	if (!smbus_get_scl(wire))
		return false;

	wire->now = ktime_get_ns();
	if (!wire->filtering)
		return true;

	wire->sda_at_rise = wire->sda_released && smbus_get_sda(wire);
	smbus_wait_spike(wire);

	return smbus_get_scl(wire);
}

/*
 * Wait while a device or another master stretches the clock (section 4.3.3). Returns 0 or
 * -ETIMEDOUT. Interrupts are disabled on entry and on return.
 *
 * Once the interrupts-off budget is used up, interrupts must be let in, and SCL may rise
 * meanwhile. Pulling SCL low first would prevent that, but could cut a high period that
 * has just begun down to a glitch. So SMBus mode enables interrupts only briefly, and
 * goes on polling. I2C mode has no maximum high time, and sleeps between samples.
 */
static int smbus_wire_wait_scl_high(struct smbus_wire *wire)
{
	/* When to enable interrupts. The rest of the budget is kept for the high period. */
	s64 irq_due = wire->irq_off_at + bitbang_burst_ns(wire->bb) - wire->t.idle;
	s64 timeout = wire->fell_at + (wire->t.smbus ? SMBUS_TIMEOUT_NS : wire->timeout_ns);
	s64 since = wire->now;
	s64 now;

	do {
		wire->last_low_at = wire->now;
		wire->now = ktime_get_ns();
		if (wire->last_low_at > timeout)
			return -ETIMEDOUT;

		if (wire->now > irq_due) {
			now = wire->now;
			smbus_irq_enable(wire);
			if (!wire->t.smbus)
				smbus_wire_wait_until(wire, now + SMBUS_POLL_NS);
			smbus_irq_disable(wire);
			wire->last_low_at = now;
			irq_due = wire->t.smbus ? wire->now + SMBUS_IRQ_INTERVAL_NS : 0;
		}
	} while (!smbus_wire_scl_is_high(wire));

	wire->rise_due = smbus_wire_after_read(wire, wire->t.period);
	wire->other_stretch_ns += wire->now - since;

	return 0;
}

/*
 * Finish a low period: put @level on SDA, wait out the minimum times, release SCL and
 * wait for it to rise.
 *
 * Returns 0 with interrupts disabled. Returns with interrupts enabled on an error: -ETIME
 * if we have exceeded tLOW:MEXT, or -ETIMEDOUT if SCL was stretched for too long.
 */
static int smbus_wire_rise(struct smbus_wire *wire, bool level)
{
	s64 now, due;
	int ret;

	smbus_wire_put_sda(wire, level);
	bitbang_wait_for_monitors();
	due = max(wire->rise_due, smbus_wire_after_write(wire, wire->fell_at, wire->t.low));
	if (due - wire->fell_at > SMBUS_SPIN_NS && !wire->t.smbus && !bitbang_has_monitors())
		smbus_wire_wait_until(wire, due - SMBUS_SPIN_NS);

	/*
	 * Spend most of the wait with interrupts enabled. The dummy reads keep a link to
	 * the GPIO, such as the Pi 5's PCIe, out of its power-saving state.
	 */
	for (now = ktime_get_ns(); now < due - 5 * wire->read_ns / 2; now = ktime_get_ns())
		if (bitbang_sample_monitors(now, due - wire->read_ns) == now)
			smbus_get_scl(wire);

	smbus_irq_disable(wire);
	wire->now = bitbang_spin_to(wire->bb, wire->now, due);
	wire->own_stretch_ns += wire->now - due;
	if (wire->t.smbus && wire->own_stretch_ns > SMBUS_EXTEND_MAX_NS) {
		smbus_irq_enable(wire);
		return smbus_wire_missed(wire, wire->own_stretch_ns, SMBUS_EXTEND_MAX_NS);
	}

	smbus_wire_timed_release(wire);
	if (smbus_wire_scl_is_high(wire))
		return 0;

	ret = smbus_wire_wait_scl_high(wire);
	if (ret)
		smbus_irq_enable(wire);

	return ret;
}

/*
 * Finish a high period: pull SCL low, and enable interrupts.
 *
 * In SMBus mode, returns -ETIME if SCL may have been high for longer than tHIGH,MAX,
 * since the devices may have taken the bus for idle. Returns -ETIMEDOUT if the message
 * has been stretched beyond tLOW:SEXT.
 */
static int smbus_wire_fall(struct smbus_wire *wire)
{
	s64 high_ns;

	smbus_wire_pull_scl(wire);
	smbus_irq_enable(wire);

	if (!wire->t.smbus)
		return 0;

	high_ns = wire->fell_at - wire->last_low_at;
	if (high_ns > SMBUS_HIGH_MAX_NS)
		return smbus_wire_missed(wire, high_ns, SMBUS_HIGH_MAX_NS);

	/*
	 * The limit applies to each device, but the stretches of devices that share an
	 * address add up (section 3.1.1.4, footnote).
	 */
	if (wire->other_stretch_ns > SMBUS_STRETCH_MAX_NS && !wire->shared_address)
		return -ETIMEDOUT;

	return 0;
}

/* Why smbus_wire_poll_high() has returned. */
enum smbus_poll_result {
	SMBUS_TIME_UP,
	SMBUS_SCL_FELL,
	SMBUS_SDA_CHANGED,
};

/*
 * Wait until @until while SCL is high, with interrupts disabled. Return early if another
 * master pulls SCL low (section 4.3.1), or if SDA leaves the level @data. With no other
 * master, the lines are not sampled.
 *
 * SDA is read before SCL, so a change of SDA counts only if SCL was still high after it.
 */
static enum smbus_poll_result smbus_wire_poll_high(struct smbus_wire *wire, s64 until, bool data)
{
	bool changed;

	/*
	 * We do not read SCL while the monitors are sampled. So sample them only once, and
	 * only if that takes less than tLOW. Otherwise another master could pull SCL low and
	 * release it again unseen.
	 */
	bitbang_sample_monitors(wire->now, wire->single_master ? S64_MAX : wire->now + wire->t.low);

	while (!wire->single_master && wire->now + 2 * wire->read_ns < until) {
		changed = smbus_read_filtered(wire, wire->sda, data) != data;
		if (smbus_scl_reads_low(wire))
			return SMBUS_SCL_FELL;
		if (changed)
			return SMBUS_SDA_CHANGED;
		wire->now = ktime_get_ns();
	}
	wire->now = bitbang_spin_to(wire->bb, wire->now, until);

	return SMBUS_TIME_UP;
}

/*
 * Begin to stretch another master's clock, so that our targets can receive its address.
 * Call this with SCL high and interrupts disabled.
 *
 * SCL is pulled low just after that master has pulled it low. Any sooner would cut this
 * high period short, and much later would cut the next one short.
 *
 * Returns SMBUS_TARGET_PENDING if SCL is held. Returns -EAGAIN if there is no target, the
 * rate is above 100 kHz, or the falling edge was not seen in time.
 */
int smbus_wire_stretch_scl(struct smbus_wire *wire)
{
	s64 until = wire->now + SMBUS_HIGH_MAX_NS, before;

	if (!wire->target_enabled || wire->t.hz > I2C_MAX_STANDARD_MODE_FREQ)
		return -EAGAIN;

	while (wire->now < until) {
		before = wire->now;
		wire->now = ktime_get_ns();
		if (!smbus_scl_reads_low(wire))
			continue;
		if (ktime_get_ns() - before > smbus_max_sample_gap_ns(wire))
			break;

		smbus_wire_pull_scl(wire);
		wire->rise_due = 0;
		return SMBUS_TARGET_PENDING;
	}

	return -EAGAIN;
}

/*
 * Like smbus_wire_stretch_scl(), for a thread that has seen a new message begin. The
 * thread may be preempted once it enables interrupts, so the stretch timer is started
 * here.
 */
static int smbus_wire_enter_target(struct smbus_wire *wire)
{
	int ret = smbus_wire_stretch_scl(wire);

	if (ret == SMBUS_TARGET_PENDING)
		smbus_stretch_begin(wire);

	return ret;
}

/*
 * Withdraw after losing arbitration (section 4.3.2), and enable interrupts. Returns
 * -EAGAIN, or SMBUS_TARGET_PENDING if our targets are to receive the rest of the address.
 */
static int smbus_wire_arb_lost(struct smbus_wire *wire, bool may_be_addressed)
{
	int ret = may_be_addressed ? smbus_wire_enter_target(wire) : -EAGAIN;

	smbus_set_sda(wire, true);
	smbus_irq_enable(wire);

	return ret;
}

/**
 * smbus_wire_bit() - clock one bit as the master
 * @wire: the lines, with SCL held low
 * @out: the level to put on SDA; true to receive
 * @type: who sends the bit
 *
 * Return: the level of SDA, 0 or 1, or
 * * -EAGAIN or SMBUS_TARGET_PENDING - arbitration was lost
 * * -ETIMEDOUT - the clock was stretched for too long
 * * -ETIME - we were too late for one of SMBus's maximum times
 */
int smbus_wire_bit(struct smbus_wire *wire, bool out, enum smbus_bit_type type)
{
	s64 until;
	bool bit;
	int ret;

	ret = smbus_wire_rise(wire, out);
	if (ret)
		return ret;

	until = smbus_wire_after_read(wire, wire->t.high);
	bit = out && smbus_get_sda(wire);
	if (wire->filtering && bit != wire->sda_at_rise)
		bit = smbus_read_again(wire, wire->sda);
	if (bit != out && type != SMBUS_BIT_RX)
		return smbus_wire_arb_lost(wire, type == SMBUS_BIT_TX_ADDRESS);

	/* A change of SDA while SCL is high is another master's START or STOP. */
	wire->now = ktime_get_ns();
	if (smbus_wire_poll_high(wire, until, bit) == SMBUS_SDA_CHANGED)
		return smbus_wire_arb_lost(wire, false);

	ret = smbus_wire_fall(wire);
	if (ret)
		return ret;

	return bit;
}

/*
 * Check a line that read high although we pull it low, and report a wiring fault if it
 * stays high. The line is SCL if @clock is set, and otherwise SDA. Call this with
 * interrupts enabled.
 */
static void smbus_wire_check_short(struct smbus_wire *wire, bool clock)
{
	s64 until = ktime_get_ns() + SMBUS_SHORT_NS;

	do {
		if (!(clock ? smbus_get_scl(wire) : smbus_get_sda(wire)))
			return;
	} while (ktime_get_ns() < until);

	bitbang_report_wiring(wire->bb, clock ? "SCL cannot be pulled low; check for a short" :
						"SDA cannot be pulled low; check for a short");
}

/*
 * Send a START or repeated START, and pull SCL low. Call this with both lines high and
 * interrupts disabled; it enables them. Returns -EBUSY if SDA does not go low, or else as
 * smbus_wire_fall() does.
 */
static int smbus_wire_start(struct smbus_wire *wire)
{
	s64 since;

	smbus_set_sda(wire, false);
	since = ktime_get_ns();
	wire->now = bitbang_spin_to(wire->bb, since, since + SMBUS_FALL_NS);
	if (smbus_read_filtered(wire, wire->sda, false)) {
		smbus_irq_enable(wire);
		smbus_wire_check_short(wire, false);
		smbus_set_sda(wire, true);
		return -EBUSY;
	}

	/* Wait for the hold time of the START condition, tHD:STA. */
	smbus_wire_poll_high(wire, since + SMBUS_FALL_NS + wire->t.condition, false);

	return smbus_wire_fall(wire);
}

/*
 * Send the first START of a transfer, on a bus that has just been found free. Call this
 * with interrupts disabled; it enables them.
 *
 * On success in SMBus mode, preemption stays disabled until smbus_wire_end_transfer().
 * Returns 0, -EBUSY if a line does not go low, or -ETIME with SCL still held.
 */
static int smbus_wire_begin_transfer(struct smbus_wire *wire)
{
	int ret;

	smbus_preempt_disable(wire);

	wire->last_low_at = wire->now;
	wire->rise_due = 0;
	wire->other_stretch_ns = 0;
	wire->own_stretch_ns = 0;
	wire->yielded_at = wire->now;

	ret = smbus_wire_start(wire);
	bitbang_spin_to(wire->bb, wire->fell_at, wire->fell_at + SMBUS_FALL_NS);
	if (!ret && smbus_scl_reads_high(wire)) {
		smbus_wire_check_short(wire, true);
		smbus_wire_release_lines(wire);
		ret = -EBUSY;
	}
	if (ret)
		smbus_preempt_enable(wire);

	return ret;
}

/* Enable preemption again at the end of a transfer that SMBUS_ACTION_START has begun. */
void smbus_wire_end_transfer(struct smbus_wire *wire)
{
	smbus_preempt_enable(wire);
}

/*
 * Send a repeated START. Another master may send the same repeated START at the same
 * time, but if it sends a data bit instead, we have lost arbitration. Returns 0, -EBUSY
 * if SDA does not go low, or an error of smbus_wire_bit().
 */
int smbus_wire_restart(struct smbus_wire *wire)
{
	s64 until;
	int ret;

	ret = smbus_wire_rise(wire, true);
	if (ret)
		return ret;
	if (!smbus_read_filtered(wire, wire->sda, true))
		return smbus_wire_arb_lost(wire, false);

	/* Wait for the setup time of a repeated START, tSU:STA, for which t.low also serves. */
	until = wire->now + wire->t.low + wire->tick_ns;
	if (smbus_wire_poll_high(wire, until, true) == SMBUS_SCL_FELL)
		return smbus_wire_arb_lost(wire, false);

	return smbus_wire_start(wire);
}

/*
 * After a STOP, poll for a START that follows too soon for the interrupt to detect it.
 * Call this with interrupts disabled. Returns SMBUS_TARGET_PENDING if there was a START
 * and we are holding SCL, or else 0.
 */
int smbus_wire_poll_start(struct smbus_wire *wire)
{
	if (!wire->target_enabled ||
	    smbus_wire_poll_high(wire, wire->now + SMBUS_NEXT_START_NS, true) != SMBUS_SDA_CHANGED)
		return 0;

	return smbus_wire_enter_target(wire) == SMBUS_TARGET_PENDING ? SMBUS_TARGET_PENDING : 0;
}

/*
 * Complete a STOP: with SCL high, SDA low and interrupts disabled, wait for the setup
 * time and release SDA. Returns 0, -EBUSY if SDA stays low, -EAGAIN if another master
 * goes on clocking, or -ETIME if SCL has been high for too long.
 */
static int smbus_wire_stop_edge(struct smbus_wire *wire)
{
	s64 until;

	/* Wait for the setup time of the STOP condition, tSU:STO. */
	if (smbus_wire_poll_high(wire, wire->now + wire->t.condition, false) == SMBUS_SCL_FELL)
		return -EAGAIN;

	smbus_set_sda(wire, true);
	wire->now = ktime_get_ns();
	if (wire->t.smbus && wire->now - wire->last_low_at > SMBUS_HIGH_MAX_NS)
		return smbus_wire_missed(wire, wire->now - wire->last_low_at, SMBUS_HIGH_MAX_NS);

	/*
	 * Another master that has sent the same bytes may still hold SDA. If its message
	 * ends here too, SDA rises when that master sends its STOP. If not, SCL falls.
	 */
	until = max(wire->last_low_at + SMBUS_HIGH_MAX_NS - SMBUS_RISE_MAX_NS,
		    wire->now + max_t(u32, SMBUS_RISE_MAX_NS, wire->t.setup));
	for (;;) {
		bool risen = smbus_read_filtered(wire, wire->sda, false);
		bool expired = wire->now > until;

		wire->now = ktime_get_ns();
		if (smbus_scl_reads_low(wire))
			return -EAGAIN;
		if (risen)
			return 0;
		if (expired)
			return -EBUSY;
	}
}

/*
 * Send a STOP. Returns 0, SMBUS_TARGET_PENDING if another master's START has followed the
 * STOP at once, -EBUSY if a device holds SDA, or an error of smbus_wire_bit().
 */
int smbus_wire_stop(struct smbus_wire *wire)
{
	int ret;

	ret = smbus_wire_rise(wire, false);
	if (ret)
		return ret;

	ret = smbus_wire_stop_edge(wire);
	if (!ret)
		ret = smbus_wire_poll_start(wire);
	if (!wire->sda_released)
		smbus_set_sda(wire, true);
	smbus_irq_enable(wire);

	return ret;
}

/*
 * Call this after each byte. It restarts the count towards tLOW:MEXT, and may let other
 * threads run. Returns 0, unless the transfer has run for over a second and is to be
 * aborted: -EINTR if the caller has been killed, or -ESHUTDOWN if the system is going down.
 */
int smbus_wire_next_byte(struct smbus_wire *wire)
{
	wire->own_stretch_ns = 0;
	if (wire->atomic)
		return 0;

	smbus_preempt_yield(wire);

	return fewwire_cutoff_check(&wire->cutoff);
}

/*
 * Release SDA and then SCL. The other order would make a STOP, which commits a write.
 *
 * In SMBus mode, the caller may have preemption disabled. That is safe because tLOW is
 * then so short that bitbang_sleep_until() busy-waits instead of sleeping.
 */
void smbus_wire_release_lines(struct smbus_wire *wire)
{
	smbus_set_sda(wire, true);
	if (wire->scl_held) {
		smbus_wire_wait_until(wire, ktime_get_ns() + wire->t.low);
		smbus_release_scl(wire);
	}
}

/*
 * End any unfinished message, with a START and then a STOP. The START makes
 * a device that was receiving discard the data, which a STOP alone would commit.
 *
 * Call this with both lines high and interrupts disabled; it enables them. Returns as
 * smbus_wire_stop_edge() does.
 */
static int smbus_wire_send_abort(struct smbus_wire *wire)
{
	int ret;

	smbus_set_sda(wire, false);
	wire->now = ktime_get_ns();
	wire->last_low_at = wire->now;
	ret = smbus_wire_stop_edge(wire);
	smbus_irq_enable(wire);
	smbus_wire_release_lines(wire);

	return ret;
}

/*
 * Recover the bus from the middle of a message: clock until the device that is sending
 * releases SDA, and then abort the message. SCL is held low on entry, and both lines are
 * released on return. Returns 0, -EBUSY if SDA stays low, or an error of
 * smbus_wire_bit().
 */
int smbus_wire_recover(struct smbus_wire *wire)
{
	unsigned int clocks;
	int ret = -EBUSY;

	for (clocks = 0; clocks < SMBUS_RECOVERY_CLOCKS; clocks++) {
		/* The stretching so far belongs to the failed message, and must not count here. */
		wire->fell_at = ktime_get_ns();
		wire->rise_due = max(wire->rise_due, wire->fell_at);
		wire->own_stretch_ns = 0;
		wire->other_stretch_ns = 0;
		ret = smbus_wire_rise(wire, true);
		if (ret)
			break;

		wire->now = bitbang_spin_to(wire->bb, wire->now, wire->now + wire->t.low);
		if (smbus_read_sda_majority(wire))
			return smbus_wire_send_abort(wire);

		smbus_wire_fall(wire);
		ret = -EBUSY;
	}

	smbus_wire_release_lines(wire);

	return ret;
}

/* Whether both lines have been high for long enough for the bus to be idle (section 4.1.3). */
static bool smbus_wire_is_free(const struct smbus_wire *wire, const struct smbus_bus_state *state)
{
	u32 idle_ns = state->after_stop || wire->single_master ? wire->t.low : wire->t.idle;

	return state->scl && state->sda &&
	       wire->now - state->sampled_since > idle_ns + wire->tick_ns;
}

/*
 * Sample both lines, with interrupts disabled, and keep @state up to date. Returns 0 once
 * the bus is free, SMBUS_TARGET_PENDING if SCL is held for another master's START, or
 * -EAGAIN if the bus is in use after 50 us.
 */
static int smbus_wire_poll_free(struct smbus_wire *wire, struct smbus_bus_state *state)
{
	s64 until = wire->now + SMBUS_HIGH_MAX_NS;
	bool scl_before = smbus_get_scl(wire);
	bool sda, scl_after, scl, stayed_high;
	bool first = true;

	for (;;) {
		/* SCL counts as high only if it was high before and after SDA was read. */
		sda = smbus_read_filtered(wire, wire->sda, state->sda);
		scl_after = smbus_read_filtered(wire, wire->scl.desc, scl_before);
		scl = scl_before && scl_after;
		wire->now = ktime_get_ns();

		if (first || sda != state->sda || scl != state->scl) {
			stayed_high = !first && scl && state->scl;
			if (sda != state->sda || scl != state->scl)
				state->since = wire->now;
			state->scl = scl;
			state->sda = sda;
			state->sampled_since = wire->now;
			state->after_stop = stayed_high && sda;
			/* Under a high SCL, a rising SDA is a STOP and a falling one a START. */
			if (stayed_high && !sda &&
			    smbus_wire_enter_target(wire) == SMBUS_TARGET_PENDING)
				return SMBUS_TARGET_PENDING;
		}

		if (smbus_wire_is_free(wire, state))
			return 0;
		/*
		 * Return, which enables interrupts, only while a line is low. After a gap in
		 * the samples, the idle time would have to be counted from the beginning.
		 */
		if (wire->now > until && !(scl && sda))
			return -EAGAIN;

		first = false;
		scl_before = scl_after;
	}
}

/**
 * smbus_wire_try_acquire() - sample the bus for a short time, and act if it is free
 * @wire: the lines, both released
 * @state: what earlier calls have sampled
 * @action: what to do on a free bus
 *
 * Interrupts stay disabled from the first sample to the action, since another master could
 * start in any gap between them.
 *
 * Return: 0 once @action has been carried out, or
 * * -EAGAIN - the bus is in use
 * * SMBUS_TARGET_PENDING - another master has sent a START, and we are holding SCL
 * * -EBUSY or -ETIME - SMBUS_ACTION_START failed; see smbus_wire_begin_transfer()
 */
int smbus_wire_try_acquire(struct smbus_wire *wire, struct smbus_bus_state *state,
			   enum smbus_action action)
{
	int ret;

	smbus_irq_disable(wire);
	ret = smbus_wire_poll_free(wire, state);
	if (ret) {
		smbus_irq_enable(wire);
		return ret;
	}

	switch (action) {
	case SMBUS_ACTION_START:
		return smbus_wire_begin_transfer(wire);
	case SMBUS_ACTION_ABORT:
		smbus_wire_send_abort(wire);
		return 0;
	case SMBUS_ACTION_PULL_SCL:
		/* This begins a wiring test. The engine runs that test, and releases SCL. */
		bitbang_line_access(&wire->scl, BITBANG_LOW);
		break;
	case SMBUS_ACTION_NONE:
		break;
	}
	smbus_irq_enable(wire);

	return 0;
}
