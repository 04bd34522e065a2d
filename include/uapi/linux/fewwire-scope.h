/* SPDX-License-Identifier: GPL-2.0-only WITH Linux-syscall-note */
/*
 * The interface of /dev/fewwire-scope, which captures GPIO lines and times this machine.
 *
 * An open file is used either for one capture, with SCOPE_IOC_START and SCOPE_IOC_STOP, or for
 * measurements on one pair of lines, with SCOPE_IOC_LOOPBACK and SCOPE_IOC_TRIALS. Closing the file
 * frees the lines. All times are in nanoseconds.
 */
#ifndef _UAPI_LINUX_FEWWIRE_SCOPE_H
#define _UAPI_LINUX_FEWWIRE_SCOPE_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define SCOPE_MAX_PINS		8
#define SCOPE_MIN_DEPTH		16
#define SCOPE_MAX_DEPTH		(1 << 20)
#define SCOPE_MAX_RESOLUTION_NS	10000000
#define SCOPE_MAX_DURATION_NS	3600000000000ULL

/**
 * struct scope_pin - a GPIO line
 * @chip: the label of the line's GPIO chip
 * @owner: the name of the platform device of the fewwire controller that uses the line, or an empty
 *	string if the line is free
 * @line: the line's offset on the chip
 * @reserved: must be 0
 */
struct scope_pin {
	char chip[32];
	char owner[64];
	__u32 line;
	__u32 reserved;
};

#define SCOPE_TRIGGER_AT_ONCE	0
#define SCOPE_TRIGGER_RISING	1
#define SCOPE_TRIGGER_FALLING	2
#define SCOPE_TRIGGER_EDGE	3
/* Trigger on a failed attempt, missed deadline, damaged frame or wiring fault of a pin's owner. */
#define SCOPE_TRIGGER_ERROR	4

/**
 * struct scope_ioc_start - start a capture
 * @pins: the lines to record. A free line keeps its direction and its bias.
 * @count: the number of @pins in use
 * @trigger: one of SCOPE_TRIGGER_*
 * @trigger_pins: for an edge trigger, bit n is set if an edge on pin n triggers. Otherwise 0.
 * @depth: the number of records to keep for each pin
 * @duration_ns: how long to record after the trigger
 * @resolution_ns: a longer interval between two samples is recorded as SCOPE_UNSEEN. If this is 0,
 *	the kernel sets it to what the machine can sustain.
 * @reserved: must be 0
 *
 * poll() reports POLLIN from the trigger on, and POLLHUP if the capture has ended early.
 */
struct scope_ioc_start {
	struct scope_pin pins[SCOPE_MAX_PINS];
	__u32 count;
	__u32 trigger;
	__u32 trigger_pins;
	__u32 depth;
	__aligned_u64 duration_ns;
	__u32 resolution_ns;
	__u32 reserved;
};

/*
 * A record is a __u64 that holds a time since the start of the capture, and the state of the line
 * from that time on. SCOPE_UNSEEN means that the line was not sampled often enough.
 */
#define SCOPE_LOW		0
#define SCOPE_HIGH		1
#define SCOPE_UNSEEN		2
#define SCOPE_RECORD(time, state)	((__u64)(time) << 2 | (state))
#define SCOPE_RECORD_TIME(record)	((record) >> 2)
#define SCOPE_RECORD_STATE(record)	((record) & 3)

/* The trigger came before the end of the capture. */
#define SCOPE_TRIGGERED		0x1
/* The capture ended early because a pin had no room for more records. */
#define SCOPE_FULL		0x2
/* The capture ended early because a GPIO chip or a pin's owner went away, or for a suspend. */
#define SCOPE_CUT_SHORT		0x4
/* A spare CPU did the sampling. */
#define SCOPE_POLLED		0x8

