/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The highest rate of each GPIO controller, as a function of the machine's speed.
 *
 * The drivers apply these limits, and fewwire-check uses them to predict what the drivers
 * will accept, so this header must compile in userspace too.
 *
 * Times are in nanoseconds. The time of a GPIO read or write includes one clock reading. Where
 * writes are posted, the time of a write also includes the read that flushes it.
 */
#ifndef _LINUX_FEWWIRE_LIMITS_H
#define _LINUX_FEWWIRE_LIMITS_H

#include <linux/types.h>
#ifndef __KERNEL__
#include <stdbool.h>
#endif

#define FEWWIRE_SECOND_NS	1000000000U
/* Timers with a coarser resolution than this are not high-resolution ones. */
#define FEWWIRE_TIMER_STEP_NS	1000

static inline __u32 fewwire_longer(__u32 a_ns, __u32 b_ns)
{
	return a_ns > b_ns ? a_ns : b_ns;
}

#define UNIO_MIN_RATE		10000
#define UNIO_MAX_RATE		100000
#define UNIO_RATE_STEP		5000
/* Below this rate, a finer step is used, as UNIO_RATE_STEP would be a fifth of it or more. */
#define UNIO_FINE_RATES		25000
#define UNIO_FINE_RATE_STEP	1000

/* These times are in hundredths of a bit period. */
#define UNIO_BIT		100
#define UNIO_JITTER		6	/* the master's highest edge jitter: DS20002122, TIJIT */
#define UNIO_ACCESS		10	/* the longest time for a read and a write together */
#define UNIO_RISE		14	/* a slower rise after a NoMAK would read as a SAK */

/*
 * FDRIFT lets a byte's length change by 0.5%, which is a twentieth of a bit. A late MAK
 * lengthens one byte and shortens the next, so it may be late by only a fortieth of a bit.
 */
#define UNIO_MAK_SLACKS_PER_BIT	40

/* Return the highest bit rate at which a line meets the limits above. Edges vary by @jitter_ns. */
static inline __u32 unio_limit_rate(__u32 access_ns, __u32 jitter_ns, __u32 rise_ns,
				    bool open_drain)
{
	__u32 rise_limit = open_drain ? UNIO_JITTER / 2 : UNIO_RISE;
	__u32 bit_ns = fewwire_longer(access_ns * UNIO_BIT / UNIO_ACCESS, 1);

	bit_ns = fewwire_longer(bit_ns, jitter_ns * UNIO_MAK_SLACKS_PER_BIT);
	bit_ns = fewwire_longer(bit_ns, rise_ns * UNIO_BIT / rise_limit);

	return FEWWIRE_SECOND_NS / bit_ns;
}

/* Round a rate down to a whole step. */
static inline __u32 unio_round_rate(__u32 rate)
{
	return rate - rate % (rate < UNIO_FINE_RATES ? UNIO_FINE_RATE_STEP : UNIO_RATE_STEP);
}

/* From the start of a read slot: when to release, when to sample, and the end of tRDV. */
#define ONEWIRE_RELEASE_NS(overdrive)	((overdrive) ? 1080 : 5200)
#define ONEWIRE_SAMPLE_NS(overdrive)	((overdrive) ? 1600 : 13000)
#define ONEWIRE_VALID_NS(overdrive)	((overdrive) ? 2000 : 15000)
/* The shortest margin between a sample's planned time and the end of tRDV. */
#define ONEWIRE_MIN_SLACK_NS		150

/**
 * struct onewire_read_slot - the times of a read slot, fitted to one line
 * @release: when to release the line, counted from the latest possible time of the falling edge
 * @sample: when to read the line, counted from the earliest possible time of that edge
 * @valid: the latest time at which the read gives valid data, counted like @sample
 */
struct onewire_read_slot {
	__u32 release;
	__u32 sample;
	__u32 valid;
};

/* Fill in @slot for a line with these costs. Returns false if the line is too slow. */
static inline bool onewire_limit_slot(struct onewire_read_slot *slot, bool overdrive, __u32 read_ns,
				      __u32 write_ns, __u32 flush_ns, __u32 clock_ns, __u32 rise_ns)
{
	__u32 edge_ns = fewwire_longer(write_ns, flush_ns) - flush_ns;
	/* Standard speed leaves room for a write that takes longer than usual. */
	__u32 longest_ns = overdrive ? edge_ns : edge_ns + edge_ns / 4;
	/* A sample follows the release once both edges are flushed, and the line has risen. */
	__u32 settle_ns = 2 * flush_ns + clock_ns +
			  fewwire_longer(longest_ns, rise_ns + rise_ns / 4 + clock_ns);
	/*
	 * A read that takes longer than a write may sample that much later after its start than
	 * the write made its edge. With posted writes, the edge may also precede the whole flush.
	 */
	__u32 lag_ns = fewwire_longer(read_ns, edge_ns) - edge_ns + (overdrive ? 0 : flush_ns);
	__u32 shortest_ns = ONEWIRE_RELEASE_NS(true);

	if (lag_ns + clock_ns >= ONEWIRE_SAMPLE_NS(overdrive) - shortest_ns)
		return false;

	slot->release = ONEWIRE_RELEASE_NS(overdrive);
	slot->sample = ONEWIRE_SAMPLE_NS(overdrive) - lag_ns - clock_ns;
	slot->valid = ONEWIRE_VALID_NS(overdrive) - lag_ns;

	/* On a long cable, shorten the low pulse towards the 1 us that most parts allow. */
	if (slot->release + settle_ns > slot->sample) {
		slot->sample = fewwire_longer(slot->sample, shortest_ns + settle_ns);
		slot->release = slot->sample - settle_ns;
	}

	/* In overdrive, allow for the code between release and sample, which takes about a read. */
	if (overdrive && shortest_ns + settle_ns + read_ns > slot->valid)
		return false;

	return slot->sample + clock_ns + ONEWIRE_MIN_SLACK_NS <= slot->valid;
}

