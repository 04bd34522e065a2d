// SPDX-License-Identifier: GPL-2.0-only
/*
 * Driver for the DS28E17, a 1-Wire device that is an I2C master.
 *
 * A packet consists of a command, its arguments and a CRC-16. While the chip is busy on
 * the I2C bus, it answers read slots with ones. It then sends a zero bit, its status
 * and any data. These facts come from the kernel's w1_ds28e17 driver, not from a data
 * sheet.
 */

#include <linux/crc16.h>
#include <linux/fewwire-version.h>
#include <linux/i2c.h>
#include <linux/ktime.h>
#include <linux/minmax.h>
#include <linux/module.h>
#include <linux/onewire.h>
#include <linux/sched.h>
#include <linux/string.h>

#define DS28E17_WRITE_READ_STOP		0x2d
#define DS28E17_WRITE_STOP		0x4b
#define DS28E17_WRITE			0x5a
#define DS28E17_WRITE_MORE		0x69
#define DS28E17_WRITE_MORE_STOP		0x78
#define DS28E17_READ_STOP		0x87
#define DS28E17_WRITE_CONFIG		0xd2
#define DS28E17_READ_CONFIG		0xe1

#define DS28E17_STATUS_CRC		BIT(0)
#define DS28E17_STATUS_ADDRESS		BIT(1)
#define DS28E17_STATUS_START		BIT(3)
#define DS28E17_STATUS_KNOWN		(DS28E17_STATUS_CRC | DS28E17_STATUS_ADDRESS | \
					 DS28E17_STATUS_START)

#define DS28E17_MAX_READ		255
/* The data that fits in a 1-Wire message beside the command, the address and two lengths. */
#define DS28E17_MAX_WRITE		(ONEWIRE_MAX_LEN - 4)
/* The longest packet takes under 50 ms. The rest of the timeout allows for clock stretching. */
#define DS28E17_TIMEOUT_MS		500
#define DS28E17_CONFIG_TRIES		4

/* The I2C clock rates in Hz, indexed by the configuration byte. */
static const u32 ds28e17_rates[] = { 100000, 400000, 900000 };

/**
 * struct ds28e17 - a bridge
 * @odev: the 1-Wire device
 * @adapter: the I2C adapter
 * @config: the value that the chip's configuration byte should have
 * @packet: the current packet, without its CRC
 *
 * @config and @packet change only under onewire_bus_lock().
 */
struct ds28e17 {
	struct onewire_device *odev;
	struct i2c_adapter adapter;
	u8 config;
	u8 packet[ONEWIRE_MAX_LEN];
};

/*
 * Run a 1-Wire transaction. An absent bridge is reported as -ENOLINK, because an I2C
 * client driver would take -ENXIO to mean that its own chip is absent.
 */
static int ds28e17_transfer(struct ds28e17 *bridge, const u8 *tx, size_t tx_len, u8 *rx,
			    size_t rx_len)
{
	struct onewire_message msg = {
		.tx = tx,
		.tx_len = tx_len,
		.rx = rx,
		.rx_len = rx_len,
		.flags = ONEWIRE_REPEATABLE | ONEWIRE_WATCH,
	};
	int ret = onewire_transfer_locked(bridge->odev, &msg);

	return ret == -ENXIO ? -ENOLINK : ret;
}

/*
 * Read @bits more slots of the current transaction, watching for glitches. That is the
 * only protection, since the chip's responses have no CRC and an I2C read cannot be
 * repeated.
 */
static int ds28e17_receive(struct ds28e17 *bridge, u8 *rx, unsigned int bits)
{
	struct onewire_op op = {
		.type = ONEWIRE_OP_READ,
		.flags = ONEWIRE_OP_WATCH,
		.bits = bits,
		.rx = rx,
	};

	return onewire_run_op_locked(bridge->odev->controller, &op);
}

/* Return -ENOLINK if the chip is absent, or if its configuration is not bridge->config. */
static int ds28e17_check_config(struct ds28e17 *bridge)
{
	u8 command = DS28E17_READ_CONFIG, config;
	int ret;

	ret = ds28e17_transfer(bridge, &command, 1, &config, 1);
	if (ret)
		return ret;

	return config == bridge->config ? 0 : -ENOLINK;
}

/*
 * Make sure that the chip has the configured clock rate. After a power loss it runs at
 * 400 kHz, and does not answer Resume.
 */
static int ds28e17_configure(struct ds28e17 *bridge)
{
	struct onewire_op reset = { .type = ONEWIRE_OP_RESET };
	u8 tx[] = { DS28E17_WRITE_CONFIG, bridge->config };
	int ret = ds28e17_check_config(bridge);
	unsigned int tries;

	for (tries = 0; ret == -ENOLINK && tries < DS28E17_CONFIG_TRIES; tries++) {
		/* Whatever its result, this reset makes the core use Match ROM and not Resume. */
		onewire_run_op_locked(bridge->odev->controller, &reset);
		ret = ds28e17_transfer(bridge, tx, sizeof(tx), NULL, 0);
		if (!ret)
			ret = ds28e17_check_config(bridge);
	}

	return ret;
}

