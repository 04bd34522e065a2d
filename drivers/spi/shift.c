// SPDX-License-Identifier: GPL-2.0-only
/*
 * Shift the words of an SPI transfer in and out over GPIO lines.
 *
 * MOSI changes just after one edge of the clock. MISO is read at the other edge, when it
 * has had at least half a period to settle. Reading just before that edge is safest, but
 * the read lengthens the half period, so a fast clock reads just after the edge instead.
 */

#include <linux/bitrev.h>
#include <linux/fewwire-compat.h>

#include "bits.h"
#include "shift.h"

/* MISO is read before the edge if a half period lasts at least this many GPIO reads. */
#define SPI_TIMED_SLOW_READS	64
/*
 * If the GPIO writes alone take longer than a half period, the clock runs without delays
 * (sck.timed is false). The CPU may speed up during such a transfer. So after this many bytes
 * bitbang_clock_start() is called again, which updates the measured time of a write and turns
 * the delays on if they have become necessary.
 */
#define SPI_TIMED_RECHECK_BYTES	64

/**
 * struct spi_shift - how the words of one transfer are shifted
 * @bus: the controller
 * @idle: the clock's level between words
 * @half_ns: the clock's half period
 * @out: whether MOSI is written before the leading edge [0] and the trailing edge [1]
 * @in: the line to read at the leading edge [0] and the trailing edge [1], or NULL
 * @read_early: read just before the edge instead of just after it
 * @release: turn MOSI into an input before the last edge of this word
 */
struct spi_shift {
	struct spi_timed *bus;
	bool idle;
	u32 half_ns;
	bool out[2];
	const struct bitbang_pin *in[2];
	bool read_early;
	bool release;
};

/* Make MOSI an output at @level. */
static int spi_timed_drive_mosi(struct spi_timed *bus, bool level)
{
	int ret;

	if (bus->mosi_driven && bus->mosi_level == level)
		return 0;

	ret = gpiod_direction_output(bus->mosi.desc, level);
	bitbang_pin_flush(&bus->mosi);
	bus->mosi_driven = !ret;
	bus->mosi_level = level;

	return ret;
}

/* Make MOSI an input. */
static int spi_timed_release_mosi(struct spi_timed *bus)
{
	int ret;

	if (!bus->mosi_driven)
		return 0;

	bus->mosi_driven = false;
	ret = gpiod_direction_input(bus->mosi.desc);
	bitbang_pin_flush(&bus->mosi);

	return ret;
}

/*
 * Put MOSI into the state that @mode asks for between transfers: an input in three-wire
 * mode, and otherwise an output. An output keeps its last level unless @mode names one.
 */
static int spi_timed_idle_mosi(struct spi_timed *bus, u32 mode)
{
	if (mode & SPI_3WIRE)
		return spi_timed_release_mosi(bus);
	if (!bus->mosi.desc)
		return 0;
	if (bus->mosi_driven && !(mode & (SPI_MOSI_IDLE_LOW | SPI_MOSI_IDLE_HIGH)))
		return 0;

	return spi_timed_drive_mosi(bus, mode & SPI_MOSI_IDLE_HIGH);
}

/* Turn the clock and MOSI into inputs, so that another host can drive them. */
void spi_timed_release_lines(struct spi_timed *bus)
{
	gpiod_direction_input(bus->sck.pin.desc);
	gpiod_direction_input(bus->mosi.desc);
	bus->mosi_driven = false;
}

/*
 * Drive the clock again after spi_timed_release_lines(). The clock has been floating, so
 * spi_timed_begin() must hold it idle for half a period. That function also restores MOSI.
 */
int spi_timed_reclaim_clock(struct spi_timed *bus)
{
	bus->sck_needs_restart = true;

	return gpiod_direction_output(bus->sck.pin.desc, bus->sck_idle);
}

static u32 spi_half_ns(u32 speed_hz)
{
	return DIV_ROUND_UP(NSEC_PER_SEC / 2, speed_hz);
}

