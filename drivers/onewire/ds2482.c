// SPDX-License-Identifier: GPL-2.0-only
/*
 * Controller driver for the DS2482-100, DS2482-800 and DS2484, which are 1-Wire masters
 * on I2C.
 *
 * Any fault of the bridge itself is -ECOMM. The I2C adapter's error codes are not
 * passed on, because the core would take them for faults of the wire.
 */

#include <linux/bitfield.h>
#include <linux/delay.h>
#include <linux/fewwire-compat.h>
#include <linux/fewwire-version.h>
#include <linux/i2c.h>
#include <linux/iopoll.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/onewire.h>

#include "ds2484-port.h"

#define DS2482_TRIPLET			0x78
#define DS2482_SINGLE_BIT		0x87
#define DS2482_READ_BYTE		0x96
#define DS2482_WRITE_BYTE		0xa5
#define DS2482_WIRE_RESET		0xb4
#define DS2482_CHANNEL_SELECT		0xc3
#define DS2484_ADJUST_PORT		0xc3
#define DS2482_WRITE_CONFIG		0xd2
#define DS2482_SET_POINTER		0xe1
#define DS2482_DEVICE_RESET		0xf0

#define DS2482_POINTER_DATA		0xe1
#define DS2482_POINTER_STATUS		0xf0

/* The bit value in the parameter of the Single Bit and Triplet commands. */
#define DS2482_V			BIT(7)

/* Active pull-up, strong pull-up, and overdrive speed. */
#define DS2482_CONFIG_APU		BIT(0)
#define DS2482_CONFIG_SPU		BIT(2)
#define DS2482_CONFIG_1WS		BIT(3)

/*
 * Busy, presence pulse detected, short detected, line level, chip reset, single bit result,
 * a triplet's second bit, and the direction that a triplet took.
 */
#define DS2482_STATUS_1WB		BIT(0)
#define DS2482_STATUS_PPD		BIT(1)
#define DS2482_STATUS_SD		BIT(2)
#define DS2482_STATUS_LL		BIT(3)
#define DS2482_STATUS_RST		BIT(4)
#define DS2482_STATUS_SBR		BIT(5)
#define DS2482_STATUS_TSB		BIT(6)
#define DS2482_STATUS_DIR		BIT(7)

#define DS2482_MAX_CHANNELS		8

/* How long to sleep before polling: a little less than a slot or a reset at standard speed. */
#define DS2482_SLOT_US			60
#define DS2482_RESET_US			1000
#define DS2482_POLL_US			50
#define DS2482_TIMEOUT_US		20000
/* The interval at which the line is checked for a short during a strong pull-up. */
#define DS2482_SHORT_CHECK_US		10000

#define DS2484_PARAMETER		GENMASK(7, 4)
#define DS2484_VALUE			GENMASK(3, 0)

/* The DS2482's shortest times at overdrive speed, in ns. */
static const struct onewire_timing ds2482_overdrive = {
	.low_zero = 7100,
	.recovery = 2800,
	.slot = 9900,
	.presence = 7100,
};

struct ds2482_part {
	const char *name;
	unsigned int channels;
	/* The part has the Adjust 1-Wire Port command. */
	bool adjustable;
};

/**
 * struct ds2482_channel - one wire
 * @chip: the bridge
 * @ctlr: the bus core's structure for the wire
 * @index: the N of the bridge's pin IO<N>
 * @locked: ds2482_begin() has taken the bridge's lock for a transaction on this wire
 * @shorted: the last reset found a short
 */
struct ds2482_channel {
	struct ds2482 *chip;
	struct onewire_controller *ctlr;
	unsigned int index;
	bool locked;
	bool shorted;
};

/**
 * struct ds2482 - a bridge
 * @client: the I2C device
 * @part: the kind of chip
 * @lock: serialises the channels. Taken after a wire's bus_lock.
 * @ready: the chip has been set up, so @config, @selected and @port match its registers
 * @fault_pending: a bit for each channel that has not yet reported the bridge's last fault to
 *	the core
 * @config: the configuration register
 * @selected: the selected channel
 * @port: the value of each of a DS2484's port parameters
 * @channels: the wires
 */