/*
 * Poll until the chip sends the zero bit that ends its busy state. The loop does not
 * sleep: a glitch during a pause could consume that bit unnoticed, and shift all later
 * data.
 */
static int ds28e17_wait_ready(struct ds28e17 *bridge)
{
	ktime_t deadline = ktime_add_ms(ktime_get(), DS28E17_TIMEOUT_MS);
	bool expired;
	u8 busy;
	int ret;

	do {
		cond_resched();
		expired = ktime_after(ktime_get(), deadline);
		ret = ds28e17_receive(bridge, &busy, 1);
		if (ret || !(busy & 1))
			return ret;
	} while (!expired);

	/* An absent chip also reads as busy, so check for that before reporting a timeout. */
	ret = ds28e17_check_config(bridge);
	if (ret)
		return ret;

	return -ETIMEDOUT;
}

static int ds28e17_status_error(u8 status, u8 write_status)
{
	if (status & ~DS28E17_STATUS_KNOWN)
		return -EPROTO;
	if (status & DS28E17_STATUS_CRC)
		return -EBADMSG;
	if (status & DS28E17_STATUS_START)
		return -EAGAIN;
	if (status & DS28E17_STATUS_ADDRESS)
		return -ENXIO;

	return write_status ? -EIO : 0;
}

/* Send the first @len bytes of bridge->packet, and receive the data for @read unless it is NULL. */
static int ds28e17_run_packet(struct ds28e17 *bridge, size_t len, struct i2c_msg *read)
{
	__le16 crc = cpu_to_le16(~crc16(0, bridge->packet, len));
	struct onewire_op send_crc = {
		.type = ONEWIRE_OP_WRITE,
		.flags = ONEWIRE_OP_WATCH,
		.bits = 16,
		.tx = (u8 *)&crc,
	};
	bool writes = bridge->packet[0] != DS28E17_READ_STOP;
	u8 status[2] = { };
	int ret;

	/* The chip acts on a packet only after its CRC, so the part before it may be retried. */
	ret = ds28e17_transfer(bridge, bridge->packet, len, NULL, 0);
	if (ret)
		return ret;

	ret = onewire_run_op_locked(bridge->odev->controller, &send_crc);
	if (ret)
		return ret;

	ret = ds28e17_wait_ready(bridge);
	if (ret)
		return ret;

	/* A packet that writes has a second status byte. */
	ret = ds28e17_receive(bridge, status, writes ? 16 : 8);
	if (ret)
		return ret;

	ret = ds28e17_status_error(status[0], status[1]);
	if (ret || !read)
		return ret;

	ret = ds28e17_receive(bridge, read->buf, read->len * BITS_PER_BYTE);
	if (ret)
		return ret;

	/* A chip that is unplugged during the data reads as ones, so check that it is present. */
	return ds28e17_check_config(bridge);
}

/* Build a packet that writes @len bytes of @msg from @offset. Returns the packet's length. */
static size_t ds28e17_pack(struct ds28e17 *bridge, u8 command, const struct i2c_msg *msg,
			   size_t offset, size_t len)
{
	u8 *next = bridge->packet;

	*next++ = command;
	if (!offset)
		*next++ = i2c_8bit_addr_from_msg(msg);
	*next++ = len;
	memcpy(next, msg->buf + offset, len);

	return next + len - bridge->packet;
}

static int ds28e17_write(struct ds28e17 *bridge, const struct i2c_msg *msg, bool stop)
{
	size_t offset, len;
	u8 command;
	int ret;

	for (offset = 0; offset < msg->len; offset += len) {
		len = min_t(size_t, msg->len - offset, DS28E17_MAX_WRITE);
		if (stop && offset + len == msg->len)
			command = offset ? DS28E17_WRITE_MORE_STOP : DS28E17_WRITE_STOP;
		else
			command = offset ? DS28E17_WRITE_MORE : DS28E17_WRITE;

		ret = ds28e17_run_packet(bridge, ds28e17_pack(bridge, command, msg, offset, len),
					 NULL);
		if (ret)
			return ret;
	}

	return 0;
}

static int ds28e17_read(struct ds28e17 *bridge, struct i2c_msg *msg)
{
	bridge->packet[0] = DS28E17_READ_STOP;
	bridge->packet[1] = i2c_8bit_addr_from_msg(msg);
	bridge->packet[2] = msg->len;

	return ds28e17_run_packet(bridge, 3, msg);
}

static bool ds28e17_can_combine(const struct i2c_msg *write, const struct i2c_msg *read)
{
	return !(write->flags & I2C_M_RD) && read->flags & I2C_M_RD && write->addr == read->addr &&
	       write->len <= DS28E17_MAX_WRITE;
}