/* Bring the clock and MOSI to their idle levels for @mode, before the device is selected. */
int spi_timed_begin(struct spi_timed *bus, u32 mode, u32 speed_hz)
{
	bool idle = mode & SPI_CPOL;
	int ret;

	bus->last_was_read = false;

	if (idle != bus->sck_idle || bus->sck_needs_restart) {
		ret = bitbang_clock_start(&bus->sck, spi_half_ns(speed_hz), idle);
		bus->sck_needs_restart = ret;
		if (ret)
			return ret;
		bus->sck_idle = idle;
		bitbang_clock_wait(&bus->sck, false);
	}

	return spi_timed_idle_mosi(bus, mode);
}

/*
 * Clock half a bit, up to the leading edge if @half is 0 or the trailing edge if it is 1.
 * @level goes out on MOSI if this is the half in which MOSI changes. With @release, MOSI is
 * turned into an input just before the edge.
 *
 * Return the bit that was read, 0 if this half reads none, or a negative error number.
 */
static __always_inline int spi_shift_half_bit(const struct spi_shift *shift, unsigned int half,
					      bool level, bool release)
{
	struct spi_timed *bus = shift->bus;
	/* MOSI changes in this half, so the wait before the edge must give it a set-up time. */
	bool new_data = shift->out[half] && level != bus->mosi_level;
	const struct bitbang_pin *in = shift->in[half];
	int bit = 0, ret;

	if (new_data) {
		/* Write MOSI, flushing the write if the clock's own writes are flushed. */
		ret = bitbang_clock_set(&bus->sck, &bus->mosi, level);
		if (ret)
			return ret;
		bus->mosi_level = level;
	}

	/* An early read and the release of MOSI come after the wait, just before the edge. */
	if (unlikely(release || (in && shift->read_early))) {
		bitbang_clock_wait(&bus->sck, new_data);
		new_data = false;
		if (in && shift->read_early) {
			bit = bitbang_pin_get(in);
			in = NULL;
		}
		if (release) {
			ret = spi_timed_release_mosi(bus);
			if (ret)
				return ret;
		}
	}

	ret = bitbang_clock_edge(&bus->sck, half ? shift->idle : !shift->idle, new_data);
	if (ret)
		return ret;

	return in ? bitbang_pin_get(in) : bit;
}

/* Send the low @bits bits of *@value, highest first, and replace it with the word received. */
static int spi_shift_word(const struct spi_shift *shift, u32 *value, unsigned int bits)
{
	u32 word = *value << (32 - bits);
	int first, second;

	while (bits--) {
		first = spi_shift_half_bit(shift, 0, word >> 31, false);
		if (first < 0)
			return first;
		second = spi_shift_half_bit(shift, 1, word >> 31, !bits && shift->release);
		if (second < 0)
			return second;
		word = word << 1 | first | second;
	}
	*value = word;

	return 0;
}

static u32 spi_word_reverse(u32 word, unsigned int bits)
{
	return bitrev32(word) >> (32 - bits);
}

/* Shift all the words of a transfer. The clock has been started. */
static int spi_shift_words(struct spi_shift *shift, u32 mode, struct spi_transfer *xfer)
{
	unsigned int bits = xfer->bits_per_word, size = spi_word_size(bits), done;
	struct spi_timed *bus = shift->bus;
	u32 word;
	int ret;

	for (done = 0; done < xfer->len; done += size) {
		/* Restart the clock after a delay between words, or for SPI_TIMED_RECHECK_BYTES. */
		if (done && (xfer->word_delay.value ||
			     (!bus->sck.timed && done % SPI_TIMED_RECHECK_BYTES == 0))) {
			ret = spi_delay_exec(&xfer->word_delay, xfer);
			if (ret)
				return ret;

			ret = bitbang_clock_start(&bus->sck, shift->half_ns, shift->idle);
			if (ret)
				return ret;
		}

		/* With CPHA = 0, a three-wire device may drive the line from our last edge on. */
		if (done + size == xfer->len)
			shift->release = (mode & (SPI_3WIRE | SPI_CPHA)) == SPI_3WIRE;

		word = xfer->tx_buf ? spi_word_load(xfer->tx_buf + done, size) : 0;
		if (mode & SPI_LSB_FIRST)
			word = spi_word_reverse(word, bits);
		ret = spi_shift_word(shift, &word, bits);
		if (ret)
			return ret;
		if (mode & SPI_LSB_FIRST)
			word = spi_word_reverse(word, bits);
		if (xfer->rx_buf)
			spi_word_store(xfer->rx_buf + done, size, word);

		if (need_resched())
			cond_resched();
		/* Stop if another host has claimed the bus. */
		if (atomic_read(&bus->fault.pending))
			return -EAGAIN;
		/* Abort a long message on a fatal signal, an unbind or a shutdown. */
		ret = fewwire_cutoff_check(&bus->cutoff);
		if (ret)
			return ret;
	}

	return 0;
}

