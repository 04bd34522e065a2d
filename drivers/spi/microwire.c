// SPDX-License-Identifier: GPL-2.0-only
/*
 * Microwire frames over any SPI controller.
 *
 * DI and DO are the device's data input and output. <linux/microwire.h> describes the
 * protocol.
 *
 * A frame consists of a head, which is sent, and a tail, which is received. For a
 * controller that supports only whole bytes, the head is padded with zeros before the start
 * bit, where the device ignores them. The tail is padded with extra clocks, whose bits are
 * dropped.
 *
 * No SPI mode fits Microwire, because DO changes on the same rising edge on which the
 * device samples DI. In mode 0 a controller reads each bit of DO on the next rising edge,
 * so the received bits lag by one clock. A controller that can read on the falling edge
 * while it sends (SPI_RX_CPHA_FLIP) has no such lag.
 */

#include <linux/delay.h>
#include <linux/dma-mapping.h>
#include <linux/fewwire-compat.h>
#include <linux/fewwire-version.h>
#include <linux/ktime.h>
#include <linux/microwire.h>
#include <linux/module.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "bits.h"

/* DO is ignored for this many clocks of a frame, while it may still be settling to idle. */
#define MICROWIRE_SETTLE_BITS	3
/* The most that a frame grows by: the padding of its head and its tail, and one bit of lag. */
#define MICROWIRE_SPARE_BYTES	3
#define MICROWIRE_MAX_BYTES	SZ_64K
/* The shortest pause between two polls of the ready/busy status. */
#define MICROWIRE_POLL_US	40

/**
 * struct microwire_frame - a frame, padded for the controller
 * @tail_ones: hold DI high during the tail, instead of low
 * @tx: the bits to send: the head, padded at the front to whole bytes, and then the tail
 * @rx: the bits received, at the same positions
 * @rx_offset: the bit index in @rx of the level that DO had after the clock of the start bit
 */
struct microwire_frame {
	bool tail_ones;
	u8 *tx;
	u8 *rx;
	size_t rx_offset;
};

/* Return whether the controller reads each bit of DO one clock after the device sends it. */
static bool microwire_rx_lags(const struct spi_device *spi)
{
	return !(spi->mode & SPI_RX_CPHA_FLIP);
}

static bool microwire_is_duplex(const struct spi_device *spi)
{
	return !(spi->controller->flags & SPI_CONTROLLER_HALF_DUPLEX);
}

/* On unbind, undo the change that microwire_setup() made to the mode. */
static void microwire_clear_cpha_flip(void *data)
{
	struct spi_device *spi = data;

	spi->mode &= ~SPI_RX_CPHA_FLIP;
}

/**
 * microwire_setup() - set up an SPI device for Microwire
 * @mw: the device, filled in by its driver
 *
 * Call this from probe. It leaves the polarity of the chip select as firmware has set it.
 *
 * Return: 0, or a negative error number after logging the reason.
 */
int microwire_setup(struct microwire *mw)
{
	struct spi_device *spi = mw->spi;

	if (spi->mode & (SPI_MODE_X_MASK | SPI_LSB_FIRST | SPI_3WIRE))
		return dev_err_probe(&spi->dev, -EINVAL,
				     "Microwire needs mode 0, the top bit first, and separate DI and DO\n");
	if (mw->wiring == MICROWIRE_DO_TIED_TO_DI && !microwire_is_duplex(spi))
		return dev_err_probe(&spi->dev, -EINVAL,
				     "DO that is tied to DI needs a full-duplex controller\n");

	if (fewwire_spi_flips_cpha_in_duplex(spi->controller)) {
		spi->mode |= SPI_RX_CPHA_FLIP;
		if (devm_add_action_or_reset(&spi->dev, microwire_clear_cpha_flip, spi))
			return -ENOMEM;
	}
	if (spi_delay_to_ns(&spi->cs_inactive, NULL) < mw->deselect_ns) {
		spi->cs_inactive.value = mw->deselect_ns;
		spi->cs_inactive.unit = SPI_DELAY_UNIT_NSECS;
	}
	spi->bits_per_word = 8;

	return spi_setup(spi);
}
EXPORT_SYMBOL_GPL(microwire_setup);