static int ds28e17_write_read(struct ds28e17 *bridge, const struct i2c_msg *write,
			      struct i2c_msg *read)
{
	size_t len = ds28e17_pack(bridge, DS28E17_WRITE_READ_STOP, write, 0, write->len);

	bridge->packet[len] = read->len;

	return ds28e17_run_packet(bridge, len + 1, read);
}

static int ds28e17_xfer(struct i2c_adapter *adapter, struct i2c_msg *msgs, int count)
{
	struct ds28e17 *bridge = i2c_get_adapdata(adapter);
	int i, ret;

	for (i = 0; i < count; i++) {
		if (msgs[i].flags & ~(I2C_M_RD | I2C_M_DMA_SAFE))
			return -EOPNOTSUPP;
		if (msgs[i].addr > 0x7f)
			return -EINVAL;
	}

	onewire_bus_lock(bridge->odev->controller);
	ret = ds28e17_configure(bridge);

	for (i = 0; !ret && i < count; i++) {
		if (i + 1 < count && ds28e17_can_combine(&msgs[i], &msgs[i + 1])) {
			ret = ds28e17_write_read(bridge, &msgs[i], &msgs[i + 1]);
			i++;
		} else if (msgs[i].flags & I2C_M_RD) {
			ret = ds28e17_read(bridge, &msgs[i]);
		} else {
			ret = ds28e17_write(bridge, &msgs[i], i + 1 == count);
		}
	}
	onewire_bus_unlock(bridge->odev->controller);
	if (ret)
		return ret;

	return count;
}

static u32 ds28e17_functionality(struct i2c_adapter *adapter)
{
	return I2C_FUNC_I2C | (I2C_FUNC_SMBUS_EMUL & ~I2C_FUNC_SMBUS_QUICK);
}

static const struct i2c_algorithm ds28e17_algorithm = {
	.master_xfer = ds28e17_xfer,
	.functionality = ds28e17_functionality,
};

static const struct i2c_adapter_quirks ds28e17_quirks = {
	.flags = I2C_AQ_NO_ZERO_LEN,
	.max_read_len = DS28E17_MAX_READ,
};

static ssize_t clock_frequency_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct ds28e17 *bridge = dev_get_drvdata(dev);

	return sysfs_emit(buf, "%u\n", ds28e17_rates[READ_ONCE(bridge->config)]);
}

/* The new rate is written to the chip before the next transfer. */
static ssize_t clock_frequency_store(struct device *dev, struct device_attribute *attr,
				     const char *buf, size_t count)
{
	struct ds28e17 *bridge = dev_get_drvdata(dev);
	unsigned int config;
	u32 rate;
	int ret;

	ret = kstrtou32(buf, 10, &rate);
	if (ret)
		return ret;

	for (config = 0; config < ARRAY_SIZE(ds28e17_rates); config++)
		if (ds28e17_rates[config] == rate)
			break;
	if (config == ARRAY_SIZE(ds28e17_rates))
		return -EINVAL;

	onewire_bus_lock(bridge->odev->controller);
	WRITE_ONCE(bridge->config, config);
	onewire_bus_unlock(bridge->odev->controller);

	return count;
}
static DEVICE_ATTR_RW(clock_frequency);

static struct attribute *ds28e17_attrs[] = {
	&dev_attr_clock_frequency.attr,
	NULL
};
ATTRIBUTE_GROUPS(ds28e17);

static int ds28e17_probe(struct onewire_device *odev)
{
	struct device *dev = &odev->dev;
	struct i2c_adapter *adapter;
	struct ds28e17 *bridge;
	int ret;

	bridge = devm_kzalloc(dev, sizeof(*bridge), GFP_KERNEL);
	if (!bridge)
		return -ENOMEM;

	bridge->odev = odev;
	dev_set_drvdata(dev, bridge);

	adapter = &bridge->adapter;
	adapter->owner = THIS_MODULE;
	adapter->algo = &ds28e17_algorithm;
	adapter->quirks = &ds28e17_quirks;
	adapter->dev.parent = dev;
	device_set_node(&adapter->dev, dev_fwnode(dev));
	snprintf(adapter->name, sizeof(adapter->name), "DS28E17 %s", dev_name(dev));
	i2c_set_adapdata(adapter, bridge);

	ret = devm_i2c_add_adapter(dev, adapter);
	if (ret)
		return ret;

	dev_info(dev, "I2C bus %s\n", dev_name(&adapter->dev));

	return 0;
}

static const struct onewire_device_id ds28e17_ids[] = {
	{ .family = 0x19, .abilities = ONEWIRE_CAN_RESUME },
	{ }
};
MODULE_ALIAS("onewire:19");

static struct onewire_driver ds28e17_driver = {
	.driver.name = "onewire-ds28e17",
	.driver.dev_groups = ds28e17_groups,
	.id_table = ds28e17_ids,
	.probe = ds28e17_probe,
};
module_onewire_driver(ds28e17_driver);

MODULE_DESCRIPTION("DS28E17 1-Wire to I2C bridge");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
