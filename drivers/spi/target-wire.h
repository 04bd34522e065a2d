/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The state machine of an SPI target. It follows one frame, from selection to deselection,
 * given samples of the inputs and their times. It uses no GPIO and reads no clock.
 */
#ifndef FEWWIRE_SPI_TARGET_WIRE_H
#define FEWWIRE_SPI_TARGET_WIRE_H

#include <linux/bitbang-event.h>

struct spi_message;

/**
 * enum spi_target_state - the progress of a frame
 * @SPI_TARGET_IDLE: no frame is expected, or the frame has ended
 * @SPI_TARGET_WAIT_DESELECT: waiting to see the chip select inactive, so that a frame that
 *	is already in progress is skipped
 * @SPI_TARGET_WAIT_SELECT: waiting for the chip select to go active, which begins the frame
 * @SPI_TARGET_FRAME: the frame is in progress
 */
enum spi_target_state {
	SPI_TARGET_IDLE,
	SPI_TARGET_WAIT_DESELECT,
	SPI_TARGET_WAIT_SELECT,
	SPI_TARGET_FRAME,
};

/**
 * struct spi_target_sample - one reading of the inputs
 * @earliest: when the previous sample began
 * @latest: when this sample ended
 * @selected: the chip select was active. If it was not, @sck and @mosi are not valid.
 * @sck: the level of the clock
 * @mosi: the level of MOSI, which is read after the clock
 */
struct spi_target_sample {
	s64 earliest;
	s64 latest;
	bool selected;
	bool sck;
	bool mosi;
};

/**
 * struct spi_target_frame - what the host is expected to do
 * @mode: the SPI mode, of which SPI_CPOL and SPI_CPHA are used
 * @half_ns: the shortest half period of the host's clock
 * @setup_ns: the shortest time from selection to the first clock edge
 * @bits: the number of clocks
 * @tx: the bits to send on MISO, in the order of the wire
 * @rx: where to store the bits received on MOSI
 */
struct spi_target_frame {
	u32 mode;
	u32 half_ns;
	u32 setup_ns;
	size_t bits;
	const u8 *tx;
	u8 *rx;
};

/**
 * struct spi_target_wire - the state machine
 * @frame: the expected frame
 * @state: the progress of that frame
 * @status: the frame's result, valid once @state is %SPI_TARGET_IDLE again
 * @miso: the state that the caller is to put MISO in
 * @sck: the last level of the clock
 * @received: the number of bits received so far
 * @due: the earliest time at which the host may make its next clock edge, and so the deadline
 *	for MISO to be valid
 * @late_ns: if @status is -ETIME, by how much the deadline was missed
 */
struct spi_target_wire {
	struct spi_target_frame frame;
	enum spi_target_state state;
	int status;
	enum bitbang_action miso;
	bool sck;
	size_t received;
	s64 due;
	s64 late_ns;
};

/*
 * Return the part of a half period or set-up time that the target relies on. The remaining
 * quarter is a tolerance for a host that is faster than it was declared to be.
 */
static inline u32 spi_target_usable_ns(u32 ns)
{
	return ns - ns / 4;
}

/* Return the shortest time for which the chip select is active during @frame. */
static inline u64 spi_target_frame_ns(const struct spi_target_frame *frame)
{
	return frame->setup_ns + (u64)frame->half_ns * (2 * frame->bits - 1);
}

size_t spi_target_pack(const struct spi_message *msg, u8 *tx);
void spi_target_unpack(const struct spi_message *msg, const u8 *rx);

void spi_target_wire_begin(struct spi_target_wire *wire, const struct spi_target_frame *frame);
void spi_target_wire_end(struct spi_target_wire *wire, int status);
void spi_target_wire_sample(struct spi_target_wire *wire, const struct spi_target_sample *sample);
void spi_target_wire_written(struct spi_target_wire *wire, s64 now);
void spi_target_wire_plan(const struct spi_target_wire *wire, struct bitbang_plan *plan);

#endif /* FEWWIRE_SPI_TARGET_WIRE_H */