/*
 * Set the direction of MOSI for a transfer. With nothing to send, MOSI is held at its idle
 * level, except in three-wire mode, where the device drives it.
 */
static int spi_timed_prepare_mosi(struct spi_timed *bus, u32 mode, const struct spi_transfer *xfer)
{
	if (xfer->tx_buf)
		return spi_timed_drive_mosi(bus, bus->mosi_level);
	if (mode & SPI_3WIRE)
		return spi_timed_release_mosi(bus);

	if (!bus->mosi.desc)
		return 0;

	return spi_timed_drive_mosi(bus, mode & SPI_MOSI_IDLE_HIGH);
}

/* Set MOSI's direction and start the clock, before the first word of a transfer. */
static int spi_shift_start(const struct spi_shift *shift, u32 mode, const struct spi_transfer *xfer)
{
	struct spi_timed *bus = shift->bus;
	int ret;

	ret = spi_timed_prepare_mosi(bus, mode, xfer);
	if (ret)
		return ret;

	ret = bitbang_clock_start(&bus->sck, shift->half_ns, shift->idle);
	if (ret)
		return ret;

	if (!(mode & SPI_3WIRE_HIZ) || xfer->tx_buf || bus->last_was_read)
		return 0;

	/* SPI_3WIRE_HIZ asks for one extra clock when the data line turns around. */
	ret = bitbang_clock_edge(&bus->sck, !shift->idle, false);
	if (ret)
		return ret;

	return bitbang_clock_edge(&bus->sck, shift->idle, false);
}

/*
 * Run one transfer. Return 0, -EINVAL if it needs a line that is absent, -EAGAIN after a mode
 * fault, -EINTR if a fatal signal aborted it, -ESHUTDOWN if an unbind or a shutdown did, or
 * the GPIO chip's error.
 */
int spi_timed_shift(struct spi_timed *bus, u32 mode, struct spi_transfer *xfer)
{
	const struct bitbang_pin *in = mode & SPI_3WIRE ? &bus->mosi : &bus->miso;
	u32 half_ns = spi_half_ns(xfer->speed_hz);
	struct spi_shift shift = { .bus = bus, .idle = mode & SPI_CPOL, .half_ns = half_ns };
	unsigned int half = mode & SPI_CPHA ? 1 : 0;
	int ret;

	if ((xfer->tx_buf && !bus->mosi.desc) || (xfer->rx_buf && !in->desc))
		return -EINVAL;

	xfer->effective_speed_hz = NSEC_PER_SEC / 2 / max(half_ns, bus->sck.min_half_ns);
	/*
	 * Some devices need MISO to be read before the edge. The choice therefore uses the
	 * fastest read time seen so far. With the current read time, a CPU that had slowed
	 * down would switch such a device to reading after the edge.
	 */
	bus->fastest_read_ns = min_not_zero(bus->fastest_read_ns, bus->sck.read_ns);
	shift.read_early = in->can_sleep || half_ns / SPI_TIMED_SLOW_READS >= bus->fastest_read_ns;
	shift.out[half] = xfer->tx_buf;
	if (mode & SPI_RX_CPHA_FLIP)
		half = 1 - half;
	if (xfer->rx_buf)
		shift.in[half] = in;

	ret = spi_shift_start(&shift, mode, xfer);
	bus->last_was_read = !xfer->tx_buf;
	if (!ret)
		ret = spi_shift_words(&shift, mode, xfer);
	/* A failed transfer may have left the clock at either level. */
	bus->sck_needs_restart = ret;

	/* The chip select may change next, and must stay half a period away from the last edge. */
	bitbang_clock_wait(&bus->sck, false);

	if (ret)
		return ret;

	return spi_timed_idle_mosi(bus, mode);
}
