// SPDX-License-Identifier: GPL-2.0-only
/*
 * Controller driver for the DS2480B, a 1-Wire master on a serial port.
 *
 * The port stays at 9600 baud. A character then takes longer than a byte on the 1-Wire
 * bus, so characters can be sent back to back without overrunning the chip.
 *
 * An "exchange" sends the queued characters and waits for their responses. Any fault of
 * the bridge itself, as opposed to the wire, is -ECOMM.
 */

#include <linux/bitfield.h>
#include <linux/completion.h>
#include <linux/delay.h>
#include <linux/fewwire-compat.h>
#include <linux/fewwire-version.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/onewire.h>
#include <linux/serdev.h>
#include <linux/spinlock.h>

#define DS2480B_CONFIGURE		0x01
#define DS2480B_SINGLE_BIT		0x81
#define DS2480B_ACCELERATOR_OFF		0xa1
#define DS2480B_ACCELERATOR_ON		0xb1
#define DS2480B_RESET			0xc1
#define DS2480B_DATA_MODE		0xe1
#define DS2480B_COMMAND_MODE		0xe3
#define DS2480B_END_PULSE		0xf1

/* Bits of the Single Bit command. */
#define DS2480B_PULLUP			BIT(1)
#define DS2480B_ONE			BIT(4)

/* The speed, in Single Bit, Reset and the search accelerator's commands. */
#define DS2480B_FLEXIBLE		0x04
#define DS2480B_OVERDRIVE		0x08

/* Fields of a configuration command. To read a parameter, put its code in the value field. */
#define DS2480B_PARAMETER		GENMASK(6, 4)
#define DS2480B_VALUE			GENMASK(3, 1)
/*
 * The parameters: pull-down slew rate (PDSRC), strong pull-up duration (SPUD), write-1 low
 * time (W1LT) and data sample offset (DSO). Each is followed by the value that is used.
 */
#define DS2480B_PDSRC			1
#define DS2480B_PDSRC_1370_MV_PER_US	3
#define DS2480B_SPUD			3
#define DS2480B_SPUD_INFINITE		7
#define DS2480B_W1LT			4
#define DS2480B_W1LT_8_US		0
#define DS2480B_DSO			5
#define DS2480B_DSO_8_US		5

/* The lowest two bits of the responses to Reset and Single Bit hold the result. */
#define DS2480B_RESULT			GENMASK(1, 0)
#define DS2480B_RESULT_SHORT		0
#define DS2480B_RESULT_NO_PRESENCE	3
#define DS2480B_RESET_RESPONSE_MASK	0xdc
#define DS2480B_RESET_RESPONSE		0xcc
#define DS2480B_PULLUP_RESPONSE		0xec

#define DS2480B_BAUD			9600
/* A NUL at this rate has no stop bit where the chip expects one, and so resets it. */
#define DS2480B_RESET_BAUD		4800
#define DS2480B_SETTLE_US		10000
/* The timeout of an exchange. It is long because responses pass through a tty work item. */
#define DS2480B_TIMEOUT_MS		250

/*
 * The maximum number of data bytes in an exchange. Each may need an escape character,
 * and the exchange also has a few commands.
 */
#define DS2480B_MAX_BYTES		32
#define DS2480B_MAX_CHARACTERS		(2 * DS2480B_MAX_BYTES + 8)
#define DS2480B_SEARCH_BYTES		16

/* The chip's shortest times at overdrive speed, in ns: the nominal times minus 5%. */
static const struct onewire_timing ds2480b_overdrive = {
	.low_zero = 6650,
	.recovery = 2850,
	.slot = 9500,
	.presence = 7600,
};

/**
 * struct ds2480b - a bridge
 * @serdev: the serial device
 * @ready: the chip has been set up, so @data_mode and @speed describe its state once @tx is
 *	sent
 * @data_mode: the chip is in data mode, not command mode
 * @speed: DS2480B_FLEXIBLE or DS2480B_OVERDRIVE, or 0 before the first operation
 * @shorted: the last reset found a short
 * @tx: the characters of the next exchange
 * @tx_len: the number of characters in @tx
 * @responses: the number of responses that those characters will cause
 * @rx_lock: serialises ds2480b_receive_buf() and ds2480b_expect()
 * @rx: the responses
 * @rx_len: the number of responses received
 * @rx_wanted: the number of responses expected. Any further ones are dropped.
 * @received: completed when all expected responses have arrived
 */
