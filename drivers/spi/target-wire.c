// SPDX-License-Identifier: GPL-2.0-only
/*
 * The state machine of an SPI target, which follows one frame from samples and their times.
 *
 * When a sample shows that the clock has changed, the edge lies somewhere between the start
 * of the previous sample and the end of this one. For half a period after an edge, the host
 * neither changes MOSI nor reads MISO. So the target must read MOSI or write MISO within
 * half a period of the start of the previous sample. If it does not, the frame fails with
 * -ETIME.
 */

#include <linux/minmax.h>

#include "bits.h"
#include "target-wire.h"

/*
 * Return the position, within its word, of the bit that is number @index of the word on the
 * wire.
 */
static unsigned int spi_target_bit_pos(const struct spi_message *msg,
				       const struct spi_transfer *xfer, unsigned int index)
{
	return msg->spi->mode & SPI_LSB_FIRST ? index : xfer->bits_per_word - 1 - index;
}

/* Copy the word at @offset of a transfer into @tx, from bit number @first on. */
static void spi_target_pack_word(const struct spi_message *msg, const struct spi_transfer *xfer,
				 unsigned int offset, u8 *tx, size_t first)
{
	unsigned int i;
	u32 word = 0;

	if (xfer->tx_buf)
		word = spi_word_load(xfer->tx_buf + offset, spi_word_size(xfer->bits_per_word));
	for (i = 0; i < xfer->bits_per_word; i++)
		spi_bit_put(tx, first + i, word & BIT(spi_target_bit_pos(msg, xfer, i)));
}

/* Fill the word at @offset of a transfer from @rx, from bit number @first on. */
static void spi_target_unpack_word(const struct spi_message *msg, const struct spi_transfer *xfer,
				   unsigned int offset, const u8 *rx, size_t first)
{
	unsigned int i;
	u32 word = 0;

	for (i = 0; i < xfer->bits_per_word; i++)
		if (spi_bit_get(rx, first + i))
			word |= BIT(spi_target_bit_pos(msg, xfer, i));
	if (xfer->rx_buf)
		spi_word_store(xfer->rx_buf + offset, spi_word_size(xfer->bits_per_word), word);
}

/* Pack each word of a message into @tx, or without @tx unpack it from @rx. Return the bit count. */
static size_t spi_target_copy_words(const struct spi_message *msg, u8 *tx, const u8 *rx)
{
	const struct spi_transfer *xfer;
	unsigned int size, offset;
	size_t bits = 0;

	list_for_each_entry(xfer, &msg->transfers, transfer_list) {
		size = spi_word_size(xfer->bits_per_word);
		for (offset = 0; offset < xfer->len; offset += size) {
			if (tx)
				spi_target_pack_word(msg, xfer, offset, tx, bits);
			else
				spi_target_unpack_word(msg, xfer, offset, rx, bits);
			bits += xfer->bits_per_word;
		}
	}

	return bits;
}

/*
 * Copy the words that a message sends into @tx, in the order of the wire. @tx must be
 * zeroed, and have msg->frame_length bytes. Return the number of bits.
 */
size_t spi_target_pack(const struct spi_message *msg, u8 *tx)
{
	return spi_target_copy_words(msg, tx, NULL);
}

/* Copy the bits in @rx, which are in the order of the wire, into a message's receive buffers. */
void spi_target_unpack(const struct spi_message *msg, const u8 *rx)
{
	spi_target_copy_words(msg, NULL, rx);
}

void spi_target_wire_begin(struct spi_target_wire *wire, const struct spi_target_frame *frame)
{
	*wire = (struct spi_target_wire){
		.frame = *frame,
		.state = SPI_TARGET_WAIT_DESELECT,
		.miso = BITBANG_RELEASE,
		.sck = frame->mode & SPI_CPOL,
	};
}

/* End the frame with @status, and release MISO. A frame that has already ended keeps its status. */
void spi_target_wire_end(struct spi_target_wire *wire, int status)
{
	if (wire->state != SPI_TARGET_IDLE)
		wire->status = status;
	wire->state = SPI_TARGET_IDLE;
	wire->miso = BITBANG_RELEASE;
}

/* If @now is past @deadline, end the frame with -ETIME and return true. */
static bool spi_target_wire_check_late(struct spi_target_wire *wire, s64 now, s64 deadline)
{
	if (now <= deadline)
		return false;

	wire->late_ns = now - deadline;
	spi_target_wire_end(wire, -ETIME);

	return true;
}