struct ds2482 {
	struct i2c_client *client;
	const struct ds2482_part *part;
	/* Protects the chip and the members below. */
	struct mutex lock;
	bool ready;
	unsigned long fault_pending;
	u8 config;
	unsigned int selected;
	u8 port[DS2484_PARAMETERS];
	struct ds2482_channel channels[DS2482_MAX_CHANNELS];
};

static int ds2482_send(struct ds2482 *chip, u8 command)
{
	return i2c_smbus_write_byte(chip->client, command) ? -ECOMM : 0;
}

static int ds2482_send_param(struct ds2482 *chip, u8 command, u8 parameter)
{
	return i2c_smbus_write_byte_data(chip->client, command, parameter) ? -ECOMM : 0;
}

/* Return the register that the read pointer selects, or -ECOMM. */
static int ds2482_receive(struct ds2482 *chip)
{
	int ret = i2c_smbus_read_byte(chip->client);

	return ret < 0 ? -ECOMM : ret;
}

static int ds2482_expect(struct ds2482 *chip, u8 value)
{
	return ds2482_receive(chip) == value ? 0 : -ECOMM;
}

/*
 * Return the status register, or -ECOMM if it shows that the chip has been reset. The
 * read pointer must select that register, as it does between operations.
 */
static int ds2482_status(struct ds2482 *chip)
{
	int status = ds2482_receive(chip);

	if (status < 0 || status & DS2482_STATUS_RST)
		return -ECOMM;

	return status;
}

/* Point the read pointer at the status register, and check that the chip has not been reset. */
static int ds2482_return_to_status(struct ds2482 *chip)
{
	int ret;

	ret = ds2482_send_param(chip, DS2482_SET_POINTER, DS2482_POINTER_STATUS);
	if (ret)
		return ret;

	ret = ds2482_status(chip);

	return min(ret, 0);
}

/* A configuration or channel byte has the complement of its lower nibble in its upper nibble. */
static u8 ds2482_encode(u8 nibble)
{
	return (nibble ^ 0xf) << 4 | nibble;
}

static int ds2482_write_config(struct ds2482 *chip, u8 config)
{
	int ret;

	chip->config = config;

	ret = ds2482_send_param(chip, DS2482_WRITE_CONFIG, ds2482_encode(config));
	if (ret)
		return ret;

	return ds2482_expect(chip, config);
}

static int ds2482_select(struct ds2482 *chip, unsigned int index)
{
	static const u8 read_back[] = { 0xb8, 0xb1, 0xaa, 0xa3, 0x9c, 0x95, 0x8e, 0x87 };
	int ret;

	chip->selected = index;

	ret = ds2482_send_param(chip, DS2482_CHANNEL_SELECT, ds2482_encode(index));
	if (ret)
		return ret;

	return ds2482_expect(chip, read_back[index]);
}

static int ds2484_adjust(struct ds2482 *chip, enum ds2484_parameter parameter, u8 value)
{
	chip->port[parameter] = value;

	return ds2482_send_param(chip, DS2484_ADJUST_PORT,
				 FIELD_PREP(DS2484_PARAMETER, parameter) |
				 FIELD_PREP(DS2484_VALUE, value));
}

static int ds2484_set_defaults(struct ds2482 *chip)
{
	enum ds2484_parameter parameter;
	int ret;

	for (parameter = DS2484_TRSTL; parameter <= DS2484_TREC0; parameter++) {
		ret = ds2484_adjust(chip, parameter, DS2484_DEFAULT_VALUE);
		if (ret)
			return ret;
	}

	return ds2484_adjust(chip, DS2484_RWPU, DS2484_DEFAULT_VALUE);
}