/**
 * microwire_max_bits() - get the length of the longest frame that the controller can send
 * @mw: the device
 *
 * Return: the number of bits, sent and received together.
 */
size_t microwire_max_bits(const struct microwire *mw)
{
	size_t bytes = min_t(size_t, spi_max_transfer_size(mw->spi), MICROWIRE_MAX_BYTES);

	return 8 * (bytes - min_t(size_t, bytes, MICROWIRE_SPARE_BYTES));
}
EXPORT_SYMBOL_GPL(microwire_max_bits);

/*
 * Return the highest clock rate at which DO is valid when it is read. DO has half a period
 * to settle if it is read on the falling edge, and a whole period otherwise.
 */
static u32 microwire_read_hz(const struct microwire *mw)
{
	u32 period_ns = mw->output_delay_ns * (microwire_rx_lags(mw->spi) ? 1 : 2);

	return min_not_zero(mw->spi->max_speed_hz, (u32)NSEC_PER_SEC / (period_ns ?: 1));
}

/*
 * Send the @head_bits bits of @head, then clock in @tail_bits bits, and leave both
 * directions in @frame. This allocates the frame's buffers: the caller frees @frame->tx,
 * even after a failure.
 */
static int microwire_exchange(const struct microwire *mw, struct microwire_frame *frame,
			      const u8 *head, size_t head_bits, size_t tail_bits)
{
	struct spi_device *spi = mw->spi;
	size_t lag = tail_bits && microwire_rx_lags(spi) ? 1 : 0;
	size_t tail_clocks = spi_clocks_for_bits(spi, tail_bits + lag);
	size_t head_size = DIV_ROUND_UP(head_bits, 8), start = 8 * head_size - head_bits;
	size_t size = head_size + DIV_ROUND_UP(tail_clocks, 8);
	size_t buf_size = ALIGN(size, dma_get_cache_alignment());
	struct spi_transfer xfers[4], template = { };
	struct spi_message msg;
	size_t i;
	int ret;

	/* One allocation holds both buffers, on separate cache lines for the sake of DMA. */
	frame->tx = kzalloc(2 * buf_size, GFP_KERNEL);
	if (!frame->tx)
		return -ENOMEM;

	frame->rx = frame->tx + buf_size;
	frame->rx_offset = start + lag;
	for (i = 0; i < head_bits; i++)
		spi_bit_put(frame->tx, start + i, spi_bit_get(head, i));
	if (frame->tail_ones)
		memset(frame->tx + head_size, 0xff, size - head_size);
	/*
	 * A half-duplex controller receives nothing during the head, so fill that part of the
	 * buffer with DO's idle level: ones with a pull-up, and otherwise the zeros that are
	 * there already. A full-duplex controller overwrites this.
	 */
	if (mw->wiring == MICROWIRE_DO_PULLED_UP)
		memset(frame->rx, 0xff, head_size);

	spi_message_init(&msg);
	/* The head. The bits that do not fill a byte are sent first. */
	template.tx_buf = frame->tx;
	template.rx_buf = tail_bits && microwire_is_duplex(spi) ? frame->rx : NULL;
	template.speed_hz = tail_bits ? microwire_read_hz(mw) : 0;
	spi_message_add_bits(&msg, xfers, template, spi_clocks_for_bits(spi, head_bits), true);

	/* The tail. The bits that do not fill a byte are received last. */
	template.tx_buf = microwire_is_duplex(spi) ? frame->tx + head_size : NULL;
	template.rx_buf = frame->rx + head_size;
	spi_message_add_bits(&msg, xfers + 2, template, tail_clocks, false);

	ret = spi_sync(spi, &msg);
	/* A short last word arrives in the low bits of its byte. Move it up to join the others. */
	if (tail_clocks % 8)
		frame->rx[size - 1] <<= 8 - tail_clocks % 8;

	return ret;
}

/* Check that a frame begins with a start bit, and that it is not too long. */
static int microwire_check_frame(const struct microwire *mw, const u8 *head, size_t head_bits,
				 size_t tail_bits)
{
	size_t max_bits = microwire_max_bits(mw);

	if (!head_bits || !spi_bit_get(head, 0))
		return -EINVAL;

	if (head_bits > max_bits || tail_bits > max_bits - head_bits)
		return -EMSGSIZE;

	return 0;
}

