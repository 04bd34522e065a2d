/* SPDX-License-Identifier: GPL-2.0-only */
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
/* I2C's inputs suppress a pulse of up to this length. */
#define SMBUS_SPIKE_NS		50
/* A device may give a message up after a low clock of the first, and must after the second. */
#define SMBUS_TIMEOUT_MIN_NS	(25 * NSEC_PER_MSEC)
#define SMBUS_TIMEOUT_MAX_NS	(35 * NSEC_PER_MSEC)
/* How long a target may stretch the clock in a message. */
#define SMBUS_STRETCH_MAX_NS	(25 * NSEC_PER_MSEC)
#define SMBUS_TARGETS		4
/* Several devices answer at these at once. */
#define SMBUS_ALERT_ADDRESS	0x0c
#define SMBUS_ARP_ADDRESS	0x61
/* The first byte of a 10-bit address has this, the address's top two bits, and the direction. */
#define SMBUS_TEN_BIT_PREFIX	0xf0

/**
 * struct smbus_timing - the least times of a rate, in nanoseconds
 * @hz: the rate
 * @smbus: whether SMBus's longest times apply too
 * @period: from one rise of the clock to the next
 * @high: of the clock
 * @low: of the clock, of a free bus, and before a repeated START
 * @hold: from the clock's fall to a change of the data
 * @setup: from that change to the clock's rise, with the data's own rise time
 * @condition: from a START to the clock's fall, and from its rise to a STOP
 * @idle: of two high lines, for the bus to count as free without a STOP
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
 * struct smbus_wire - the two lines, as a thread works them
 * @bb: the engine
 * @scl: the clock, whose costs stand for both lines
 * @sda: the data
 * @t: the times
 * @timeout_ns: for a busy bus, and in I2C mode for a stretched clock
 * @alone: there is no other master
 * @listening: there are targets, so other masters' STARTs matter
 * @atomic: this transfer must neither sleep nor let interrupts in
 * @shared: several devices answer at this transfer's address
 * @filtering: spikes are suppressed
 * @tick_ns: the step of the clock
 * @read_ns: the time of a read
 * @variation_ns: by how much a read can be quicker than usual, and at least @tick_ns
 * @spike_ns: the wait between two reads that a spike is not to span
 * @overlap_ns: as in &struct bitbang_gpio_cost, for the clock's last release
 * @holding: whether we hold the clock low
 * @sda_high: whether we leave the data line alone
 * @sda_at_rise: with @filtering, a first read of it in this high phase
 * @off_since: when interrupts went off
 * @fell: when we had pulled the clock low
 * @due: when it may rise again
 * @seen: the time of the latest look at the lines
 * @low_seen: when the clock was last known to be low
 * @stretched_ns: by others, in this message
 * @extended_ns: by us, in this byte, or as a target in this message
 * @yielded: when other threads last had a chance
 * @cutoff: ends a long transfer between two bytes
 */
struct smbus_wire {
	struct bitbang *bb;
	struct bitbang_line scl;
	struct gpio_desc *sda;
	struct smbus_timing t;
	u32 timeout_ns;
	bool alone;
	bool listening;
	bool atomic;
	bool shared;
	bool filtering;
	u32 tick_ns;
	u32 read_ns;
	u32 variation_ns;
	u32 spike_ns;
	u32 overlap_ns;

	bool holding;
	bool sda_high;
	bool sda_at_rise;
	s64 off_since;
	s64 fell;
	s64 due;
	s64 seen;
	s64 low_seen;
	s64 stretched_ns;
	s64 extended_ns;
	s64 yielded;
	struct fewwire_cutoff cutoff;
};

/* Another master has the bus, and we hold its clock low so as to hear its address. */
#define SMBUS_CAUGHT		(-EINPROGRESS)

/**
 * struct smbus_hold - the limit on how long a target keeps a line low
 * @timer: lets go if the thread does not
 * @until: when, or 0 while the thread is watching the lines or has left them
 * @limit_ns: for the clock, in all of this message
 * @sending: the master is reading from us
 * @given_up: the message is lost, and the clock has been released
 */
struct smbus_hold {
	struct hrtimer timer;
	s64 until;
	u32 limit_ns;
	bool sending;
	bool given_up;
};

/**
 * struct smbus_gpio - a controller
 * @adap: its adapter
 * @lock: lets one thread work the lines, and guards @wire and @targets
 * @wire: the lines
 * @sda: the data line as the engine has it, for tests of the wiring
 * @suspend: SMBSUS#, or NULL
 * @alert_irq: that of SMBALERT# while suspended, if it is positive
 * @follow_until: when to stop following the present run of messages
 * @attempt: how often the present transfer has lost arbitration
 * @began: when, in jiffies, its first attempt began
 * @targets: the clients that we answer for
 * @general_call: the target that gets general calls, by its address as in new_device, or 0
 * @starts: watches the data line for a START. Its lock guards the next four.
 * @hold: ends a stretch that lasts too long
 * @waking: a START is to wake the system
 * @taken: a thread works the lines, or is about to
 * @caught: when @starts saw the START whose clock it holds, or 0
 * @clocks: watches the clock rise
 * @rose: when it last did, or may have
 * @rose_cpu: where that interrupt was handled
 * @work: follows a message that has been caught
 */
