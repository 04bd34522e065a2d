// SPDX-License-Identifier: GPL-2.0-only
/*
 * Present a daisy chain of identical SPI devices as a bus with one chip select per device.
 *
 * The chain is one long shift register behind a single real chip select. When that chip
 * select goes inactive, every device acts on the word that it holds. So each word for one
 * device is sent in a frame of one word per device, in which all the other devices get a
 * "no-op" word that they ignore. Latches ignore no word, so each is sent its own last word
 * again instead. Device 0 is the device nearest to MOSI.
 */

#include <linux/fewwire-compat.h>
#include <linux/fewwire-cutoff.h>
#include <linux/fewwire-version.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/of.h>
#include <linux/property.h>

#include "bits.h"
#include "pm.h"

#define SPI_CHAIN_MAX_DEVICES	127
#define SPI_CHAIN_MAX_BITS	64

/**
 * struct spi_chain - a daisy chain
 * @spi: the whole chain, as one device on the real bus
 * @count: the number of devices
 * @bits: the length of each device's word
 * @repeat_last_word: each word sent to a device replaces the device's entry in @no_ops
 * @no_ops: the word that each device gets while another is addressed
 * @tx: the frame to send, padded at the front to whole bytes
 * @rx: the bits that came out of the far end of the chain during the frame
 * @cutoff: ends a long message early on a fatal signal, an unbind or a shutdown
 */
struct spi_chain {
	struct spi_device *spi;
	u32 count;
	u32 bits;
	bool repeat_last_word;
	u64 no_ops[SPI_CHAIN_MAX_DEVICES];
	u8 *tx;
	u8 *rx;
	struct fewwire_cutoff cutoff;
};

/**
 * struct spi_chain_cursor - a position in a message, counted in bits
 * @xfer: the current transfer
 * @offset: the byte offset of the current word in the transfer's buffers
 * @bit: how many bits of the current word have been consumed
 */
struct spi_chain_cursor {
	struct spi_transfer *xfer;
	unsigned int offset;
	unsigned int bit;
};

static u64 spi_chain_xfer_bits(const struct spi_transfer *xfer)
{
	return (u64)(xfer->len / spi_word_size(xfer->bits_per_word)) * xfer->bits_per_word;
}

/* Advance the cursor by one bit, which must exist. Return that bit's mask within its word. */
static u32 spi_chain_advance(struct spi_chain_cursor *at)
{
	if (at->bit == at->xfer->bits_per_word) {
		at->offset += spi_word_size(at->bit);
		at->bit = 0;
	}
	while (at->offset == at->xfer->len) {
		at->xfer = list_next_entry(at->xfer, transfer_list);
		at->offset = 0;
		at->bit = 0;
	}
	at->bit++;

	return BIT(at->xfer->bits_per_word - at->bit);
}

/* Return the next bit to send. A transfer without a tx_buf sends zeros. */
static bool spi_chain_next_tx_bit(struct spi_chain_cursor *at)
{
	u32 mask = spi_chain_advance(at);
	const struct spi_transfer *xfer = at->xfer;

	return xfer->tx_buf &&
	       spi_word_load(xfer->tx_buf + at->offset, spi_word_size(xfer->bits_per_word)) & mask;
}

/*
 * Add a received bit to *@word, and store the word in the receive buffer once it is
 * complete. Storing it earlier would overwrite bits still to be sent, if tx_buf and rx_buf
 * are the same.
 */
static void spi_chain_put_rx_bit(struct spi_chain_cursor *at, u32 *word, bool value)
{
	u32 mask = spi_chain_advance(at);
	const struct spi_transfer *xfer = at->xfer;

	if (at->bit == 1)
		*word = 0;
	if (value)
		*word |= mask;
	if (mask == 1 && xfer->rx_buf)
		spi_word_store(xfer->rx_buf + at->offset, spi_word_size(xfer->bits_per_word),
			       *word);
}

/*
 * Send one frame with *@word for device @index, and replace *@word with the word that was
 * shifted out of that device. @template supplies the speed and the receive buffer.
 */