struct ds2480b {
	struct serdev_device *serdev;
	bool ready;
	bool data_mode;
	u8 speed;
	bool shorted;
	u8 tx[DS2480B_MAX_CHARACTERS];
	unsigned int tx_len;
	unsigned int responses;
	/* Protects the members below during an exchange. */
	spinlock_t rx_lock;
	u8 rx[DS2480B_MAX_CHARACTERS];
	unsigned int rx_len;
	unsigned int rx_wanted;
	struct completion received;
};

static fewwire_serdev_count ds2480b_receive_buf(struct serdev_device *serdev, const u8 *data,
						size_t count)
{
	struct ds2480b *chip = serdev_device_get_drvdata(serdev);
	size_t len;

	spin_lock(&chip->rx_lock);
	len = min_t(size_t, count, chip->rx_wanted - chip->rx_len);
	memcpy(chip->rx + chip->rx_len, data, len);
	chip->rx_len += len;
	if (len && chip->rx_len == chip->rx_wanted)
		complete(&chip->received);
	spin_unlock(&chip->rx_lock);

	return count;
}

static const struct serdev_device_ops ds2480b_serdev_ops = {
	.receive_buf = ds2480b_receive_buf,
};

static void ds2480b_expect(struct ds2480b *chip, unsigned int responses)
{
	spin_lock(&chip->rx_lock);
	chip->rx_len = 0;
	chip->rx_wanted = responses;
	reinit_completion(&chip->received);
	spin_unlock(&chip->rx_lock);
}

/* Send the queued characters, and wait until their responses are in chip->rx. */
static int ds2480b_exchange(struct ds2480b *chip)
{
	unsigned long timeout = msecs_to_jiffies(DS2480B_TIMEOUT_MS);
	unsigned int len = chip->tx_len, responses = chip->responses;

	chip->tx_len = 0;
	chip->responses = 0;
	ds2480b_expect(chip, responses);

	if (serdev_device_write_buf(chip->serdev, chip->tx, len) != len ||
	    (responses && !wait_for_completion_timeout(&chip->received, timeout)))
		return -ECOMM;

	return 0;
}

static void ds2480b_queue_command(struct ds2480b *chip, u8 command, unsigned int responses)
{
	if (chip->data_mode)
		chip->tx[chip->tx_len++] = DS2480B_COMMAND_MODE;
	chip->data_mode = false;

	chip->tx[chip->tx_len++] = command;
	chip->responses += responses;
}

static void ds2480b_queue_data(struct ds2480b *chip, u8 byte)
{
	if (!chip->data_mode)
		chip->tx[chip->tx_len++] = DS2480B_DATA_MODE;
	chip->data_mode = true;

	/* A data byte that equals the command to leave data mode is escaped by sending it twice. */
	if (byte == DS2480B_COMMAND_MODE)
		chip->tx[chip->tx_len++] = byte;
	chip->tx[chip->tx_len++] = byte;
	chip->responses++;
}

/*
 * Run an exchange, and check that the chip has not been reset. A chip that has been
 * reset takes data bytes for commands and answers them. So a read of the SPUD parameter
 * is appended, whose response must come at the expected position and show the value
 * that ds2480b_setup() wrote.
 */
static int ds2480b_exchange_checked(struct ds2480b *chip)
{
	unsigned int last = chip->responses;

	ds2480b_queue_command(chip, DS2480B_CONFIGURE | FIELD_PREP(DS2480B_VALUE, DS2480B_SPUD), 1);
	if (ds2480b_exchange(chip) ||
	    chip->rx[last] != FIELD_PREP(DS2480B_VALUE, DS2480B_SPUD_INFINITE))
		return -ECOMM;

	return 0;
}

/* Send one character that has no response, and wait until the chip has acted on it. */
static int ds2480b_send_char(struct ds2480b *chip, unsigned int baud, u8 character)
{
	int ret;

	serdev_device_set_baudrate(chip->serdev, baud);
	ds2480b_queue_command(chip, character, 0);
	ret = ds2480b_exchange(chip);
	serdev_device_wait_until_sent(chip->serdev, msecs_to_jiffies(DS2480B_TIMEOUT_MS));
	fsleep(DS2480B_SETTLE_US);

	return ret;
}

static int ds2480b_configure(struct ds2480b *chip, u8 parameter, u8 value)
{
	u8 setting = FIELD_PREP(DS2480B_PARAMETER, parameter) | FIELD_PREP(DS2480B_VALUE, value);

	ds2480b_queue_command(chip, DS2480B_CONFIGURE | setting, 1);

	if (ds2480b_exchange(chip) || chip->rx[0] != setting)
		return -ECOMM;

	return 0;
}