/**
 * microwire_write() - send a frame that has no answer
 * @mw: the device
 * @frame: the bits to send, beginning with the start bit
 * @bits: the number of bits in @frame
 *
 * The device gets exactly @bits clocks from the start bit on.
 *
 * Return: 0, -EINVAL without a start bit, -EMSGSIZE, or the controller's error.
 */
int microwire_write(const struct microwire *mw, const u8 *frame, size_t bits)
{
	struct microwire_frame sent = { };
	int ret;

	ret = microwire_check_frame(mw, frame, bits, 0);
	if (ret)
		return ret;

	ret = microwire_exchange(mw, &sent, frame, bits, 0);
	kfree(sent.tx);

	return ret;
}
EXPORT_SYMBOL_GPL(microwire_write);

/* Return whether DO was at its idle level after clock number @clock. The start bit is clock 0. */
static bool microwire_output_is_idle(const struct microwire *mw,
				     const struct microwire_frame *frame, size_t clock)
{
	bool level = spi_bit_get(frame->rx, frame->rx_offset + clock);

	if (mw->wiring == MICROWIRE_DO_TIED_TO_DI)
		return level == spi_bit_get(frame->tx, frame->rx_offset + clock);

	return level == (mw->wiring == MICROWIRE_DO_PULLED_UP);
}

/* Return the first clock from @clock on after which DO was not idle, or @end if there is none. */
static size_t microwire_find_driven_bit(const struct microwire *mw,
					const struct microwire_frame *frame, size_t clock,
					size_t end)
{
	while (clock < end && microwire_output_is_idle(mw, frame, clock))
		clock++;

	return clock;
}

/*
 * Check that DO stayed idle until the last clock of the command, and was 0 after that
 * clock. microwire_read() describes the errors.
 */
static int microwire_check_dummy(const struct microwire *mw, const struct microwire_frame *frame,
				 size_t command_bits, size_t data_bits)
{
	size_t dummy = command_bits - 1, end = command_bits + data_bits;
	size_t first_checked = min_t(size_t, MICROWIRE_SETTLE_BITS, dummy);
	size_t i = microwire_find_driven_bit(mw, frame, first_checked, end);

	/* @i is the clock after which the device first drove DO, and @dummy the expected one. */
	if (i >= dummy && !spi_bit_get(frame->rx, frame->rx_offset + dummy))
		return 0;
	if (i == end)
		return -ENXIO;

	return i == first_checked ? -EBUSY : -EMEDIUMTYPE;
}

/**
 * microwire_read() - send a command, and receive the data that follows the dummy zero
 * @mw: the device
 * @command: the bits to send, beginning with the start bit
 * @command_bits: the number of bits in @command
 * @data: where to store the data. Only its first @data_bits bits change, and none on failure.
 * @data_bits: the number of bits to receive. The device may get up to eight clocks more.
 *
 * Without a pull-up on DO, the dummy zero may look the same as no answer. An absent or busy
 * device then reads as zeros, and a device that expects a command of another length reads as
 * shifted data. The caller must rule out those cases.
 *
 * Return: 0, one of the errors of microwire_write(), or
 * * -ENXIO if DO stayed idle, which means that no device answered
 * * -EBUSY if DO was not idle at the start: the device is busy, or is wired differently
 * * -EMEDIUMTYPE if the dummy zero came at the wrong clock: the device expects a command
 *   of another length
 */
int microwire_read(const struct microwire *mw, const u8 *command, size_t command_bits, u8 *data,
		   size_t data_bits)
{
	struct microwire_frame frame = { };
	size_t i;
	int ret;

	if (!data_bits)
		return -EINVAL;

	ret = microwire_check_frame(mw, command, command_bits, data_bits);
	if (ret)
		return ret;

	/*
	 * The frame cannot show that DO was high before the dummy zero if the controller is
	 * half duplex or the command is very short. Check that with a separate poll.
	 */
	if (mw->wiring == MICROWIRE_DO_PULLED_UP &&
	    (!microwire_is_duplex(mw->spi) || command_bits <= MICROWIRE_SETTLE_BITS + 1)) {
		ret = microwire_ready(mw);
		if (ret < 0)
			return ret;
		if (!ret)
			return -EBUSY;
	}

	ret = microwire_exchange(mw, &frame, command, command_bits, data_bits);
	if (!ret)
		ret = microwire_check_dummy(mw, &frame, command_bits, data_bits);
	for (i = 0; !ret && i < data_bits; i++)
		spi_bit_put(data, i, spi_bit_get(frame.rx, frame.rx_offset + command_bits + i));
	kfree(frame.tx);

	return ret;
}
EXPORT_SYMBOL_GPL(microwire_read);