/* Reset and configure the chip. The reset also ends a strong pull-up or a hung command. */
static int ds2482_setup(struct ds2482 *chip)
{
	int ret;

	chip->ready = false;
	chip->selected = 0;

	ret = ds2482_send(chip, DS2482_DEVICE_RESET);
	if (ret)
		return ret;

	ret = ds2482_receive(chip);
	if (ret < 0 || (ret & ~DS2482_STATUS_LL) != DS2482_STATUS_RST)
		return -ECOMM;

	ret = ds2482_write_config(chip, DS2482_CONFIG_APU);
	if (!ret && chip->part->channels > 1)
		ret = ds2482_select(chip, 0);
	if (!ret && chip->part->adjustable)
		ret = ds2484_set_defaults(chip);
	if (!ret)
		ret = ds2482_return_to_status(chip);
	chip->ready = !ret;

	return ret;
}

/* Set the chip's channel, speed and timing for an operation. */
static int ds2482_prepare(struct ds2482 *chip, unsigned int index, const struct onewire_op *op)
{
	u8 config = DS2482_CONFIG_APU | (op->flags & ONEWIRE_OP_OVERDRIVE ? DS2482_CONFIG_1WS : 0);
	u8 port[DS2484_PARAMETERS];
	bool changed;
	int ret, i;

	memcpy(port, chip->port, sizeof(port));
	if (chip->part->adjustable) {
		ret = ds2484_port_for(op, port);
		if (ret)
			return ret;
	} else if (!onewire_timing_suits(&ds2482_overdrive, op)) {
		return -ERANGE;
	}

	/*
	 * Check for a chip reset first. Such a reset selects channel 0, and writing the
	 * configuration would clear the RST bit that reveals it.
	 */
	ret = ds2482_status(chip);
	if (ret < 0)
		return ret;

	changed = config != chip->config || index != chip->selected ||
		  memcmp(port, chip->port, sizeof(port));
	if (!changed)
		return 0;

	if (config != chip->config) {
		ret = ds2482_write_config(chip, config);
		if (ret)
			return ret;
	}

	if (chip->part->channels > 1) {
		ret = ds2482_select(chip, index);
		if (ret)
			return ret;
	}

	for (i = 0; i < DS2484_PARAMETERS; i++) {
		if (port[i] == chip->port[i])
			continue;

		ret = ds2484_adjust(chip, i, port[i]);
		if (ret)
			return ret;
	}

	return ds2482_return_to_status(chip);
}

/* Wait for a command that takes about @us at standard speed. Returns the status, or an error. */
static int ds2482_wait(struct ds2482 *chip, unsigned int us)
{
	int status;

	if (!(chip->config & DS2482_CONFIG_1WS))
		usleep_range(us, us + DS2482_POLL_US);

	if (read_poll_timeout(ds2482_status, status, status < 0 || !(status & DS2482_STATUS_1WB),
			      DS2482_POLL_US, DS2482_TIMEOUT_US, false, chip))
		return -ECOMM;

	/*
	 * The chip samples the line level (LL) before it sends the busy bit (1WB), so a low
	 * level may date from the last slot. Read it again.
	 */
	if (status >= 0 && !(status & DS2482_STATUS_LL))
		status = ds2482_status(chip);

	return status;
}

/* Wait for @slots slots. Returns the status, or -EPROTO if the line is still low after them. */
static int ds2482_wait_slots(struct ds2482 *chip, unsigned int slots)
{
	int status = ds2482_wait(chip, slots * DS2482_SLOT_US);

	if (status < 0)
		return status;
	if (!(status & DS2482_STATUS_LL))
		return -EPROTO;

	return status;
}

static int ds2482_reset(struct ds2482_channel *channel)
{
	struct ds2482 *chip = channel->chip;
	int ret, status;

	ret = ds2482_send(chip, DS2482_WIRE_RESET);
	if (ret)
		return ret;

	status = ds2482_wait(chip, DS2482_RESET_US);
	if (status < 0)
		return status;

	if (status & DS2482_STATUS_SD && !channel->shorted)
		dev_warn_ratelimited(&chip->client->dev, "the line of channel %u is held low\n",
				     channel->index);
	channel->shorted = status & DS2482_STATUS_SD;
	if (channel->shorted)
		return -EBUSY;
	if (!(status & DS2482_STATUS_LL))
		return -EPROTO;

	return status & DS2482_STATUS_PPD ? 0 : -ENXIO;
}