static int spi_chain_send_frame(struct spi_chain *chain, unsigned int index, u64 *word,
				struct spi_transfer template)
{
	size_t bits = chain->count * chain->bits, clocks = spi_clocks_for_bits(chain->spi, bits);
	/* The word of the farthest device goes first, so @place counts from that end. */
	size_t end = round_up(bits, 8), place = chain->count - 1 - index, i;
	struct spi_transfer xfers[2];
	struct spi_message msg;
	int ret;

	for (i = 0; i < bits; i++) {
		size_t device = chain->count - 1 - i / chain->bits;
		u64 value = device == index ? *word : chain->no_ops[device];

		spi_bit_put(chain->tx, end - bits + i,
			    value >> (chain->bits - 1 - i % chain->bits) & 1);
	}

	template.tx_buf = chain->tx;
	spi_message_init(&msg);
	/* Any padding goes first, so that it is shifted out of the far end of the chain. */
	spi_message_add_bits(&msg, xfers, template, clocks, true);
	ret = spi_sync(chain->spi, &msg);
	if (!ret && chain->repeat_last_word)
		chain->no_ops[index] = *word;

	/*
	 * Any padding is sent before the frame, but the devices' words come out from the first
	 * clock on. So the received words begin earlier in chain->rx than the frame does in
	 * chain->tx, by the length of the padding.
	 */
	*word = 0;
	for (i = 0; i < chain->bits; i++)
		*word = *word << 1 | spi_bit_get(chain->rx, end - clocks + place * chain->bits + i);

	return ret;
}

/*
 * Check that a message consists of whole device words, and that it changes the chip select
 * only between words. Return 1 if it receives anything, 0 if it only sends, or -EINVAL.
 */
static int spi_chain_check_message(const struct spi_chain *chain, struct spi_message *msg)
{
	struct spi_transfer *xfer;
	bool receives = false;
	u32 partial_bits = 0;

	list_for_each_entry(xfer, &msg->transfers, transfer_list) {
		div_u64_rem(partial_bits + spi_chain_xfer_bits(xfer), chain->bits, &partial_bits);
		if (xfer->cs_off || (xfer->cs_change && partial_bits))
			return -EINVAL;
		if (xfer->rx_buf)
			receives = true;
	}

	return partial_bits ? -EINVAL : receives;
}

/* Regroup the bits of a message into device words, and send a frame for each word. */
static int spi_chain_transfer(struct spi_chain *chain, struct spi_message *msg, bool receives)
{
	struct spi_transfer *xfer = list_first_entry(&msg->transfers, typeof(*xfer), transfer_list);
	struct spi_transfer template = { .rx_buf = receives ? chain->rx : NULL };
	struct spi_chain_cursor out = { .xfer = xfer }, in = { .xfer = xfer };
	unsigned int index = spi_get_chipselect(msg->spi, 0);
	u64 pending = 0, word;
	u32 received = 0;
	unsigned int i;
	int ret;

	/* Refuse the message during a shutdown, or start the grace period before an abort. */
	ret = fewwire_cutoff_begin(&chain->cutoff);
	if (ret)
		return ret;

	list_for_each_entry(xfer, &msg->transfers, transfer_list) {
		/* A word that spans transfers goes at the speed of the slowest. */
		template.speed_hz = pending ? min(template.speed_hz, xfer->speed_hz) :
					      xfer->speed_hz;

		/*
		 * @pending counts the bits of this and earlier transfers that have not been
		 * sent.
		 */
		pending += spi_chain_xfer_bits(xfer);
		for (; pending >= chain->bits; pending -= chain->bits) {
			word = 0;
			for (i = 0; i < chain->bits; i++)
				word = word << 1 | spi_chain_next_tx_bit(&out);

			ret = spi_chain_send_frame(chain, index, &word, template);
			if (ret)
				return ret;

			ret = spi_delay_exec(&xfer->word_delay, xfer);
			if (ret)
				return ret;

			ret = fewwire_cutoff_check(&chain->cutoff);
			if (ret)
				return ret;

			for (i = chain->bits; i--;)
				spi_chain_put_rx_bit(&in, &received, word >> i & 1);
		}

		msg->actual_length += xfer->len;
		spi_transfer_delay_exec(xfer);
		if (xfer->cs_change && !list_is_last(&xfer->transfer_list, &msg->transfers))
			spi_transfer_cs_change_delay_exec(msg, xfer);
	}

	return 0;
}

