/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Definitions shared by the files of smbus-gpio. Each file calls only those below it:
 *
 *   gpio.c                 the platform driver and the i2c adapter
 *   gpio-target.c          target: addresses and bytes
 *   gpio-target-bit.c      target: one bit under another master's clock
 *   gpio-target-detect.c   target: the interrupts that detect a START
 *   gpio-master.c          master: addresses and bytes
 *   gpio-idle.c            master: waiting for a free bus
 *   gpio-wire.c            master: bits, START and STOP
 *   gpio-target-stretch.c  target: the time limit on clock stretching
 *   gpio-timing.c          the minimum times at a given rate
 *
 * Section numbers, and symbols such as tHIGH, are those of the SMBus 2.0 specification;
 * table 1 lists the symbols. Times are nanoseconds of CLOCK_MONOTONIC.
 *
 * To "hold" a line is to pull it low, and to "release" it is to leave it to the pull-up. A
 * "target" is an i2c slave client of this adapter, through which we answer other masters.
 * The "budget" is the longest time for which interrupts may stay off, max_irq_off_us.
 */
#ifndef SMBUS_GPIO_H
#define SMBUS_GPIO_H

#include <linux/bitbang-watch.h>
#include <linux/fewwire-cutoff.h>
#include <linux/fewwire-limits.h>
#include <linux/hrtimer.h>
#include <linux/i2c.h>
#include <linux/mutex.h>
#include <linux/workqueue.h>

#define SMBUS_MIN_HZ		10000
#define SMBUS_I2C_MIN_HZ	1000
/* I2C Fast-mode inputs must suppress pulses of up to this length. */
#define SMBUS_SPIKE_NS		50
/* tTIMEOUT: if SCL stays low, a device may abort the message after MIN, and must by MAX. */
#define SMBUS_TIMEOUT_MIN_NS	(25 * NSEC_PER_MSEC)
#define SMBUS_TIMEOUT_MAX_NS	(35 * NSEC_PER_MSEC)
/* tLOW:SEXT: for how long a target may stretch the clock in one message, in total. */
#define SMBUS_STRETCH_MAX_NS	(25 * NSEC_PER_MSEC)
/* How many target clients one controller can have. */
#define SMBUS_TARGETS		4
/* Several devices may answer at once at these two addresses. */
#define SMBUS_ALERT_ADDRESS	0x0c
#define SMBUS_ARP_ADDRESS	0x61
/* The first byte of a 10-bit address is 11110, the address's top two bits, and R/W. */
#define SMBUS_TEN_BIT_PREFIX	0xf0

/**
 * struct smbus_timing - the minimum times at one clock rate, in nanoseconds
 * @hz: the clock rate
 * @smbus: true in SMBus mode, where the specification's maximum times apply too
 * @period: from one rising edge of SCL to the next
 * @high: SCL high period (tHIGH)
 * @low: SCL low period (tLOW). It also serves as the bus free time (tBUF) and as the setup
 *	time of a repeated START (tSU:STA).
 * @hold: from the fall of SCL to a change of SDA (tHD:DAT)
 * @setup: from a change of SDA to the rise of SCL (tSU:DAT), plus the rise time of SDA
 * @condition: hold time of a START (tHD:STA), and setup time of a STOP (tSU:STO)
 * @idle: for how long both lines must be high for the bus to be free, if no STOP was seen
 */
struct smbus_timing {
	u32 hz;
	bool smbus;
	u32 period;
	u32 high;
	u32 low;
	u32 hold;
	u32 setup;
	u32 condition;
	u32 idle;
};

