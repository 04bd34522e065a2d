/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A clock line whose half periods have a minimum but no maximum, as on SPI.
 *
 * A late edge does no harm there, so the caller stays preemptible and may use GPIOs
 * that sleep. Making up for lost time would shorten a half period, so each edge is
 * timed from the previous edge and not from the start of the transfer.
 */
#ifndef _LINUX_BITBANG_CLOCK_H
#define _LINUX_BITBANG_CLOCK_H

#include <linux/bitbang.h>
#include <linux/fewwire-compat.h>
#include <linux/gpio/consumer.h>

/**
 * struct bitbang_pin - a GPIO for use in process context, which may be on an expander
 * @desc: the GPIO, or NULL if there is none
 * @can_sleep: the GPIO needs gpiolib's _cansleep calls
 * @posted: writes must be flushed; see &struct bitbang_gpio_cost
 */
struct bitbang_pin {
	struct gpio_desc *desc;
	bool can_sleep;
	bool posted;
};

/**
 * struct bitbang_clock - a clock line
 * @pin: the line
 * @read_ns: the time of a read, or 0 on an expander
 * @min_half_ns: the shortest half period that the GPIO can make
 * @timed: edges must be waited for. If false, the writes alone take longer than a half period.
 * @flushed: writes are flushed. If false, the rate is so high that even two posted writes
 *	that arrive together cannot exceed it.
 */
struct bitbang_clock {
	struct bitbang_pin pin;
	u32 read_ns;
	u32 min_half_ns;
	bool timed;
	bool flushed;

	/* private: */
	struct bitbang *bb;
	struct bitbang_gpio_cost cost;
	bool level;
	u32 half_ns;
	u32 overlap_ns;
	s64 due;
};

int devm_bitbang_pin_get(struct bitbang *bb, struct bitbang_pin *pin, const char *con_id,
			 enum gpiod_flags flags);
int devm_bitbang_clock_get(struct bitbang *bb, struct bitbang_clock *clock, const char *con_id,
			   bool level);
int bitbang_clock_start(struct bitbang_clock *clock, u32 half_ns, bool level);
int bitbang_clock_timed_edge(struct bitbang_clock *clock, bool level, bool settle);
void bitbang_clock_wait(struct bitbang_clock *clock, bool settle);

/**
 * bitbang_pin_set() - write an output
 * @pin: the output
 * @level: its new logical level
 *
 * Return: 0 or the GPIO chip's error.
 */
static inline int bitbang_pin_set(const struct bitbang_pin *pin, bool level)
{
	if (unlikely(pin->can_sleep))
		return fewwire_gpiod_result(gpiod_set_value_cansleep(pin->desc, level));

	return fewwire_gpiod_result(gpiod_set_value(pin->desc, level));
}

/**
 * bitbang_pin_get() - read an input
 * @pin: the input
 *
 * Return: its logical level or the GPIO chip's error.
 */
static inline int bitbang_pin_get(const struct bitbang_pin *pin)
{
	return unlikely(pin->can_sleep) ? gpiod_get_value_cansleep(pin->desc) :
					  gpiod_get_value(pin->desc);
}

/**
 * bitbang_pin_flush() - wait until a write has reached its pin
 * @pin: the output
 */
static inline void bitbang_pin_flush(const struct bitbang_pin *pin)
{
	if (pin->posted)
		gpiod_get_raw_value(pin->desc);
}

/**
 * bitbang_clock_set() - write a clock's own line, or a data line that goes with it
 * @clock: a clock that has been started
 * @pin: the output
 * @level: its new logical level
 *
 * Return: 0 or the GPIO chip's error.
 */
static inline int bitbang_clock_set(const struct bitbang_clock *clock,
				    const struct bitbang_pin *pin, bool level)
{
	int ret = bitbang_pin_set(pin, level);

	if (clock->flushed)
		bitbang_pin_flush(pin);

	return ret;
}

/**
 * bitbang_clock_edge() - make the next edge, at least half a period after the previous edge
 * @clock: a clock that has been started
 * @level: the clock's new level
 * @settle: bitbang_clock_set() has just changed a data line. That line then gets a setup time
 *	of half a period, less the time of two GPIO writes.
 *
 * Return: 0 or the GPIO chip's error.
 */
static inline int bitbang_clock_edge(struct bitbang_clock *clock, bool level, bool settle)
{
	return clock->timed ? bitbang_clock_timed_edge(clock, level, settle) :
			      bitbang_clock_set(clock, &clock->pin, level);
}

#endif /* _LINUX_BITBANG_CLOCK_H */