/**
 * microwire_address_bits() - measure the length of a device's addresses
 * @mw: the device
 * @opcode: the bits of a read command that come before the address, with the start bit
 * @opcode_bits: the number of bits in @opcode
 * @max_bits: the longest address to allow for
 *
 * This sends @opcode, and counts the clocks until the device answers with the dummy zero.
 *
 * Return: the number of address bits, -ENXIO if no dummy zero came, -EOPNOTSUPP for
 * %MICROWIRE_DO_RESTS_LOW, or one of the errors of microwire_write().
 */
int microwire_address_bits(const struct microwire *mw, const u8 *opcode, size_t opcode_bits,
			   size_t max_bits)
{
	/* If DO follows DI, the dummy zero can be seen only while DI is high. */
	struct microwire_frame frame = { .tail_ones = mw->wiring == MICROWIRE_DO_TIED_TO_DI };
	size_t end = opcode_bits + max_bits, dummy;
	int ret;

	if (mw->wiring == MICROWIRE_DO_RESTS_LOW)
		return -EOPNOTSUPP;

	ret = microwire_check_frame(mw, opcode, opcode_bits, max_bits);
	if (ret)
		return ret;

	ret = microwire_exchange(mw, &frame, opcode, opcode_bits, max_bits);
	if (!ret) {
		dummy = microwire_find_driven_bit(mw, &frame, opcode_bits, end);
		ret = dummy == end ? -ENXIO : (int)(dummy + 1 - opcode_bits);
	}
	kfree(frame.tx);

	return ret;
}
EXPORT_SYMBOL_GPL(microwire_address_bits);

/**
 * microwire_ready() - ask a device whether it has finished programming
 * @mw: the device
 *
 * SPI cannot read without clocking, so this sends zeros, which do not start a frame. A device
 * that is absent or shows no status appears ready if DO has a pull-up, and busy otherwise.
 *
 * Return: 1 if it is ready, 0 if it is busy, or the controller's error.
 */
int microwire_ready(const struct microwire *mw)
{
	struct microwire_frame frame = { };
	int ret;

	/* Seven bits make a byte together with the extra clock of a lagging controller. */
	ret = microwire_exchange(mw, &frame, NULL, 0, 7);
	if (!ret)
		ret = spi_bit_get(frame.rx, frame.rx_offset + 6);
	kfree(frame.tx);

	return ret;
}
EXPORT_SYMBOL_GPL(microwire_ready);

/**
 * microwire_await_ready() - wait for a device to finish programming
 * @mw: the device
 * @expected_us: how long to sleep before the first poll
 * @timeout_us: when to give up
 *
 * Return: the time waited in microseconds, -ETIMEDOUT, or the controller's error.
 */
int microwire_await_ready(const struct microwire *mw, u32 expected_us, u32 timeout_us)
{
	ktime_t start = ktime_get();
	u32 pause_us = expected_us;
	s64 waited_us;
	int ret;

	do {
		if (pause_us)
			usleep_range(pause_us, pause_us + MICROWIRE_POLL_US / 2);
		/* Read the time before polling, so that preemption cannot cause a false timeout. */
		waited_us = min_t(s64, ktime_us_delta(ktime_get(), start), INT_MAX);
		ret = microwire_ready(mw);
		if (ret)
			return ret < 0 ? ret : waited_us;

		/* Poll less often as the wait grows, so that the pause adds at most about 3%. */
		pause_us = max_t(u32, MICROWIRE_POLL_US, waited_us / 32);
	} while (waited_us < timeout_us);

	return -ETIMEDOUT;
}
EXPORT_SYMBOL_GPL(microwire_await_ready);

MODULE_DESCRIPTION("Microwire frames over SPI");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