/*
 * Reset and configure the chip, which also ends any strong pull-up. The chip uses the
 * first Reset command after its own reset only to calibrate its clock.
 *
 * The parameters are for the chip's flexible speed, which gives the 65 us slots with
 * 5 us of recovery that a DS2431 needs. Its standard speed has only 60 us and 3 us.
 */
static int ds2480b_setup(struct ds2480b *chip)
{
	int ret;

	serdev_device_write_flush(chip->serdev);
	chip->ready = false;
	chip->data_mode = false;
	chip->speed = 0;

	ret = ds2480b_send_char(chip, DS2480B_RESET_BAUD, 0);
	if (ret)
		return ret;

	ret = ds2480b_send_char(chip, DS2480B_BAUD, DS2480B_RESET);
	if (ret)
		return ret;

	ret = ds2480b_configure(chip, DS2480B_PDSRC, DS2480B_PDSRC_1370_MV_PER_US);
	if (ret)
		return ret;

	ret = ds2480b_configure(chip, DS2480B_W1LT, DS2480B_W1LT_8_US);
	if (ret)
		return ret;

	ret = ds2480b_configure(chip, DS2480B_DSO, DS2480B_DSO_8_US);
	if (ret)
		return ret;

	ret = ds2480b_configure(chip, DS2480B_SPUD, DS2480B_SPUD_INFINITE);
	if (ret)
		return ret;

	chip->ready = true;

	return 0;
}

static int ds2480b_reset(struct ds2480b *chip)
{
	u8 result;

	ds2480b_queue_command(chip, DS2480B_RESET | chip->speed, 1);
	if (ds2480b_exchange_checked(chip) ||
	    (chip->rx[0] & DS2480B_RESET_RESPONSE_MASK) != DS2480B_RESET_RESPONSE)
		return -ECOMM;

	result = FIELD_GET(DS2480B_RESULT, chip->rx[0]);
	if (result == DS2480B_RESULT_SHORT && !chip->shorted)
		dev_warn_ratelimited(&chip->serdev->dev, "the line is held low\n");
	chip->shorted = result == DS2480B_RESULT_SHORT;
	if (chip->shorted)
		return -EBUSY;

	return result == DS2480B_RESULT_NO_PRESENCE ? -ENXIO : 0;
}

static u8 ds2480b_bit_command(const struct ds2480b *chip, bool bit)
{
	return DS2480B_SINGLE_BIT | chip->speed | (bit ? DS2480B_ONE : 0);
}

/*
 * Return the level that a Single Bit command sampled, or -ECOMM. The response echoes
 * the command, with the level in both of its lowest two bits.
 */
static int ds2480b_bit_result(const struct ds2480b *chip, bool bit, u8 response)
{
	u8 zero = ds2480b_bit_command(chip, bit) & ~DS2480B_RESULT;

	if (response != zero && response != (zero | DS2480B_RESULT))
		return -ECOMM;

	return response != zero;
}

/* Send a slot for each of the lowest @bits of @byte. Returns the sampled bits, or an error. */
static int ds2480b_touch_bits(struct ds2480b *chip, u8 byte, unsigned int bits)
{
	unsigned int i;
	u8 levels = 0;
	int ret;

	for (i = 0; i < bits; i++)
		ds2480b_queue_command(chip, ds2480b_bit_command(chip, byte & BIT(i)), 1);
	ret = ds2480b_exchange_checked(chip);
	if (ret)
		return ret;

	for (i = 0; i < bits; i++) {
		ret = ds2480b_bit_result(chip, byte & BIT(i), chip->rx[i]);
		if (ret < 0)
			return ret;
		levels |= ret << i;
	}

	return levels;
}

static int ds2480b_read(struct ds2480b *chip, struct onewire_op *op)
{
	unsigned int bytes = op->bits / BITS_PER_BYTE, at, len, i;
	int ret;

	for (at = 0; at < bytes; at += len) {
		len = min_t(unsigned int, bytes - at, DS2480B_MAX_BYTES);
		for (i = 0; i < len; i++)
			ds2480b_queue_data(chip, 0xff);
		ret = ds2480b_exchange_checked(chip);
		if (ret)
			return ret;
		memcpy(op->rx + at, chip->rx, len);
	}

	if (op->bits % BITS_PER_BYTE) {
		ret = ds2480b_touch_bits(chip, 0xff, op->bits % BITS_PER_BYTE);
		if (ret < 0)
			return ret;
		op->rx[bytes] = ret;
	}

	return 0;
}