/* The longest GPIO read in each mode, which is a third of the resolution that IEBus needs. */
#define IEBUS_LIMIT_READ_NS(mode)	((mode) ? 2500 : 9700)

/* Whether reads are fast enough, together with the code between them, put at 3 clock readings. */
static inline bool iebus_limit_holds(unsigned int mode, __u32 read_ns, __u32 stamp_ns)
{
	return read_ns <= IEBUS_LIMIT_READ_NS(mode) &&
	       read_ns + 3 * stamp_ns <= IEBUS_LIMIT_READ_NS(mode) * 11 / 10;
}

/* The longest high period of the clock within a message, tHIGH,MAX. */
#define SMBUS_HIGH_MAX_NS	50000L
/* The shortest low period up to 100 kHz, tLOW, and the hold time of a START, tHD:STA. */
#define SMBUS_LOW_NS		4700
#define SMBUS_CONDITION_NS	4000
/* The GPIO accesses that must fit into one high period of the clock, with a margin. */
#define SMBUS_HIGH_ACCESSES	8

/* Whether the clock's longest high period, that of a repeated START, is within tHIGH,MAX. */
static inline bool smbus_limit_holds(__u32 read_ns, __u32 low_ns, __u32 condition_ns)
{
	return 2 * condition_ns + low_ns + SMBUS_HIGH_ACCESSES * read_ns <= SMBUS_HIGH_MAX_NS;
}

/* The time for the edge back end to enter an interrupt, sample a line and return. */
static inline __u32 fewwire_wake_ns(__u32 read_ns, __u32 latency_ns)
{
	return latency_ns + 4 * read_ns;
}

/**
 * struct fewwire_costs - the durations that limit a listener's rate on one back end
 * @read_ns: the time of a sample
 * @stamp_ns: the time of a clock reading, which also serves as the measure of the CPU's speed
 * @wake_ns: the result of fewwire_wake_ns(), or 0 for the poll back end
 */
struct fewwire_costs {
	__u32 read_ns;
	__u32 stamp_ns;
	__u32 wake_ns;
};

/* The time for @reads samples, and for a protocol to handle three events. */
static inline __u32 fewwire_events_ns(const struct fewwire_costs *costs, __u32 reads)
{
	return reads * costs->read_ns + 16 * costs->stamp_ns;
}

#define CAN_GPIO_MAX_BITRATE	1000000
/* A bit must have time for a write, for the reads that find its edge, and for a sample. */
#define CAN_READS_PER_BIT	5
/* A multiple of this divides into whole time quanta, so users can set the highest rate exactly. */
#define CAN_BIT_STEP_NS		100

static inline __u32 can_limit_bit_ns(const struct fewwire_costs *costs)
{
	/* An edge's interrupt must come within the start of frame, and is slower than a timer's. */
	__u32 edge_ns = costs->wake_ns +
			fewwire_longer(costs->wake_ns / 2, fewwire_events_ns(costs, 2));
	__u32 bit_ns = fewwire_longer(fewwire_events_ns(costs, CAN_READS_PER_BIT), edge_ns);

	bit_ns = fewwire_longer(bit_ns, FEWWIRE_SECOND_NS / CAN_GPIO_MAX_BITRATE);

	return (bit_ns + CAN_BIT_STEP_NS - 1) / CAN_BIT_STEP_NS * CAN_BIT_STEP_NS;
}

#define SERIAL_GPIO_MIN_BAUD	50
#define SERIAL_READS_PER_BIT	6
#define SERIAL_WAKES_PER_BIT	3

static inline __u32 serial_limit_bit_ns(const struct fewwire_costs *costs)
{
	return fewwire_longer(fewwire_events_ns(costs, SERIAL_READS_PER_BIT),
			      SERIAL_WAKES_PER_BIT * costs->wake_ns);
}

/* A port that only transmits has one event per bit, and may pause between characters. */
static inline __u32 serial_limit_tx_bit_ns(const struct fewwire_costs *costs)
{
	return fewwire_events_ns(costs, SERIAL_READS_PER_BIT) * 2 / 3;
}

#endif /* _LINUX_FEWWIRE_LIMITS_H */