/**
 * struct smbus_wire - the state of SCL and SDA
 * @bb: the bitbang engine
 * @scl: the clock line. Its measured access times are used for both lines.
 * @sda: the data line
 * @t: the minimum times at the present rate
 * @timeout_ns: the adapter's timeout. It limits the wait for a busy bus, and in I2C mode
 *	the wait for a stretched clock.
 * @single_master: firmware says that the bus has no other master
 * @target_enabled: a target client is registered, so other masters' addresses must be received
 * @atomic: this transfer must neither sleep nor enable interrupts
 * @shared_address: several devices may answer at this transfer's address
 * @filtering: the GPIO is fast enough to suppress spikes by reading twice
 * @tick_ns: the resolution of ktime_get_ns(), which is one period of the clocksource
 * @read_ns: the usual duration of a GPIO read
 * @jitter_ns: by how much a read can be quicker than usual; at least @tick_ns
 * @spike_ns: the delay between two reads that keeps one spike from affecting both
 * @overlap_ns: how much of the time between two edges passes inside the two GPIO writes
 *	that make them, as of the last release of SCL. A wait can be shorter by this much.
 * @scl_held: we are pulling SCL low
 * @sda_released: we are not pulling SDA low
 * @sda_at_rise: with @filtering, the first sample of SDA in this high period
 * @irq_off_at: when interrupts were last disabled
 * @fell_at: when we last pulled SCL low, read after the write
 * @rise_due: the earliest time at which SCL may be released again
 * @now: the latest reading of the time, taken beside an access to the lines
 * @last_low_at: the latest time at which SCL is known to have been low
 * @other_stretch_ns: for how long others have stretched the clock in this message
 * @own_stretch_ns: for how long we have stretched it: as a master in this byte, and as a
 *	target in this message
 * @yielded_at: when this transfer began, or last let other threads run
 * @cutoff: ends a long transfer between two bytes, on a fatal signal or a shutdown
 */
struct smbus_wire {
	struct bitbang *bb;
	struct bitbang_line scl;
	struct gpio_desc *sda;
	struct smbus_timing t;
	u32 timeout_ns;
	bool single_master;
	bool target_enabled;
	bool atomic;
	bool shared_address;
	bool filtering;
	u32 tick_ns;
	u32 read_ns;
	u32 jitter_ns;
	u32 spike_ns;
	u32 overlap_ns;

	bool scl_held;
	bool sda_released;
	bool sda_at_rise;
	s64 irq_off_at;
	s64 fell_at;
	s64 rise_due;
	s64 now;
	s64 last_low_at;
	s64 other_stretch_ns;
	s64 own_stretch_ns;
	s64 yielded_at;
	struct fewwire_cutoff cutoff;
};

/*
 * An internal return value: another master has the bus, and may be addressing one of our
 * targets. We are holding SCL low, and smbus_target_run() must receive the address.
 */
#define SMBUS_TARGET_PENDING	(-EINPROGRESS)

/**
 * struct smbus_stretch - the limit on how long a target holds a line low
 * @timer: releases the line if the thread does not do so in time
 * @until: when @timer is to act, or 0 while the thread samples the lines or no message is
 *	in progress
 * @limit_ns: for how long SCL may be held in this message, in total
 * @sending: the master is reading from one of our targets
 * @expired: the message has been aborted, and SCL has been released
 */
struct smbus_stretch {
	struct hrtimer timer;
	s64 until;
	u32 limit_ns;
	bool sending;
	bool expired;
};

/**
 * struct smbus_gpio - one controller
 * @adap: its i2c adapter
 * @lock: held by the thread that drives the lines. It protects @wire and @targets.
 * @wire: the state of the lines
 * @sda: the bitbang engine's view of SDA, for line tests
 * @suspend: the SMBSUS# output, or NULL
 * @alert_irq: if positive, the SMBALERT# interrupt, which is disabled during a suspend
 * @target_deadline: when a target's message is aborted, so that one long message or a run of
 *	back-to-back messages cannot keep @lock for ever
 * @attempt: how often the present transfer has lost arbitration
 * @first_attempt: when the present transfer began, in jiffies
 * @targets: the registered target clients; unused entries are NULL
 * @general_call: the target that receives general calls, as smbus_target_id() gives it, or 0
 * @sda_watch: interrupts when SDA falls, to detect a START. Its lock protects @stretch,
 *	@claimed and @pending_start.
 * @stretch: the limit on our clock stretching as a target
 * @wakeup_armed: a START is to wake the system. It changes only while @sda_watch is halted.
 * @claimed: a thread drives the lines or is about to, so @sda_watch must not touch them
 * @pending_start: when @sda_watch saw the START for which it is holding SCL, or 0
 * @scl_watch: interrupts when SCL rises. Its lock protects @scl_irq_at.
 * @scl_irq_at: when @scl_watch last ran, or S64_MAX while it is halted and may miss edges
 * @scl_irq_cpu: the CPU that handled the last interrupt of SCL
 * @work: answers the message whose START is pending
 */