static int spi_chain_transfer_message(struct spi_controller *host, struct spi_message *msg)
{
	struct spi_chain *chain = spi_controller_get_devdata(host);
	int receives = spi_chain_check_message(chain, msg);

	if (receives < 0) {
		dev_err_ratelimited(&msg->spi->dev, "a message must be whole words of %u bits\n",
				    chain->bits);
		msg->status = receives;
	} else {
		msg->status = spi_chain_transfer(chain, msg, receives);
	}
	spi_finalize_current_message(host);

	return 0;
}

/* The devices share the real bus's clock and chip select, so their modes must match the chain's. */
static int spi_chain_setup(struct spi_device *spi)
{
	struct spi_chain *chain = spi_controller_get_devdata(spi->controller);

	if ((spi->mode ^ chain->spi->mode) & SPI_MODE_X_MASK) {
		dev_err(&spi->dev, "the chain is in mode %lu\n",
			chain->spi->mode & SPI_MODE_X_MASK);
		return -EINVAL;
	}
	if (spi->mode & ~chain->spi->mode & SPI_CS_HIGH) {
		dev_err(&spi->dev, "the chain's select is active low\n");
		return -EINVAL;
	}

	return 0;
}

static int spi_chain_read_properties(struct spi_chain *chain, struct device *dev)
{
	int cells = device_property_count_u32(dev, "no-op-word");
	u32 no_op[2];
	u64 word;

	if (chain->spi->mode & (SPI_LSB_FIRST | SPI_3WIRE))
		return dev_err_probe(dev, -EINVAL,
				     "a chain cannot be spi-lsb-first or spi-3wire\n");
	if (device_property_read_u32(dev, "#daisy-chained-devices", &chain->count) ||
	    !chain->count || chain->count > SPI_CHAIN_MAX_DEVICES)
		return dev_err_probe(dev, -ERANGE, "#daisy-chained-devices must be from 1 to %u\n",
				     SPI_CHAIN_MAX_DEVICES);
	if (device_property_read_u32(dev, "bits-per-device", &chain->bits) ||
	    !chain->bits || chain->bits > SPI_CHAIN_MAX_BITS)
		return dev_err_probe(dev, -ERANGE, "bits-per-device must be from 1 to %u\n",
				     SPI_CHAIN_MAX_BITS);
	if (cells < 1 || cells > 2 ||
	    device_property_read_u32_array(dev, "no-op-word", no_op, cells))
		return dev_err_probe(dev, -EINVAL, "no-op-word must be one or two cells\n");

	word = cells == 1 ? no_op[0] : (u64)no_op[0] << 32 | no_op[1];
	if (word & ~GENMASK_ULL(chain->bits - 1, 0))
		return dev_err_probe(dev, -ERANGE, "no-op-word has more than %u bits\n",
				     chain->bits);

	memset64(chain->no_ops, word, chain->count);
	chain->repeat_last_word = device_property_present(dev, "repeat-last-word");

	return 0;
}

/* Add the device that @node describes. It has the chain's mode, and at most the chain's speed. */
static int spi_chain_add_device(struct spi_controller *host, struct device_node *node)
{
	struct spi_chain *chain = spi_controller_get_devdata(host);
	struct spi_device *spi;
	u32 index;
	int ret;

	if (of_property_read_u32(node, "reg", &index) || index >= chain->count)
		return -EINVAL;

	spi = spi_alloc_device(host);
	if (!spi)
		return -ENOMEM;

	fewwire_spi_select_only(spi, index);
	spi->mode = chain->spi->mode & SPI_MODE_X_MASK;
	of_property_read_u32(node, "spi-max-frequency", &spi->max_speed_hz);
	device_set_node(&spi->dev, of_fwnode_handle(of_node_get(node)));

	ret = of_alias_from_compatible(node, spi->modalias, sizeof(spi->modalias));
	if (!ret)
		ret = spi_add_device(spi);
	if (ret) {
		of_node_put(node);
		spi_dev_put(spi);
	}

	return ret;
}