/* Send one slot. Returns the level that the chip sampled in it, or an error. */
static int ds2482_touch_bit(struct ds2482 *chip, bool bit)
{
	int ret, status;

	ret = ds2482_send_param(chip, DS2482_SINGLE_BIT, bit ? DS2482_V : 0);
	if (ret)
		return ret;

	status = ds2482_wait_slots(chip, 1);
	if (status < 0)
		return status;

	return status & DS2482_STATUS_SBR ? 1 : 0;
}

static int ds2482_read_byte(struct ds2482 *chip)
{
	int byte, ret;

	ret = ds2482_send(chip, DS2482_READ_BYTE);
	if (ret)
		return ret;

	ret = ds2482_wait_slots(chip, BITS_PER_BYTE);
	if (ret < 0)
		return ret;

	ret = ds2482_send_param(chip, DS2482_SET_POINTER, DS2482_POINTER_DATA);
	if (ret)
		return ret;

	byte = ds2482_receive(chip);
	if (byte < 0)
		return byte;

	ret = ds2482_return_to_status(chip);
	if (ret)
		return ret;

	return byte;
}

static int ds2482_read(struct ds2482 *chip, struct onewire_op *op)
{
	unsigned int bytes = op->bits / BITS_PER_BYTE, i;
	int ret;

	for (i = 0; i < bytes; i++) {
		ret = ds2482_read_byte(chip);
		if (ret < 0)
			return ret;
		op->rx[i] = ret;
	}

	for (i = 0; i < op->bits % BITS_PER_BYTE; i++) {
		ret = ds2482_touch_bit(chip, true);
		if (ret < 0)
			return ret;
		if (!i)
			op->rx[bytes] = 0;
		op->rx[bytes] |= ret << i;
	}

	return 0;
}

/* Write @slots bits of the operation, either 1 or 8, starting at bit @at. */
static int ds2482_write_slots(struct ds2482 *chip, const struct onewire_op *op, unsigned int at,
			      unsigned int slots)
{
	u8 byte = op->tx[at / BITS_PER_BYTE];
	bool bit = byte & BIT(at % BITS_PER_BYTE);
	int ret;

	if (slots == 1) {
		ret = ds2482_touch_bit(chip, bit);
		/* A 1 must read back as 1, unless the caller may be writing 1s to read. */
		if (!ret && bit && !(op->flags & ONEWIRE_OP_UNATTENDED))
			return -EPROTO;
	} else {
		ret = ds2482_send_param(chip, DS2482_WRITE_BYTE, byte);
		if (!ret)
			ret = ds2482_wait_slots(chip, slots);
	}

	return min(ret, 0);
}

/* Wait for @pullup_us while the strong pull-up is on. Returns -EBUSY early on a short. */
static int ds2482_hold_pullup(struct ds2482 *chip, u32 pullup_us)
{
	ktime_t until = ktime_add_us(ktime_get(), pullup_us);
	s64 us = pullup_us;
	int status;

	do {
		us = min_t(s64, us, DS2482_SHORT_CHECK_US);
		usleep_range(us, us + DS2482_POLL_US);
		status = ds2482_status(chip);
		if (status < 0)
			return status;
		if (!(status & DS2482_STATUS_LL))
			return -EBUSY;
		us = ktime_us_delta(until, ktime_get());
	} while (us > 0);

	return 0;
}

/* Write the operation's last slots, with the strong pull-up armed to start after them. */
static int ds2482_write_with_pullup(struct ds2482 *chip, const struct onewire_op *op,
				    unsigned int at, unsigned int slots)
{
	u8 config = chip->config;
	int ret, err;

	ret = ds2482_write_config(chip, config | DS2482_CONFIG_SPU);
	if (!ret)
		ret = ds2482_write_slots(chip, op, at, slots);
	if (!ret)
		ret = ds2482_hold_pullup(chip, op->pullup_us);
	if (ret == -ECOMM)
		return ret;

	/* End the pull-up, also after a fault of the wire. */
	err = ds2482_write_config(chip, config);
	if (err)
		return err;

	err = ds2482_return_to_status(chip);
	if (err)
		return err;

	return ret;
}