/* Put the next bit on MISO, if any is left. */
static void spi_target_wire_set_miso(struct spi_target_wire *wire)
{
	if (wire->received == wire->frame.bits)
		return;

	wire->miso = spi_bit_get(wire->frame.tx, wire->received) ? BITBANG_HIGH : BITBANG_LOW;
}

/* Handle a sample while waiting for the host to select the target. */
static void spi_target_wire_wait_select(struct spi_target_wire *wire,
					const struct spi_target_sample *sample)
{
	/* While deselected, a gap between samples matters only if a whole frame fits into it. */
	if (!sample->selected) {
		spi_target_wire_check_late(wire, sample->latest,
					   sample->earliest + spi_target_frame_ns(&wire->frame));
		return;
	}

	wire->due = sample->earliest + spi_target_usable_ns(wire->frame.setup_ns);
	if (spi_target_wire_check_late(wire, sample->latest, wire->due))
		return;
	/* The set-up time is not over yet, so the clock must still be at its idle level. */
	if (sample->sck != wire->sck) {
		spi_target_wire_end(wire, -EPROTO);
		return;
	}

	wire->state = SPI_TARGET_FRAME;
	spi_target_wire_set_miso(wire);
}

/* Handle a clock edge: shift the next bit out on one edge, and sample MOSI on the other. */
static void spi_target_wire_edge(struct spi_target_wire *wire,
				 const struct spi_target_sample *sample)
{
	bool cpol = wire->frame.mode & SPI_CPOL;
	bool cpha = wire->frame.mode & SPI_CPHA;
	bool leading = sample->sck != cpol;
	bool shift_out = cpha ? leading : !leading;

	wire->sck = sample->sck;
	if (shift_out)
		spi_target_wire_set_miso(wire);
	else if (wire->received < wire->frame.bits)
		spi_bit_put(wire->frame.rx, wire->received++, sample->mosi);
	else
		spi_target_wire_end(wire, -EMSGSIZE);
}

/* Handle a sample during the frame. */
static void spi_target_wire_in_frame(struct spi_target_wire *wire,
				     const struct spi_target_sample *sample)
{
	s64 next_due = sample->earliest + spi_target_usable_ns(wire->frame.half_ns);

	/*
	 * Fail if the time since the previous sample could hide a whole half period. Until
	 * wire->due no edge can come, so a sample before that time is never late.
	 */
	if (spi_target_wire_check_late(wire, sample->latest, max(next_due, wire->due)))
		return;
	if (!sample->selected) {
		spi_target_wire_end(wire, wire->received == wire->frame.bits ? 0 : -EMSGSIZE);
		return;
	}
	if (sample->sck == wire->sck)
		return;

	/* The edge came too soon: it is a glitch, or the host is faster than declared. */
	if (sample->latest <= wire->due) {
		spi_target_wire_end(wire, -EPROTO);
		return;
	}

	wire->due = next_due;
	spi_target_wire_edge(wire, sample);
}

void spi_target_wire_sample(struct spi_target_wire *wire, const struct spi_target_sample *sample)
{
	if (wire->state == SPI_TARGET_FRAME)
		spi_target_wire_in_frame(wire, sample);
	else if (wire->state == SPI_TARGET_WAIT_SELECT)
		spi_target_wire_wait_select(wire, sample);
	else if (wire->state == SPI_TARGET_WAIT_DESELECT && !sample->selected)
		wire->state = SPI_TARGET_WAIT_SELECT;
}

/* Report that the level which the last sample asked for has reached MISO by @now. */
void spi_target_wire_written(struct spi_target_wire *wire, s64 now)
{
	if (wire->state == SPI_TARGET_FRAME)
		spi_target_wire_check_late(wire, now, wire->due);
}

/*
 * Tell the bitbang engine how closely to sample. The engine itself samples only the chip
 * select, and target.c reads the clock whenever the engine reports a sample as an event. So
 * during a frame, every sample must be reported, even if the chip select has not changed.
 */
void spi_target_wire_plan(const struct spi_target_wire *wire, struct bitbang_plan *plan)
{
	if (wire->state == SPI_TARGET_FRAME) {
		plan->activity = BITBANG_FRAME;
		plan->resolution_ns = spi_target_usable_ns(wire->frame.half_ns);
		plan->timer = BITBANG_EACH_SAMPLE;
	} else if (wire->state != SPI_TARGET_IDLE) {
		plan->resolution_ns = spi_target_usable_ns(wire->frame.setup_ns);
	}
}