/*
 * Register the chain as a controller, and add its devices. The SPI core is not given the
 * device tree node, because it would refuse every child of a bus with more than 16 chip
 * selects.
 */
static int spi_chain_register(struct device *dev, struct spi_controller *host)
{
	int ret;

	host->bus_num = max(of_alias_get_id(dev->of_node, "spi"), -1);
	ret = devm_spi_register_controller(dev, host);
	if (ret)
		return ret;

	for_each_available_child_of_node_scoped(dev->of_node, node) {
		ret = spi_chain_add_device(host, node);
		if (ret == -ENOMEM)
			return ret;
		if (ret)
			dev_err(dev, "%pOF: needs a compatible, and a free reg below %u: %pe\n",
				node, host->num_chipselect, ERR_PTR(ret));
	}
	dev_info(dev, "%s, a chain of %u devices\n", dev_name(&host->dev), host->num_chipselect);

	return 0;
}

static int spi_chain_probe(struct spi_device *spi)
{
	struct device *dev = &spi->dev;
	struct spi_controller *host;
	struct spi_chain *chain;
	size_t size;
	int ret;

	host = devm_spi_alloc_host(dev, sizeof(*chain));
	if (!host)
		return -ENOMEM;

	chain = spi_controller_get_devdata(host);
	chain->spi = spi;
	ret = spi_chain_read_properties(chain, dev);
	if (ret)
		return ret;

	size = DIV_ROUND_UP(chain->count * chain->bits, 8);
	if (size > spi_max_transfer_size(spi))
		return dev_err_probe(dev, -EMSGSIZE,
				     "the controller cannot send %zu bytes at once\n", size);

	chain->tx = devm_kzalloc(dev, size, GFP_KERNEL);
	chain->rx = devm_kzalloc(dev, size, GFP_KERNEL);
	if (!chain->tx || !chain->rx)
		return -ENOMEM;

	/* This controller's locks nest with the same locks of the real bus, in either order. */
	fewwire_spi_set_lock_subclass(host, 1);

	host->num_chipselect = chain->count;
	host->mode_bits = SPI_MODE_X_MASK | SPI_CS_HIGH;
	host->bits_per_word_mask = SPI_BPW_RANGE_MASK(1, 32);
	host->max_speed_hz = spi->max_speed_hz;
	host->setup = spi_chain_setup;
	host->transfer_one_message = spi_chain_transfer_message;
	spi_set_drvdata(spi, host);

	return spi_chain_register(dev, host);
}

static void spi_chain_remove(struct spi_device *spi)
{
	struct spi_chain *chain = spi_controller_get_devdata(spi_get_drvdata(spi));

	fewwire_cutoff_leave(&chain->cutoff);
}

/* Finish the current frame, because the devices would latch the remains of a partial frame. */
static void spi_chain_shutdown(struct spi_device *spi)
{
	struct spi_controller *host = spi_get_drvdata(spi);
	struct spi_chain *chain = spi_controller_get_devdata(host);

	fewwire_cutoff_shutdown(&chain->cutoff);

	/* Wait for the current message to end. */
	mutex_lock(fewwire_spi_message_lock(host));
	mutex_unlock(fewwire_spi_message_lock(host));
}

static DEFINE_SIMPLE_DEV_PM_OPS(spi_chain_pm, spi_host_suspend, spi_host_resume);

static const struct spi_device_id spi_chain_ids[] = {
	{ "spi-daisy-chain" },
	{ }
};
MODULE_DEVICE_TABLE(spi, spi_chain_ids);

static const struct of_device_id spi_chain_of_match[] = {
	{ .compatible = "spi-daisy-chain" },
	{ }
};
MODULE_DEVICE_TABLE(of, spi_chain_of_match);

static struct spi_driver spi_chain_driver = {
	.driver = {
		.name = "spi-daisy-chain",
		.of_match_table = spi_chain_of_match,
		.pm = pm_sleep_ptr(&spi_chain_pm),
	},
	.id_table = spi_chain_ids,
	.probe = spi_chain_probe,
	.remove = spi_chain_remove,
	.shutdown = spi_chain_shutdown,
};
module_spi_driver(spi_chain_driver);

MODULE_DESCRIPTION("Daisy chains of like SPI devices");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