/**
 * struct scope_ioc_stop - end the capture, and fetch its records
 * @records: pointer to an array of count * depth records, with the values of &struct
 *	scope_ioc_start. Pin n's records begin at index n * depth.
 * @trigger_ns: output: the time of the trigger, since the start
 * @end_ns: output: the time up to which the records are valid
 * @samples_per_second: output: the mean sampling rate of the first pin
 * @flags: output: SCOPE_TRIGGERED, SCOPE_FULL, SCOPE_CUT_SHORT and SCOPE_POLLED
 * @counts: output: the number of records of each pin. They are oldest first, and the line's state
 *	before the first is unknown.
 */
struct scope_ioc_stop {
	__aligned_u64 records;
	__aligned_u64 trigger_ns;
	__aligned_u64 end_ns;
	__u32 samples_per_second;
	__u32 flags;
	__u32 counts[SCOPE_MAX_PINS];
};

/**
 * struct scope_ioc_loopback - claim two free lines that are wired together, for trials
 * @out: the line that is driven, both high and low
 * @in: the line that is read
 * @clock_step_ns: output: the resolution of the kernel's clock
 * @posted: output: 1 if writes to @out are posted, so that the drivers read each timed write back.
 *	Otherwise 0.
 *
 * The ioctl fails with ENOLINK if @in does not follow @out.
 */
struct scope_ioc_loopback {
	struct scope_pin out;
	struct scope_pin in;
	__u32 clock_step_ns;
	__u32 posted;
};

/*
 * A trial is one measurement. The first six types time from 0 to SCOPE_MAX_CALLS calls with
 * interrupts off. The result includes one reading of the clock.
 */
#define SCOPE_TRIAL_CLOCK		0
#define SCOPE_TRIAL_READ		1
#define SCOPE_TRIAL_WRITE		2
#define SCOPE_TRIAL_WRITE_AND_READ	3
/* Each call changes the output's direction, or asks for the direction that it already has. */
#define SCOPE_TRIAL_TURN		4
#define SCOPE_TRIAL_SAME_DIRECTION	5
/* The time from just before a write to the interrupt handler of its edge. */
#define SCOPE_TRIAL_EDGE_LATENCY	6
/* The time from a timer's expiry to the call of its function. */
#define SCOPE_TRIAL_TIMER_LATENCY	7
/*
 * The time from an edge's deadline until the input shows the edge. The CPU waits for the deadline
 * by spinning with interrupts off, or by sleeping on a timer.
 */
#define SCOPE_TRIAL_EDGE_SPINNING	8
#define SCOPE_TRIAL_EDGE_PACED		9

#define SCOPE_MAX_TRIALS	65536
#define SCOPE_MAX_CALLS		128
#define SCOPE_MAX_PAUSE_NS	500000

/* Hold the CPUs at their lowest frequency during the trials, instead of their highest. */
#define SCOPE_LOWEST_SPEED	0x1

/**
 * struct scope_ioc_trials - repeat one type of measurement
 * @times: pointer to an array of @count __u32, which receives the result of each trial
 * @count: the number of trials
 * @type: one of SCOPE_TRIAL_*
 * @calls: the number of calls in each trial, for the types that time calls. Otherwise 0.
 * @pause_ns: for the same types, how long to leave the GPIO chip idle before the calls
 * @flags: SCOPE_LOWEST_SPEED or 0
 * @khz: output: the CPU's frequency after the trials, or 0 if the kernel does not know it
 */
struct scope_ioc_trials {
	__aligned_u64 times;
	__u32 count;
	__u32 type;
	__u32 calls;
	__u32 pause_ns;
	__u32 flags;
	__u32 khz;
};

#define SCOPE_IOC_MAGIC		0xbb
#define SCOPE_IOC_START		_IOWR(SCOPE_IOC_MAGIC, 0x40, struct scope_ioc_start)
#define SCOPE_IOC_STOP		_IOWR(SCOPE_IOC_MAGIC, 0x41, struct scope_ioc_stop)
#define SCOPE_IOC_LOOPBACK	_IOWR(SCOPE_IOC_MAGIC, 0x42, struct scope_ioc_loopback)
#define SCOPE_IOC_TRIALS	_IOWR(SCOPE_IOC_MAGIC, 0x43, struct scope_ioc_trials)

#endif /* _UAPI_LINUX_FEWWIRE_SCOPE_H */