/*
 * Compare the @levels that a write sampled with the bits that were @sent. A 0 that reads as
 * 1 means that the line is stuck high. A 1 that reads as 0 is a fault too, except with
 * ONEWIRE_OP_UNATTENDED, whose users may write 1s in order to read. A negative @levels is
 * an error, and is passed on.
 */
static int ds2480b_check_levels(const struct onewire_op *op, u8 sent, int levels)
{
	if (levels < 0)
		return levels;
	if (levels & ~sent)
		return -EBUSY;

	if (levels != sent && !(op->flags & ONEWIRE_OP_UNATTENDED))
		return -EPROTO;

	return 0;
}

static int ds2480b_write_bytes(struct ds2480b *chip, const struct onewire_op *op, const u8 *tx,
			       unsigned int len)
{
	unsigned int i;
	int ret, err;

	for (i = 0; i < len; i++)
		ds2480b_queue_data(chip, tx[i]);

	/* An exact echo proves that the chip is in data mode, so no further check is needed. */
	ret = ds2480b_exchange(chip);
	if (ret || !memcmp(chip->rx, tx, len))
		return ret;

	for (i = 0; !ret && i < len; i++)
		ret = ds2480b_check_levels(op, tx[i], chip->rx[i]);

	/* The difference is the wire's fault only if the bridge has not been reset. */
	err = ds2480b_exchange_checked(chip);
	if (err)
		return err;

	return ret;
}

/* Write the last bit, and hold the strong pull-up that starts at the end of its slot. */
static int ds2480b_write_with_pullup(struct ds2480b *chip, const struct onewire_op *op, bool bit)
{
	int ret;

	ds2480b_queue_command(chip, ds2480b_bit_command(chip, bit) | DS2480B_PULLUP, 1);
	ret = ds2480b_exchange(chip);
	if (!ret)
		ret = ds2480b_check_levels(op, bit, ds2480b_bit_result(chip, bit, chip->rx[0]));
	if (ret == -ECOMM)
		return ret;
	if (!ret)
		fsleep(op->pullup_us);

	ds2480b_queue_command(chip, DS2480B_END_PULSE, 1);
	if (ds2480b_exchange(chip) || (chip->rx[0] & ~DS2480B_RESULT) != DS2480B_PULLUP_RESPONSE)
		return -ECOMM;

	return ret;
}

static int ds2480b_write(struct ds2480b *chip, const struct onewire_op *op)
{
	bool pullup = op->pullup_us && op->bits;
	/* With a strong pull-up, the last bit is sent separately. */
	unsigned int plain_bits = pullup ? op->bits - 1 : op->bits;
	unsigned int bytes = plain_bits / BITS_PER_BYTE;
	unsigned int bits = plain_bits % BITS_PER_BYTE;
	unsigned int at, len;
	int ret = 0;

	for (at = 0; !ret && at < bytes; at += len) {
		len = min_t(unsigned int, bytes - at, DS2480B_MAX_BYTES);
		ret = ds2480b_write_bytes(chip, op, op->tx + at, len);
	}

	if (!ret && bits)
		ret = ds2480b_check_levels(op, op->tx[bytes] & GENMASK(bits - 1, 0),
					   ds2480b_touch_bits(chip, op->tx[bytes], bits));
	if (!ret && pullup)
		ret = ds2480b_write_with_pullup(chip, op, op->tx[bytes] & BIT(bits));

	return ret;
}

/*
 * Run a search pass on the search accelerator, which exchanges two bits for each ROM
 * bit. The upper is the direction to prefer, and in the response the direction taken.
 * The lower is set in the response if the devices differed, or if no device answered.
 */
