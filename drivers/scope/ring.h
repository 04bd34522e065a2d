/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A ring buffer of the most recent changes of one line's state.
 */
#ifndef FEWWIRE_SCOPE_RING_H
#define FEWWIRE_SCOPE_RING_H

#include <linux/fewwire-scope.h>
#include <linux/types.h>

/**
 * struct scope_ring - the records of one line. When it is full, a new record replaces the oldest.
 * @records: the buffer
 * @size: the number of records that fit
 * @next: the index for the next record
 * @count: the number of valid records
 */
struct scope_ring {
	u64 *records;
	u32 size;
	u32 next;
	u32 count;
};

/* Return the index of the record that is @age places before the next. The newest has age 1. */
static inline u32 scope_ring_index(const struct scope_ring *ring, u32 age)
{
	return ring->next >= age ? ring->next - age : ring->next + ring->size - age;
}

static inline u64 *scope_ring_last(const struct scope_ring *ring)
{
	return &ring->records[scope_ring_index(ring, 1)];
}

static inline void scope_ring_add(struct scope_ring *ring, u64 time, unsigned int state)
{
	ring->records[ring->next] = SCOPE_RECORD(time, state);
	ring->next = ring->next + 1 == ring->size ? 0 : ring->next + 1;
	if (ring->count < ring->size)
		ring->count++;
}

/*
 * Record that the line was not sampled from @since on, and had @level at @until. Return the number
 * of records added. Two gaps with only a single sample between them are merged, unless the level
 * has changed.
 */
static inline unsigned int scope_ring_add_gap(struct scope_ring *ring, u64 since, u64 until,
					      bool level)
{
	u64 *last = scope_ring_last(ring);

	/* The newest records are this level, a gap, and this level at @since: extend that gap. */
	if (ring->count >= 3 && *last == SCOPE_RECORD(since, level) &&
	    SCOPE_RECORD_STATE(ring->records[scope_ring_index(ring, 2)]) == SCOPE_UNSEEN &&
	    SCOPE_RECORD_STATE(ring->records[scope_ring_index(ring, 3)]) == level) {
		*last = SCOPE_RECORD(until, level);
		return 0;
	}

	scope_ring_add(ring, since, SCOPE_UNSEEN);
	scope_ring_add(ring, until, level);

	return 2;
}

#endif /* FEWWIRE_SCOPE_RING_H */
