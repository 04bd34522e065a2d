// SPDX-License-Identifier: GPL-2.0-only
/*
 * A simulated daisy chain of identical SPI devices, such as the MAX7219.
 *
 * Each device is a shift register that samples its input as the clock rises and changes its
 * output as the clock falls. It latches the word that it holds when the chip select rises.
 * Device 0 is the one on MOSI.
 */

#include <asm/byteorder.h>
#include <linux/bits.h>
#include <linux/container_of.h>
#include <linux/limits.h>
#include <linux/string.h>
#include <linux/time64.h>

#include "models.h"
#include "spi-port.h"

#define CHAIN_DEVICES_MAX	64
#define CHAIN_BITS_MAX		64

/*
 * One device in the memory that simctl accesses: the last word that it latched other than
 * the no-op, the number of such words, and its reply.
 */
struct chain_record {
	__be64 word;
	__be64 words;
	__be64 reply;
};

struct chain {
	struct sim_spi_port port;
	struct sim_device *dev;

	/* The values "count" and "bits" at the start of this frame. */
	unsigned int length;
	unsigned int width;
	/*
	 * To save time, the registers are shifted a word at a time. @pending bits wait in
	 * port.in, and @shifted bits of this frame have been shifted.
	 */
	unsigned int pending;
	unsigned int shifted;
	/* The bits of the last device that are still to be sent, from bit 63 down. */
	u64 out;

	/* Settings and counters for simctl; see Documentation/models/spi.md. */
	s32 count;
	s32 bits;
	s32 no_op;
	s32 no_op_high;
	s32 reply;
	s32 frames;

	u64 registers[CHAIN_DEVICES_MAX];
	struct chain_record records[CHAIN_DEVICES_MAX];
};

static const struct sim_spi_timing chain_timing = {
	.half_period = 50,
	.cs_setup = 25,
	.cs_inactive = 50,
	.data_setup = 25,
	.output_delay = 25,
};

static u64 chain_low_bits(u64 word, unsigned int bits)
{
	return word & (U64_MAX >> (CHAIN_BITS_MAX - bits));
}

static void chain_load_output(struct chain *chain)
{
	chain->out = chain->registers[chain->length - 1] << (CHAIN_BITS_MAX - chain->width);
}

/* Shift the pending bits into the registers. This is out of line to keep the other edges fast. */
static noinline void chain_shift(struct chain *chain)
{
	unsigned int i, kept = chain->width - chain->pending;
	u64 carry = chain_low_bits(chain->port.in, chain->pending);

	for (i = 0; i < chain->length; i++) {
		u64 old = chain_low_bits(chain->registers[i], chain->width);

		chain->registers[i] = kept ? old << chain->pending | carry : carry;
		carry = old >> kept;
	}
	chain->shifted += chain->pending;
	chain->pending = 0;
	chain_load_output(chain);
}

static void chain_clock(struct sim_pin *pin, s64 now, bool level)
{
	struct chain *chain = container_of(pin, struct chain, port.sck);

	if (!sim_spi_clock(&chain->port, now))
		return;

	if (!level) {
		sim_spi_send(&chain->port, now, chain->out >> (CHAIN_BITS_MAX - 1));
		return;
	}

	sim_spi_sample(&chain->port, now);
	chain->out <<= 1;
	if (++chain->pending == chain->width)
		chain_shift(chain);
}

static void chain_latch(struct chain *chain, s64 now)
{
	u64 no_op = chain_low_bits((u64)chain->no_op_high << 32 | (u32)chain->no_op, chain->width);
	unsigned int i;

	if (chain->pending)
		chain_shift(chain);
	if (chain->shifted < chain->length * chain->width)
		sim_violation(chain->dev, now, "frame shorter than the chain", chain->shifted);

	chain->frames++;
	for (i = 0; i < chain->length; i++) {
		u64 word = chain_low_bits(chain->registers[i], chain->width);

		if (word == no_op)
			continue;

		chain->records[i].word = cpu_to_be64(word);
		be64_add_cpu(&chain->records[i].words, 1);
	}
}

static void chain_begin(struct chain *chain, s64 now)
{
	unsigned int i;

	chain->length = chain->count;
	chain->width = chain->bits;
	chain->pending = 0;
	chain->shifted = 0;
	if (chain->reply) {
		for (i = 0; i < chain->length; i++)
			chain->registers[i] = be64_to_cpu(chain->records[i].reply);
	}

	chain_load_output(chain);
	sim_spi_send(&chain->port, now, chain->out >> (CHAIN_BITS_MAX - 1));
}

static void chain_select(struct sim_pin *pin, s64 now, bool level)
{
	struct chain *chain = container_of(pin, struct chain, port.cs);

	if (level && sim_spi_deselect(&chain->port, now))
		chain_latch(chain, now);
	else if (!level && sim_spi_select(&chain->port, now))
		chain_begin(chain, now);
}

static void chain_power_on(struct sim_device *dev, s64 now)
{
	struct chain *chain = dev->state;

	sim_spi_power_on(&chain->port);
	memset(chain->registers, 0, sizeof(chain->registers));
}

static int chain_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct chain *chain = dev->state;

	chain->dev = dev;
	chain->port.timing = chain_timing;
	chain->count = 3;
	chain->bits = 16;
	dev->memory = (u8 *)chain->records;
	dev->memory_size = sizeof(chain->records);

	return sim_spi_init(&chain->port, dev, chain_select, chain_clock);
}

static const struct sim_value chain_values[] = {
	SIM_VALUE("count", struct chain, count, 1, CHAIN_DEVICES_MAX),
	SIM_VALUE("bits", struct chain, bits, 1, CHAIN_BITS_MAX),
	SIM_VALUE("no-op", struct chain, no_op, S32_MIN, S32_MAX),
	SIM_VALUE("no-op-high", struct chain, no_op_high, S32_MIN, S32_MAX),
	SIM_VALUE("reply", struct chain, reply, 0, 1),
	SIM_VALUE("output-delay-ns", struct chain, port.timing.output_delay, 0, NSEC_PER_MSEC),
	SIM_COUNTER("frames", struct chain, frames),
	{ }
};

const struct sim_model sim_chain_models[] = {
	{
		.compatible = "fewwire,sim-spi-chain",
		.size = sizeof(struct chain),
		.values = chain_values,
		.setup = chain_setup,
		.power_on = chain_power_on,
	},
	{ }
};