static int ds2480b_search(struct ds2480b *chip, struct onewire_op *op)
{
	u8 directions[DS2480B_SEARCH_BYTES] = { };
	unsigned int i;
	u64 pair;
	int ret;

	for (i = 0; i < BITS_PER_TYPE(u64); i++)
		directions[i / 4] |= ((op->path >> i) & 1) << (i % 4 * 2 + 1);

	ds2480b_queue_command(chip, DS2480B_ACCELERATOR_ON | chip->speed, 0);
	for (i = 0; i < sizeof(directions); i++)
		ds2480b_queue_data(chip, directions[i]);
	ds2480b_queue_command(chip, DS2480B_ACCELERATOR_OFF | chip->speed, 0);
	ret = ds2480b_exchange_checked(chip);
	if (ret)
		return ret;

	op->path = 0;
	op->forks = 0;
	for (i = 0; i < BITS_PER_TYPE(u64); i++) {
		pair = chip->rx[i / 4] >> (i % 4 * 2);
		op->path |= ((pair >> 1) & 1) << i;
		op->forks |= (pair & 1) << i;
	}

	/* No device answered at any bit. */
	if (op->path == U64_MAX && op->forks == U64_MAX)
		return -ENXIO;

	/*
	 * Two valid ROMs cannot differ in the last bit alone. A fork there means that the
	 * devices have dropped out of the search, or that the line is held low.
	 */
	return op->forks & BIT_ULL(63) ? -EPROTO : 0;
}

static int ds2480b_run_op(struct ds2480b *chip, struct onewire_op *op)
{
	u8 speed = op->flags & ONEWIRE_OP_OVERDRIVE ? DS2480B_OVERDRIVE : DS2480B_FLEXIBLE;

	if (!onewire_timing_suits(&ds2480b_overdrive, op))
		return -ERANGE;

	/*
	 * Data mode uses the speed of the last command. Accelerator Off sets the speed
	 * without causing any activity on the wire.
	 */
	if (speed != chip->speed && op->type != ONEWIRE_OP_RESET) {
		ds2480b_queue_command(chip, DS2480B_ACCELERATOR_OFF | speed, 0);
		if (ds2480b_exchange(chip))
			return -ECOMM;
	}
	chip->speed = speed;

	switch (op->type) {
	case ONEWIRE_OP_RESET:
		return ds2480b_reset(chip);
	case ONEWIRE_OP_WRITE:
		return ds2480b_write(chip, op);
	case ONEWIRE_OP_READ:
		return ds2480b_read(chip, op);
	case ONEWIRE_OP_SEARCH:
		return ds2480b_search(chip, op);
	}

	return -EINVAL;
}

/*
 * Run an operation, or set the bridge up again after a fault. The devices may have lost
 * power during the fault. So the operation that recovers the bridge fails with -EPROTO,
 * which makes the core select its device from scratch.
 */
static int ds2480b_run(void *priv, struct onewire_op *op)
{
	struct ds2480b *chip = priv;
	int ret;

	if (chip->ready) {
		ret = ds2480b_run_op(chip, op);
		if (ret != -ECOMM)
			return ret;

		dev_warn_ratelimited(&chip->serdev->dev,
				     "the bridge has been reset, or does not answer\n");
	}

	ret = ds2480b_setup(chip);
	if (ret)
		return ret;

	return -EPROTO;
}

static const struct onewire_controller_ops ds2480b_ops = {
	.run = ds2480b_run,
};

static int ds2480b_probe(struct serdev_device *serdev)
{
	struct device *dev = &serdev->dev;
	struct onewire_controller *ctlr;
	struct ds2480b *chip;
	int ret;

	chip = devm_kzalloc(dev, sizeof(*chip), GFP_KERNEL);
	if (!chip)
		return -ENOMEM;

	chip->serdev = serdev;
	spin_lock_init(&chip->rx_lock);
	init_completion(&chip->received);
	serdev_device_set_drvdata(serdev, chip);
	serdev_device_set_client_ops(serdev, &ds2480b_serdev_ops);

	ret = devm_serdev_device_open(dev, serdev);
	if (ret)
		return dev_err_probe(dev, ret, "cannot open the serial port\n");
	serdev_device_set_flow_control(serdev, false);

	ret = ds2480b_setup(chip);
	if (ret)
		return dev_err_probe(dev, ret, "no DS2480B answers here\n");

	ctlr = devm_onewire_controller_add(dev, &ds2480b_ops, chip);
	if (IS_ERR(ctlr))
		return PTR_ERR(ctlr);

	dev_info(dev, "DS2480B as %s\n", dev_name(&ctlr->dev));

	return 0;
}

static const struct of_device_id ds2480b_of_match[] = {
	{ .compatible = "maxim,ds2480b" },
	{ }
};
MODULE_DEVICE_TABLE(of, ds2480b_of_match);

static struct serdev_device_driver ds2480b_driver = {
	.driver = {
		.name = "onewire-ds2480b",
		.of_match_table = ds2480b_of_match,
	},
	.probe = ds2480b_probe,
};
module_serdev_device_driver(ds2480b_driver);

MODULE_DESCRIPTION("DS2480B 1-Wire master");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
