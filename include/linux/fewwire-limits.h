/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What each GPIO controller asks of a machine. The drivers apply these limits, and
 * fewwire-check predicts from them, so this must compile in a program too.
 *
 * Times are in nanoseconds. A read or a write includes one reading of the clock. Where
 * writes are posted, one also includes the read that flushes it.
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
/* Below this, such a step would cost a fifth of the rate or more. */
#define UNIO_FINE_RATES		25000
#define UNIO_FINE_RATE_STEP	1000

/* In hundredths of a bit. */
#define UNIO_BIT		100
#define UNIO_JITTER		6	/* the most that our edges may be off: DS20002122, TIJIT */
#define UNIO_ACCESS		10	/* the most that a read and a write may take together */
#define UNIO_RISE		14	/* a slower pull-up after a NoMAK looks like a SAK */

/*
 * FDRIFT lets a byte's length change by 0.5%, which is a twentieth of a bit. A late MAK
 * lengthens one byte and shortens the next, so it may be late by half of that.
 */
#define UNIO_MAK_SLACKS_PER_BIT	40

/* The highest bit rate at which a line keeps its windows, if its edges vary by @jitter_ns. */
static inline __u32 unio_limit_rate(__u32 access_ns, __u32 jitter_ns, __u32 rise_ns,
				    bool open_drain)
{
	__u32 rise_limit = open_drain ? UNIO_JITTER / 2 : UNIO_RISE;
	__u32 bit_ns = fewwire_longer(access_ns * UNIO_BIT / UNIO_ACCESS, 1);

	bit_ns = fewwire_longer(bit_ns, jitter_ns * UNIO_MAK_SLACKS_PER_BIT);
	bit_ns = fewwire_longer(bit_ns, rise_ns * UNIO_BIT / rise_limit);

	return FEWWIRE_SECOND_NS / bit_ns;
}

/* The round number below a limit. */
static inline __u32 unio_round_rate(__u32 rate)
{
	return rate - rate % (rate < UNIO_FINE_RATES ? UNIO_FINE_RATE_STEP : UNIO_RATE_STEP);
}

/* From a read slot's falling edge, at standard speed and in overdrive. */
#define ONEWIRE_RELEASE_NS(overdrive)	((overdrive) ? 1080 : 5200)
#define ONEWIRE_SAMPLE_NS(overdrive)	((overdrive) ? 1600 : 13000)
#define ONEWIRE_VALID_NS(overdrive)	((overdrive) ? 2000 : 15000)
/* The least room that a sample needs after its aim. */
#define ONEWIRE_MIN_SLACK_NS		150

/**
 * struct onewire_read_slot - the times of a read slot on one line
 * @release: when to let go, from the latest that the falling edge can have been
 * @sample: when to read, from the earliest
 * @valid: the latest that the read may be, from the same
 */
struct onewire_read_slot {
	__u32 release;
	__u32 sample;
	__u32 valid;
};

/* Returns false if the line is too slow for this speed. */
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
	 * A slow read may take effect that much later than an edge does. So may any read after
	 * a slow posted write, whose edge can be at its very beginning.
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

	/* In overdrive the work between release and sample counts. It takes as long as a read. */
	if (overdrive && shortest_ns + settle_ns + read_ns > slot->valid)
		return false;

	return slot->sample + clock_ns + ONEWIRE_MIN_SLACK_NS <= slot->valid;
}

/* The slowest read in each mode: a third of IEBUS_T_RESOLUTION. */
#define IEBUS_LIMIT_READ_NS(mode)	((mode) ? 2500 : 9700)

/* That allows for a fast CPU's work between reads, which goes by @stamp_ns, a clock reading's. */
static inline bool iebus_limit_holds(unsigned int mode, __u32 read_ns, __u32 stamp_ns)
{
	return read_ns <= IEBUS_LIMIT_READ_NS(mode) &&
	       read_ns + 3 * stamp_ns <= IEBUS_LIMIT_READ_NS(mode) * 11 / 10;
}

/* The longest that SMBus lets the clock be high in a message. */
#define SMBUS_HIGH_MAX_NS	50000L
/* The shortest low phase up to 100 kHz, and the time on either side of a START. */
#define SMBUS_LOW_NS		4700
#define SMBUS_CONDITION_NS	4000
/* A clock's high phase has this many accesses at least, with some room. */
#define SMBUS_HIGH_ACCESSES	8

/* Whether the clock's longest high phase, that of a repeated START, is short enough. */
static inline bool smbus_limit_holds(__u32 read_ns, __u32 low_ns, __u32 condition_ns)
{
	return 2 * condition_ns + low_ns + SMBUS_HIGH_ACCESSES * read_ns <= SMBUS_HIGH_MAX_NS;
}

/* What it takes the edge back end to get the CPU, sample a line and give the CPU back. */
static inline __u32 fewwire_wake_ns(__u32 read_ns, __u32 latency_ns)
{
	return latency_ns + 4 * read_ns;
}

/**
 * struct fewwire_costs - what a back end takes to serve a bus that listens
 * @read_ns: a sample
 * @stamp_ns: a reading of the clock, which stands for the CPU's speed
 * @wake_ns: from fewwire_wake_ns(), or 0 for the poll back end
 */
struct fewwire_costs {
	__u32 read_ns;
	__u32 stamp_ns;
	__u32 wake_ns;
};

/* The time for so many samples, and for the protocol's part in three events. */
static inline __u32 fewwire_events_ns(const struct fewwire_costs *costs, __u32 reads)
{
	return reads * costs->read_ns + 16 * costs->stamp_ns;
}

#define CAN_GPIO_MAX_BITRATE	1000000
/* A bit has room for a write, the reads that find its edge, and a sample. */
#define CAN_READS_PER_BIT	5
/* Such a bit divides into whole quanta, so the highest rate can be asked for exactly. */
#define CAN_BIT_STEP_NS		100

static inline __u32 can_limit_bit_ns(const struct fewwire_costs *costs)
{
	/* An edge's interrupt must come within the start bit, and takes longer than a timer's. */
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

/* A port that only transmits has one event in a bit, and can wait between two characters. */
static inline __u32 serial_limit_tx_bit_ns(const struct fewwire_costs *costs)
{
	return fewwire_events_ns(costs, SERIAL_READS_PER_BIT) * 2 / 3;
}

#endif /* _LINUX_FEWWIRE_LIMITS_H */
