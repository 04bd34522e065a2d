// SPDX-License-Identifier: GPL-2.0-only
/*
 * Estimates which buses and rates a machine supports, using the same limits as the drivers.
 */

#include <stdio.h>
#include <sys/param.h>
#include <sys/sysinfo.h>

#include "../../include/linux/fewwire-limits.h"
#include "check.h"

#define I2C_MAX_HZ	400000
/* One SPI bit takes two writes to the clock and one to the data line. */
#define SPI_BIT_WRITES	3

struct bus_rule {
	const char *name;
	/* Returns the bit rate, or for a bus with modes its rank (see @modes); 0 if unsupported. */
	uint32_t (*rate)(const struct speed *speed);
	/* The highest rate or rank that the driver offers, or 0 if it has no fixed maximum. */
	uint32_t max_rate;
	const char *unit;
	/* The texts for rank 1 and rank 2, for a bus that has modes instead of a rate. */
	const char *modes[2];
	bool allows_sleep;
};

static uint32_t unio_rate(const struct speed *speed)
{
	uint32_t jitter_ns = speed->clock_ns + (speed->flush_ns ? speed->read_ns : 0);
	uint32_t rate = unio_limit_rate(speed->read_ns + speed->write_ns, jitter_ns, speed->rise_ns,
					false);

	return rate < UNIO_MIN_RATE ? 0 : MIN(unio_round_rate(rate), UNIO_MAX_RATE);
}

static bool onewire_supported(const struct speed *speed, bool overdrive)
{
	struct onewire_read_slot slot;

	return onewire_limit_slot(&slot, overdrive, speed->read_ns, speed->write_ns,
				  speed->flush_ns, speed->clock_ns, speed->rise_ns);
}

static uint32_t onewire_rank(const struct speed *speed)
{
	if (!onewire_supported(speed, false))
		return 0;

	return onewire_supported(speed, true) ? 2 : 1;
}

static uint32_t iebus_rank(const struct speed *speed)
{
	uint32_t modes = 0;

	if (iebus_limit_holds(0, speed->read_ns, speed->stamp_ns))
		modes++;
	if (iebus_limit_holds(1, speed->read_ns, speed->stamp_ns))
		modes++;

	return modes;
}

static uint32_t smbus_rank(const struct speed *speed)
{
	return smbus_limit_holds(speed->read_ns, SMBUS_LOW_NS, SMBUS_CONDITION_NS);
}

/* With several CPUs, listeners use the poll back end and have no interrupt latency. */
static struct fewwire_costs listening_costs(const struct speed *speed)
{
	struct fewwire_costs costs = { .read_ns = speed->read_ns, .stamp_ns = speed->stamp_ns };

	if (get_nprocs() == 1)
		costs.wake_ns = fewwire_wake_ns(speed->read_ns, speed->latency_ns);

	return costs;
}

static uint32_t can_rate(const struct speed *speed)
{
	struct fewwire_costs costs = listening_costs(speed);

	return FEWWIRE_SECOND_NS / can_limit_bit_ns(&costs);
}

static uint32_t serial_rate(const struct speed *speed)
{
	struct fewwire_costs costs = listening_costs(speed);
	uint32_t baud = FEWWIRE_SECOND_NS / serial_limit_bit_ns(&costs);

	return baud > SERIAL_GPIO_MIN_BAUD ? baud : 0;
}

/* The I2C and SPI drivers reject no rate, so their estimates follow from the access times. */
static uint32_t i2c_rate(const struct speed *speed)
{
	uint32_t access_ns = MAX(speed->read_ns, speed->write_ns);

	return MIN(FEWWIRE_SECOND_NS / (SMBUS_HIGH_ACCESSES * access_ns + speed->rise_ns),
		   I2C_MAX_HZ);
}

static uint32_t spi_rate(const struct speed *speed)
{
	return FEWWIRE_SECOND_NS / (SPI_BIT_WRITES * speed->level_write_ns + speed->read_ns);
}

static const struct bus_rule rules[BUS_ESTIMATES] = {
	{ "UNI/O", unio_rate, .max_rate = UNIO_MAX_RATE, .unit = "bit/s" },
	{ "1-Wire", onewire_rank, .max_rate = 2,
	  .modes = { "standard speed", "standard speed and overdrive" } },
	{ "IEBus", iebus_rank, .max_rate = 2, .modes = { "mode 0", "modes 0 and 1" } },
	{ "SMBus", smbus_rank, .max_rate = 1, .modes = { "yes" } },
	{ "I2C", i2c_rate, .unit = "Hz" },
	{ "SPI", spi_rate, .unit = "Hz", .allows_sleep = true },
	{ "CAN", can_rate, .unit = "bit/s" },
	{ "serial", serial_rate, .unit = "baud" },
};

/* Rounds down to two significant digits, since the measurements are no more accurate. */
static uint32_t round_to_two_digits(uint32_t rate)
{
	uint32_t unit = 1;

	while (rate / unit >= 100)
		unit *= 10;

	return rate - rate % unit;
}

static void estimate_bus(const struct bus_rule *rule, const struct speed *speed,
			 struct estimate *estimate)
{
	uint32_t rate = speed->can_sleep && !rule->allows_sleep ? 0 : rule->rate(speed);
	struct speed no_rise = *speed;

	*estimate = (struct estimate){ .bus = rule->name, .supported = rate, .text = "no" };
	if (rate && rule->unit) {
		estimate->rate = round_to_two_digits(rate);
		set_text(estimate->text, sizeof(estimate->text), "up to about %u %s",
			 estimate->rate,
			 rule->unit);
	} else if (rate) {
		set_text(estimate->text, sizeof(estimate->text), "%s", rule->modes[rate - 1]);
	}

	no_rise.rise_ns = 0;
	if (speed->can_sleep && !rate)
		estimate->limit = "the GPIO chip can sleep; use a pin of the SoC";
	else if (rate < rule->max_rate && rule->rate(&no_rise) > rate)
		estimate->limit = "the wire rises slowly; fit a stronger pull-up, or shorten it";
	else if (rate < rule->max_rate || !rate)
		estimate->limit = "limited by the CPU; its performance governor may help";
}

void estimate_rates(const struct speed *speed, struct estimate estimates[BUS_ESTIMATES])
{
	size_t i;

	for (i = 0; i < BUS_ESTIMATES; i++)
		estimate_bus(&rules[i], speed, &estimates[i]);
}

void json_estimates(const char *key, const struct estimate *estimates)
{
	size_t i;

	json_object(key);
	for (i = 0; i < BUS_ESTIMATES; i++) {
		json_object(estimates[i].bus);
		json_bool("holds", estimates[i].supported);
		if (rules[i].unit)
			json_number("rate", estimates[i].rate);
		json_string("text", estimates[i].text);
		json_end();
	}
	json_end();
}

void print_rates(const struct speed *speed, bool json)
{
	struct estimate estimates[BUS_ESTIMATES], *estimate;

	estimate_rates(speed, estimates);
	if (json) {
		json_estimates("buses", estimates);
		return;
	}

	printf("\nA read takes about %u ns, a write %u, and a timer's interrupt %u.\n",
	       speed->read_ns, speed->write_ns, speed->latency_ns);
	if (speed->clock_ns)
		printf("The clock counts in steps of %u ns.\n", speed->clock_ns);
	for (estimate = estimates; estimate < estimates + BUS_ESTIMATES; estimate++) {
		printf("%-8s%s", estimate->bus, estimate->text);
		if (estimate->limit)
			printf(": %s", estimate->limit);
		putchar('\n');
	}
}