/*
 * The Write Byte command does not report the levels that were on the line. Single Bit does,
 * but takes about four times as long, so it is used only for a partial byte, and if the
 * caller asks for a check for glitches (ONEWIRE_OP_WATCH).
 */
static int ds2482_write(struct ds2482 *chip, const struct onewire_op *op)
{
	unsigned int at, slots;
	int ret = 0;

	for (at = 0; !ret && at < op->bits; at += slots) {
		if (op->flags & ONEWIRE_OP_WATCH || op->bits < round_up(at + 1, BITS_PER_BYTE))
			slots = 1;
		else
			slots = BITS_PER_BYTE;

		if (op->pullup_us && at + slots == op->bits)
			ret = ds2482_write_with_pullup(chip, op, at, slots);
		else
			ret = ds2482_write_slots(chip, op, at, slots);
	}

	return ret;
}

static int ds2482_search(struct ds2482 *chip, struct onewire_op *op)
{
	u64 bit;
	int ret, status;

	op->forks = 0;

	for (bit = 1; bit; bit <<= 1) {
		ret = ds2482_send_param(chip, DS2482_TRIPLET, op->path & bit ? DS2482_V : 0);
		if (ret)
			return ret;

		status = ds2482_wait_slots(chip, 3);
		if (status < 0)
			return status;
		if (status & DS2482_STATUS_SBR && status & DS2482_STATUS_TSB)
			return bit == 1 ? -ENXIO : -EPROTO;

		if (!(status & (DS2482_STATUS_SBR | DS2482_STATUS_TSB)))
			op->forks |= bit;
		if (status & DS2482_STATUS_DIR)
			op->path |= bit;
		else
			op->path &= ~bit;
	}

	return 0;
}

static int ds2482_run_op(struct ds2482_channel *channel, struct onewire_op *op)
{
	switch (op->type) {
	case ONEWIRE_OP_RESET:
		return ds2482_reset(channel);
	case ONEWIRE_OP_WRITE:
		return ds2482_write(channel->chip, op);
	case ONEWIRE_OP_READ:
		return ds2482_read(channel->chip, op);
	case ONEWIRE_OP_SEARCH:
		return ds2482_search(channel->chip, op);
	}

	return -EINVAL;
}

/*
 * Run an operation, or set the bridge up again after a fault. The devices may have lost
 * power during the fault. So once the bridge works again, one operation on each channel
 * fails with -EPROTO, which makes the core select its device from scratch.
 */
static int ds2482_run_locked(struct ds2482_channel *channel, struct onewire_op *op)
{
	struct ds2482 *chip = channel->chip;
	int ret;

	if (chip->ready && !(chip->fault_pending & BIT(channel->index))) {
		ret = ds2482_prepare(chip, channel->index, op);
		if (!ret)
			ret = ds2482_run_op(channel, op);
		if (ret != -ECOMM)
			return ret;

		dev_warn_ratelimited(&chip->client->dev,
				     "the bridge has been reset, or does not answer\n");
		chip->ready = false;
		chip->fault_pending = GENMASK(DS2482_MAX_CHANNELS - 1, 0);
	}

	if (!chip->ready && ds2482_setup(chip))
		return -ECOMM;
	chip->fault_pending &= ~BIT(channel->index);

	return -EPROTO;
}

static int ds2482_run(void *priv, struct onewire_op *op)
{
	struct ds2482_channel *channel = priv;

	if (channel->locked)
		return ds2482_run_locked(channel, op);

	guard(mutex)(&channel->chip->lock);

	return ds2482_run_locked(channel, op);
}

static void ds2482_begin(void *priv)
{
	struct ds2482_channel *channel = priv;

	mutex_lock(&channel->chip->lock);
	channel->locked = true;
}

static void ds2482_end(void *priv)
{
	struct ds2482_channel *channel = priv;

	channel->locked = false;
	mutex_unlock(&channel->chip->lock);
}

static const struct onewire_controller_ops ds2482_ops = {
	.run = ds2482_run,
	.begin = ds2482_begin,
	.end = ds2482_end,
};