struct smbus_gpio {
	struct i2c_adapter adap;
	struct mutex lock; /* see the kernel-doc above */
	struct smbus_wire wire;
	struct bitbang_line sda;
	struct gpio_desc *suspend;
	int alert_irq;
	s64 target_deadline;
	unsigned int attempt;
	unsigned long first_attempt;

	struct i2c_client *targets[SMBUS_TARGETS];
	u16 general_call;
	struct bitbang_watch sda_watch;
	struct smbus_stretch stretch;
	bool wakeup_armed;
	bool claimed;
	s64 pending_start;
	struct bitbang_watch scl_watch;
	s64 scl_irq_at;
	int scl_irq_cpu;
	struct work_struct work;
};

static inline bool smbus_get_scl(const struct smbus_wire *wire)
{
	return gpiod_get_raw_value(wire->scl.desc) > 0;
}

static inline bool smbus_get_sda(const struct smbus_wire *wire)
{
	return gpiod_get_raw_value(wire->sda) > 0;
}

/* Spin until a spike that the last read may have seen is over. */
static __always_inline void smbus_wait_spike(const struct smbus_wire *wire)
{
	s64 until;

	if (!wire->spike_ns)
		return;

	until = ktime_get_ns() + wire->spike_ns;
	while (ktime_get_ns() < until)
		;
}

/* Read @line a second time, late enough that one spike cannot affect both reads. */
static inline bool smbus_read_again(const struct smbus_wire *wire, struct gpio_desc *line)
{
	smbus_wait_spike(wire);

	return gpiod_get_raw_value(line) > 0;
}

/* Read SDA. With spike filtering, return the level that two reads out of three agree on. */
static inline bool smbus_read_sda_majority(const struct smbus_wire *wire)
{
	bool level = smbus_get_sda(wire);

	if (!wire->filtering || smbus_read_again(wire, wire->sda) == level)
		return level;

	return smbus_read_again(wire, wire->sda);
}

/*
 * Read a line that is expected to be at @level. With spike filtering, any other result is
 * replaced by that of a second read.
 */
static __always_inline bool smbus_read_filtered(const struct smbus_wire *wire,
						struct gpio_desc *line, bool level)
{
	bool now = gpiod_get_raw_value(line) > 0;

	if (now != level && wire->filtering)
		return smbus_read_again(wire, line);

	return now;
}

/* Return whether SCL is high. With spike filtering, two reads must say so. */
static __always_inline bool smbus_scl_reads_high(const struct smbus_wire *wire)
{
	return smbus_read_filtered(wire, wire->scl.desc, false);
}

/* Return whether SCL is low. With spike filtering, two reads must say so. */
static __always_inline bool smbus_scl_reads_low(const struct smbus_wire *wire)
{
	return !smbus_read_filtered(wire, wire->scl.desc, true);
}

/*
 * If the GPIO's writes are posted, read the pin back, which waits until the write has
 * arrived. The minimum times that follow must count from the real edge.
 */
static inline void smbus_flush(const struct smbus_wire *wire, struct gpio_desc *line)
{
	if (wire->scl.cost.posted)
		gpiod_get_raw_value(line);
}

static inline void smbus_release_scl(struct smbus_wire *wire)
{
	gpiod_set_value(wire->scl.desc, 1);
	smbus_flush(wire, wire->scl.desc);
	wire->scl_held = false;
}

static inline void smbus_set_sda(struct smbus_wire *wire, bool level)
{
	gpiod_set_value(wire->sda, level);
	smbus_flush(wire, wire->sda);
	wire->sda_released = level;
}

/*
 * The longest time between two samples with which a target can follow another master. At
 * up to 100 kHz, SCL stays at each level for at least 4 us. Time for our own write, which
 * must pull SCL low within that period, is taken off.
 */