struct smbus_gpio {
	struct i2c_adapter adap;
	struct mutex lock; /* see above */
	struct smbus_wire wire;
	struct bitbang_line sda;
	struct gpio_desc *suspend;
	int alert_irq;
	s64 follow_until;
	unsigned int attempt;
	unsigned long began;

	struct i2c_client *targets[SMBUS_TARGETS];
	u16 general_call;
	struct bitbang_watch starts;
	struct smbus_hold hold;
	bool waking;
	bool taken;
	s64 caught;
	struct bitbang_watch clocks;
	s64 rose;
	int rose_cpu;
	struct work_struct work;
};

static inline bool smbus_scl(const struct smbus_wire *wire)
{
	return gpiod_get_raw_value(wire->scl.desc) > 0;
}

static inline bool smbus_sda(const struct smbus_wire *wire)
{
	return gpiod_get_raw_value(wire->sda) > 0;
}

/* Wait until a spike that the last read may have seen is over. */
static __always_inline void smbus_outlast_spike(const struct smbus_wire *wire)
{
	s64 until;

	if (!wire->spike_ns)
		return;

	until = ktime_get_ns() + wire->spike_ns;
	while (ktime_get_ns() < until)
		;
}

static inline bool smbus_read_again(const struct smbus_wire *wire, struct gpio_desc *line)
{
	smbus_outlast_spike(wire);

	return gpiod_get_raw_value(line) > 0;
}

/* The data line's level, by two reads out of three. */
static inline bool smbus_sample(const struct smbus_wire *wire)
{
	bool level = smbus_sda(wire);

	if (!wire->filtering || smbus_read_again(wire, wire->sda) == level)
		return level;

	return smbus_read_again(wire, wire->sda);
}

/* Read a line that was at @level. A change counts only if it outlasts a spike. */
static __always_inline bool smbus_filter(const struct smbus_wire *wire, struct gpio_desc *line,
					 bool level)
{
	bool now = gpiod_get_raw_value(line) > 0;

	if (now != level && wire->filtering)
		return smbus_read_again(wire, line);

	return now;
}

static __always_inline bool smbus_scl_rose(const struct smbus_wire *wire)
{
	return smbus_filter(wire, wire->scl.desc, false);
}

static __always_inline bool smbus_scl_fell(const struct smbus_wire *wire)
{
	return !smbus_filter(wire, wire->scl.desc, true);
}

/* Times count from a write's edge, which must have reached the pin. */
static inline void smbus_flush(const struct smbus_wire *wire, struct gpio_desc *line)
{
	if (wire->scl.cost.posted)
		gpiod_get_raw_value(line);
}

static inline void smbus_release_scl(struct smbus_wire *wire)
{
	gpiod_set_value(wire->scl.desc, 1);
	smbus_flush(wire, wire->scl.desc);
	wire->holding = false;
}

static inline void smbus_set_sda(struct smbus_wire *wire, bool level)
{
	gpiod_set_value(wire->sda, level);
	smbus_flush(wire, wire->sda);
	wire->sda_high = level;
}

/* Another master's clock is high for 4 us at least, so looks this far apart miss nothing. */
static inline u32 smbus_follow_gap_ns(const struct smbus_wire *wire)
{
	return 4000 - min(wire->scl.write_ns - wire->scl.cost.flush_ns, 2000U);
}

