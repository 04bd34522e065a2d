// SPDX-License-Identifier: GPL-2.0-only
/*
 * Tests how each pin is wired.
 *
 * Most tests use only the pin's internal pull-up and pull-down, which are too weak to do damage.
 * They cannot tell an external resistor from a chip's output, though. That takes a low pulse,
 * which is sent only if the user has declared the wire a wired-AND and its level is steady. No pin
 * is driven high.
 */

#include <unistd.h>

#include "check.h"

#define SAMPLE_PERIOD_US	250
/* 20 ms in all, which lets a pin's internal pull charge 100 nF. */
#define SETTLE_SAMPLES		80
#define LEVEL_SAMPLES		200
/* If a 1-Wire chip takes a pulse for a reset, its presence pulse is over within this time. */
#define PULSE_GAP_US		1000

#define SEEN(pin_read)	(1U << (pin_read))

static uint64_t bit_of(const struct test_set *set, const struct pin_test *test)
{
	return 1ULL << (test - set->tests);
}

static void record_short(struct test_set *set, struct pin_test *a, struct pin_test *b)
{
	a->shorts |= bit_of(set, b);
	b->shorts |= bit_of(set, a);
}

static void bias_all(struct test_set *set, enum bias bias)
{
	struct pin_test *test;

	for (test = set->tests; test->name; test++)
		if (test->claimed)
			pin_configure(test, false, bias);
	usleep(SETTLE_SAMPLES * SAMPLE_PERIOD_US);
}

/*
 * Records in @seen which levels each pin shows under @bias. All pins get the same bias, so that
 * shorted pins do not pull against each other.
 */
static void sample_levels(struct test_set *set, enum bias bias, unsigned int *seen)
{
	unsigned int sample, i;

	bias_all(set, bias);
	for (sample = 0; sample < LEVEL_SAMPLES; sample++) {
		for (i = 0; i < set->count; i++)
			if (set->tests[i].claimed)
				seen[i] |= SEEN(pin_read(&set->tests[i]));
		/* Vary the period, to avoid aliasing with a clock on the wire. */
		usleep(SAMPLE_PERIOD_US + sample % 17);
	}
}

static enum state classify(unsigned int up, unsigned int down)
{
	if (up == SEEN(1) && down == SEEN(0))
		return STATE_FLOATING;
	if (up != down || up == (SEEN(0) | SEEN(1)))
		return STATE_TOGGLING;

	return up == SEEN(1) ? STATE_HIGH : STATE_LOW;
}

/* Returns true if, under opposite pulls, @high reads high while @low reads low. */
static bool can_differ(const struct pin_test *high, const struct pin_test *low)
{
	unsigned int sample;

	pin_configure(high, false, BIAS_UP);
	pin_configure(low, false, BIAS_DOWN);
	for (sample = 0; sample < SETTLE_SAMPLES; sample++) {
		if (pin_read(high) && !pin_read(low))
			return true;
		usleep(SAMPLE_PERIOD_US);
	}

	return false;
}

/*
 * Finds shorts between floating pins. Opposite pulls leave a shorted pair at half the supply. The
 * two inputs may read that voltage differently by chance, so the test is repeated with the pulls
 * swapped. Only separate pins pass both ways.
 */
static void find_floating_shorts(struct test_set *set)
{
	struct pin_test *a, *b;

	bias_all(set, BIAS_NONE);
	for (a = set->tests; a->name; a++) {
		for (b = set->tests; b->name; b++) {
			if (b <= a || a->state != STATE_FLOATING || b->state != STATE_FLOATING)
				continue;

			if (!can_differ(a, b) || !can_differ(b, a))
				record_short(set, a, b);
			pin_configure(a, false, BIAS_NONE);
			pin_configure(b, false, BIAS_NONE);
		}
	}
}

static bool idles_high(const struct pin_test *test)
{
	return test->state == STATE_HIGH || test->state == STATE_FLOATING;
}

/* Returns the pins of the mask @candidates that read low. */
static uint64_t find_low(struct test_set *set, uint64_t candidates)
{
	struct pin_test *test;

	for (test = set->tests; test->name; test++)
		if (candidates & bit_of(set, test) && pin_read(test))
			candidates &= ~bit_of(set, test);

	return candidates;
}

/*
 * Releases the pin, and returns its rise time, or 0 if it is high at the first sample. Reads and
 * writes take effect about equally long after their calls begin, so the time is taken between the
 * starts of the calls.
 */
static uint32_t measure_rise(const struct pin_test *test, uint32_t *floor_ns)
{
	uint64_t start = now_ns(), elapsed;

	pin_pull_low(test, false);
	*floor_ns = now_ns() - start;
	if (pin_read(test))
		return 0;

	do {
		elapsed = now_ns() - start;
	} while (!pin_read(test) && elapsed < MAX_RISE_NS);

	return elapsed < MAX_RISE_NS ? elapsed : MAX_RISE_NS;
}

/*
 * Pulses a pin low, to measure its rise time and find out whether it is stuck high. Another pin is
 * shorted to it if that pin is low during every pulse and high between the pulses.
 */
static void pulse_test(struct test_set *set, struct pin_test *test)
{
	uint32_t rises[TRIALS], floors[TRIALS];
	uint64_t shorted = 0;
	struct pin_test *other;
	unsigned int i;

	for (other = set->tests; other->name; other++)
		if (other != test && idles_high(other))
			shorted |= bit_of(set, other);

	for (i = 0; i < TRIALS; i++) {
		shorted &= ~find_low(set, shorted);
		pin_pull_low(test, true);
		if (pin_read(test)) {
			pin_pull_low(test, false);
			test->state = STATE_STUCK_HIGH;
			return;
		}
		shorted = find_low(set, shorted);
		rises[i] = measure_rise(test, &floors[i]);
		usleep(PULSE_GAP_US);
	}

	test->pulsed = true;
	test->rise_ns = median(rises);
	test->rise_floor_ns = median(floors);
	for (other = set->tests; other->name; other++)
		if (shorted & bit_of(set, other))
			record_short(set, test, other);
}

void examine_wiring(struct test_set *set)
{
	unsigned int up[MAX_PINS] = { }, down[MAX_PINS] = { }, i;
	struct pin_test *test;

	sample_levels(set, BIAS_UP, up);
	sample_levels(set, BIAS_DOWN, down);
	for (i = 0; i < set->count; i++)
		if (set->tests[i].claimed)
			set->tests[i].state = classify(up[i], down[i]);

	find_floating_shorts(set);

	/* Test with the internal pull-up on, as the drivers use it too. */
	bias_all(set, BIAS_UP);
	for (test = set->tests; test->name; test++) {
		if (!test->wired_and || !idles_high(test))
			continue;

		pin_configure(test, true, BIAS_UP);
		pulse_test(set, test);
		pin_configure(test, false, BIAS_UP);
	}
}