static inline u32 smbus_max_sample_gap_ns(const struct smbus_wire *wire)
{
	return 4000 - min(wire->scl.write_ns - wire->scl.cost.flush_ns, 2000U);
}

/**
 * enum smbus_bit_type - who sends a bit that the master clocks
 * @SMBUS_BIT_RX: the device sends it
 * @SMBUS_BIT_TX: we send it. If SDA differs from our bit, arbitration is lost.
 * @SMBUS_BIT_TX_ADDRESS: the same, in the byte after a START. The master that has won may
 *	be addressing one of our targets (section 4.3.2).
 */
enum smbus_bit_type {
	SMBUS_BIT_RX,
	SMBUS_BIT_TX,
	SMBUS_BIT_TX_ADDRESS,
};

/**
 * enum smbus_action - what to do as soon as the bus is free, before interrupts are enabled
 * @SMBUS_ACTION_NONE: nothing
 * @SMBUS_ACTION_START: send the START of a transfer. If that succeeds, the caller owns the
 *	bus, must not sleep, and must finish with smbus_wire_end_transfer().
 * @SMBUS_ACTION_ABORT: send a START and a STOP, so that devices discard an unfinished message
 * @SMBUS_ACTION_PULL_SCL: pull SCL low for a line test
 */
enum smbus_action {
	SMBUS_ACTION_NONE,
	SMBUS_ACTION_START,
	SMBUS_ACTION_ABORT,
	SMBUS_ACTION_PULL_SCL,
};

/**
 * struct smbus_bus_state - what has been sampled while waiting for a free bus
 * @scl: the last level of SCL
 * @sda: the last level of SDA
 * @since: when these levels were first seen
 * @sampled_since: since when they have been sampled without a gap for interrupts
 * @after_stop: a STOP led to these levels
 */
struct smbus_bus_state {
	bool scl;
	bool sda;
	s64 since;
	s64 sampled_since;
	bool after_stop;
};

/* gpio-timing.c */
static inline u32 smbus_min_hz(bool smbus)
{
	return smbus ? SMBUS_MIN_HZ : SMBUS_I2C_MIN_HZ;
}

static inline u32 smbus_max_hz(bool smbus)
{
	return smbus ? I2C_MAX_STANDARD_MODE_FREQ : I2C_MAX_FAST_MODE_FREQ;
}

int smbus_timing_compute(struct smbus_timing *t, u32 hz, bool smbus);

/* gpio-wire.c */
void smbus_wire_refresh(struct smbus_wire *wire);
void smbus_wire_wait_until(const struct smbus_wire *wire, s64 time);
void smbus_wire_pull_scl(struct smbus_wire *wire);
int smbus_wire_missed(struct smbus_wire *wire, s64 late_ns, u32 limit_ns);
int smbus_wire_stretch_scl(struct smbus_wire *wire);
int smbus_wire_try_acquire(struct smbus_wire *wire, struct smbus_bus_state *state,
			   enum smbus_action action);
void smbus_wire_end_transfer(struct smbus_wire *wire);
int smbus_wire_bit(struct smbus_wire *wire, bool out, enum smbus_bit_type type);
int smbus_wire_restart(struct smbus_wire *wire);
int smbus_wire_stop(struct smbus_wire *wire);
int smbus_wire_poll_start(struct smbus_wire *wire);
int smbus_wire_next_byte(struct smbus_wire *wire);
void smbus_wire_release_lines(struct smbus_wire *wire);
int smbus_wire_recover(struct smbus_wire *wire);

/* gpio-idle.c */
int smbus_wire_acquire(struct smbus_wire *wire, s64 deadline, enum smbus_action action);

/**
 * struct smbus_partial_byte - the part of an address byte that has already been on the wire
 * @bits: the bits so far, the latest in bit 0
 * @count: how many there are
 *
 * A master that loses arbitration in the address passes these bits to the target code.
 */
struct smbus_partial_byte {
	u8 bits;
	u8 count;
};

/* gpio-master.c */
int smbus_master_check(const struct i2c_msg *msgs, int count);
int smbus_master_run(struct smbus_wire *wire, struct i2c_msg *msgs, int count,
		     struct smbus_partial_byte *partial);