/* Whose a bit is. If ours does not show, another master has won, and may be addressing us. */
enum smbus_role {
	SMBUS_THEIRS,
	SMBUS_OURS,
	SMBUS_ADDRESS,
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
 * struct smbus_lookout - what has been seen of the bus
 * @scl: the clock's last level
 * @sda: the data's
 * @since: when they were first seen so
 * @watched: since when, without a break
 * @stopped: a STOP led to them
 */
struct smbus_lookout {
	bool scl;
	bool sda;
	s64 since;
	s64 watched;
	bool stopped;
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

/* gpio-wire.c: between these calls we hold the clock low, and interrupts are on. */
void smbus_wire_refresh(struct smbus_wire *wire);
void smbus_wire_wait_until(const struct smbus_wire *wire, s64 time);
void smbus_wire_pull_clock(struct smbus_wire *wire);
int smbus_wire_late(struct smbus_wire *wire, s64 late_ns, u32 limit_ns);
int smbus_wire_catch(struct smbus_wire *wire);
int smbus_wire_try_acquire(struct smbus_wire *wire, struct smbus_lookout *look,
			   enum smbus_action action);
void smbus_wire_end_transfer(struct smbus_wire *wire);
int smbus_wire_bit(struct smbus_wire *wire, bool out, enum smbus_role role);
int smbus_wire_restart(struct smbus_wire *wire);
int smbus_wire_stop(struct smbus_wire *wire);
int smbus_wire_linger(struct smbus_wire *wire);
int smbus_wire_next_byte(struct smbus_wire *wire);
void smbus_wire_let_go(struct smbus_wire *wire);
int smbus_wire_recover(struct smbus_wire *wire);

/* gpio-idle.c */
int smbus_wire_acquire(struct smbus_wire *wire, s64 deadline, enum smbus_action action);

/* gpio-master.c */

/* The first bits of an address. */
struct smbus_heard {
	u8 bits;
	u8 count;
};

int smbus_master_check(const struct i2c_msg *msgs, int count);
int smbus_master_run(struct smbus_wire *wire, struct i2c_msg *msgs, int count,
		     struct smbus_heard *heard);
void smbus_master_finish(struct i2c_msg *msgs, int count);

#if IS_ENABLED(CONFIG_I2C_SLAVE)
/* What another master's bit can turn out to be, beside 0, 1 and an error. */
#define SMBUS_STOPPED		(-ESHUTDOWN)
#define SMBUS_RESTARTED		(-ERESTART)

#define SMBUS_TARGET_SETUP_NS	1250

/* gpio-target-stretch.c */
int smbus_follow_init(struct smbus_gpio *sg);
void smbus_follow_begin(struct smbus_gpio *sg);
void smbus_follow_caught(struct smbus_wire *wire);
void smbus_follow_set_addressed(struct smbus_gpio *sg);
void smbus_follow_set_sending(struct smbus_gpio *sg, bool sending);
int smbus_stretch_pause(struct smbus_gpio *sg);
void smbus_stretch_resume(struct smbus_gpio *sg);
void smbus_stretch_cancel_locked(struct smbus_gpio *sg);
void smbus_follow_fail(struct smbus_gpio *sg);
void smbus_follow_end(struct smbus_gpio *sg);

/* gpio-target-detect.c */
int smbus_detect_init(struct smbus_gpio *sg);
bool smbus_target_clock_quiet(struct smbus_gpio *sg, s64 since);
void smbus_detect_set_enabled(struct smbus_gpio *sg, bool enabled);
void smbus_target_watch(struct smbus_gpio *sg, bool on);
void smbus_target_suspend(struct smbus_gpio *sg);
void smbus_target_resume(struct smbus_gpio *sg);
bool smbus_target_take_caught(struct smbus_gpio *sg);
void smbus_target_leave(struct smbus_gpio *sg);
void smbus_target_abandon(struct smbus_gpio *sg);
void smbus_target_arm_wakeup(struct smbus_gpio *sg);
void smbus_target_disarm_wakeup(struct smbus_gpio *sg);

/* gpio-target-bit.c */
int smbus_follow_bit(struct smbus_gpio *sg, bool out);

/* gpio-target.c */
int smbus_target_init(struct smbus_gpio *sg);
void smbus_target_take(struct smbus_gpio *sg);
void smbus_target_answer(struct smbus_gpio *sg, struct smbus_heard heard);
int smbus_target_set_general_call(struct smbus_gpio *sg, u16 address);
int smbus_target_register(struct i2c_client *client);
int smbus_target_unregister(struct i2c_client *client);
#else
static inline int smbus_target_init(struct smbus_gpio *sg)
{
	if (!sg->wire.alone)
		dev_notice(sg->adap.dev.parent,
			   "no target mode or Host Notify: the kernel has no CONFIG_I2C_SLAVE\n");

	return 0;
}

static inline void smbus_follow_caught(struct smbus_wire *wire) { }
static inline void smbus_detect_set_enabled(struct smbus_gpio *sg, bool enabled) { }
static inline void smbus_target_watch(struct smbus_gpio *sg, bool on) { }
static inline void smbus_target_suspend(struct smbus_gpio *sg) { }
static inline void smbus_target_resume(struct smbus_gpio *sg) { }
static inline void smbus_target_take(struct smbus_gpio *sg) { }
static inline void smbus_target_leave(struct smbus_gpio *sg) { }
static inline void smbus_target_answer(struct smbus_gpio *sg, struct smbus_heard heard) { }
static inline void smbus_target_abandon(struct smbus_gpio *sg) { }
static inline void smbus_target_arm_wakeup(struct smbus_gpio *sg) { }
static inline void smbus_target_disarm_wakeup(struct smbus_gpio *sg) { }

static inline int smbus_target_set_general_call(struct smbus_gpio *sg, u16 address)
{
	return -EOPNOTSUPP;
}
#endif

#endif /* SMBUS_GPIO_H */