static void ds2482_remove_link(void *data)
{
	struct ds2482_channel *channel = data;
	char name[sizeof("channel-4294967295")];

	snprintf(name, sizeof(name), "channel-%u", channel->index);
	sysfs_remove_link(&channel->chip->client->dev.kobj, name);
}

static int ds2482_add_channel(struct ds2482 *chip, unsigned int index)
{
	struct ds2482_channel *channel = &chip->channels[index];
	struct device *dev = &chip->client->dev;
	char name[sizeof("channel-4294967295")];
	int ret;

	channel->chip = chip;
	channel->index = index;
	channel->ctlr = devm_onewire_controller_add(dev, &ds2482_ops, channel);
	if (IS_ERR(channel->ctlr))
		return PTR_ERR(channel->ctlr);

	snprintf(name, sizeof(name), "channel-%u", index);
	ret = sysfs_create_link(&dev->kobj, &channel->ctlr->dev.kobj, name);
	if (ret)
		return ret;

	return devm_add_action_or_reset(dev, ds2482_remove_link, channel);
}

static int ds2482_probe(struct i2c_client *client)
{
	struct device *dev = &client->dev;
	struct ds2482 *chip;
	unsigned int i;
	int ret;

	if (!i2c_check_functionality(client->adapter,
				     I2C_FUNC_SMBUS_BYTE | I2C_FUNC_SMBUS_WRITE_BYTE_DATA))
		return dev_err_probe(dev, -EOPNOTSUPP, "the adapter cannot send single bytes\n");

	chip = devm_kzalloc(dev, sizeof(*chip), GFP_KERNEL);
	if (!chip)
		return -ENOMEM;

	chip->client = client;
	chip->part = i2c_get_match_data(client);
	if (!chip->part)
		return -ENODEV;
	mutex_init(&chip->lock);

	ret = ds2482_setup(chip);
	if (ret)
		return dev_err_probe(dev, ret, "no %s answers here\n", chip->part->name);

	for (i = 0; i < chip->part->channels; i++) {
		ret = ds2482_add_channel(chip, i);
		if (ret)
			return ret;
	}

	dev_info(dev, "%s, with channel 0 as %s\n", chip->part->name,
		 dev_name(&chip->channels[0].ctlr->dev));

	return 0;
}

static const struct ds2482_part ds2482_100 = {
	.name = "DS2482-100",
	.channels = 1,
};

static const struct ds2482_part ds2482_800 = {
	.name = "DS2482-800",
	.channels = DS2482_MAX_CHANNELS,
};

static const struct ds2482_part ds2484 = {
	.name = "DS2484",
	.channels = 1,
	.adjustable = true,
};

/* "ds2482" and "ds2484" are left to the w1 core's driver, which matches any vendor prefix. */
static const struct i2c_device_id ds2482_ids[] = {
	{ .name = "ds2482-100", .driver_data = (kernel_ulong_t)&ds2482_100 },
	{ .name = "ds2482-800", .driver_data = (kernel_ulong_t)&ds2482_800 },
	{ .name = "ds2484-onewire", .driver_data = (kernel_ulong_t)&ds2484 },
	{ }
};
MODULE_DEVICE_TABLE(i2c, ds2482_ids);

static const struct of_device_id ds2482_of_match[] = {
	{ .compatible = "maxim,ds2482-100", .data = &ds2482_100 },
	{ .compatible = "maxim,ds2482-800", .data = &ds2482_800 },
	{ .compatible = "maxim,ds2484-onewire", .data = &ds2484 },
	{ }
};
MODULE_DEVICE_TABLE(of, ds2482_of_match);

static struct i2c_driver ds2482_driver = {
	.driver = {
		.name = "onewire-ds2482",
		.of_match_table = ds2482_of_match,
	},
	.fewwire_i2c_probe = ds2482_probe,
	.id_table = ds2482_ids,
};
module_i2c_driver(ds2482_driver);

MODULE_DESCRIPTION("DS2482-100, DS2482-800 and DS2484 1-Wire masters");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