void smbus_master_finish(struct i2c_msg *msgs, int count);

#if IS_ENABLED(CONFIG_I2C_SLAVE)
/* Internal return values of smbus_target_bit(): the master sent a STOP or a repeated START. */
#define SMBUS_STOPPED		(-ESHUTDOWN)
#define SMBUS_RESTARTED		(-ERESTART)

/* A target's data setup time: tSU:DAT plus the longest rise time, tR. */
#define SMBUS_TARGET_SETUP_NS	1250

/* gpio-target-stretch.c */
int smbus_stretch_init(struct smbus_gpio *sg);
void smbus_stretch_begin_locked(struct smbus_gpio *sg);
void smbus_stretch_begin(struct smbus_wire *wire);
void smbus_stretch_set_addressed(struct smbus_gpio *sg);
void smbus_stretch_set_sending(struct smbus_gpio *sg, bool sending);
int smbus_stretch_pause(struct smbus_gpio *sg);
void smbus_stretch_resume(struct smbus_gpio *sg);
void smbus_stretch_cancel_locked(struct smbus_gpio *sg);
void smbus_stretch_abort(struct smbus_gpio *sg);
void smbus_stretch_end(struct smbus_gpio *sg);

/* gpio-target-detect.c */
int smbus_detect_init(struct smbus_gpio *sg);
bool smbus_detect_scl_quiet(struct smbus_gpio *sg, s64 since);
void smbus_detect_set_enabled(struct smbus_gpio *sg, bool enabled);
void smbus_detect_run_watches(struct smbus_gpio *sg, bool on);
void smbus_detect_pause(struct smbus_gpio *sg);
void smbus_detect_resume(struct smbus_gpio *sg);
bool smbus_detect_claim(struct smbus_gpio *sg);
void smbus_detect_unclaim(struct smbus_gpio *sg);
void smbus_detect_claim_atomic(struct smbus_gpio *sg);
void smbus_detect_arm_wakeup(struct smbus_gpio *sg);
void smbus_detect_disarm_wakeup(struct smbus_gpio *sg);

/* gpio-target-bit.c */
int smbus_target_bit(struct smbus_gpio *sg, bool out);

/* gpio-target.c */
int smbus_target_init(struct smbus_gpio *sg);
void smbus_target_flush_and_claim(struct smbus_gpio *sg);
void smbus_target_run(struct smbus_gpio *sg, struct smbus_partial_byte partial);
int smbus_target_set_general_call(struct smbus_gpio *sg, u16 address);
int smbus_target_register(struct i2c_client *client);
int smbus_target_unregister(struct i2c_client *client);
#else
static inline int smbus_target_init(struct smbus_gpio *sg)
{
	if (!sg->wire.single_master)
		dev_notice(sg->adap.dev.parent,
			   "no target mode or Host Notify: the kernel has no CONFIG_I2C_SLAVE\n");

	return 0;
}

static inline void smbus_stretch_begin(struct smbus_wire *wire) { }
static inline void smbus_detect_set_enabled(struct smbus_gpio *sg, bool enabled) { }
static inline void smbus_detect_run_watches(struct smbus_gpio *sg, bool on) { }
static inline void smbus_detect_pause(struct smbus_gpio *sg) { }
static inline void smbus_detect_resume(struct smbus_gpio *sg) { }
static inline void smbus_target_flush_and_claim(struct smbus_gpio *sg) { }
static inline void smbus_detect_unclaim(struct smbus_gpio *sg) { }
static inline void smbus_target_run(struct smbus_gpio *sg, struct smbus_partial_byte partial) { }
static inline void smbus_detect_claim_atomic(struct smbus_gpio *sg) { }
static inline void smbus_detect_arm_wakeup(struct smbus_gpio *sg) { }
static inline void smbus_detect_disarm_wakeup(struct smbus_gpio *sg) { }

static inline int smbus_target_set_general_call(struct smbus_gpio *sg, u16 address)
{
	return -EOPNOTSUPP;
}
#endif

#endif /* SMBUS_GPIO_H */
