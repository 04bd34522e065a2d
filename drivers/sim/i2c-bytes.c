// SPDX-License-Identifier: GPL-2.0-only
/*
 * Simulates the I2C controller of an SoC, for chips that exchange whole bytes (see target.h).
 * An event transfers each byte at its time, while the caller sleeps.
 */

#include <linux/fewwire-compat.h>
#include <linux/i2c.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/property.h>
#include <linux/sched.h>

#include "board.h"
#include "target.h"

#define SIM_I2C_CHIPS		8
/* A byte and its acknowledge bit. */
#define SIM_I2C_BYTE_BITS	9
#define SIM_I2C_HZ_MIN		1000

struct sim_i2c_bytes {
	struct i2c_adapter adapter;
	struct sim_device *chips[SIM_I2C_CHIPS];
	unsigned int chip_count;
	u32 bit_ns;
	struct sim_event event;

	struct i2c_msg *msg;
	struct i2c_msg *end;
	/* The chip that @msg addresses, and the number of bytes done, including the address. */
	struct sim_device *chip;
	unsigned int done;
	int error;
};

static struct sim_device *sim_i2c_bytes_find(struct sim_i2c_bytes *host, u16 address)
{
	unsigned int i;

	for (i = 0; i < host->chip_count; i++) {
		struct sim_i2c_target *target = host->chips[i]->state;

		if (host->chips[i]->plugged && target->address == address)
			return host->chips[i];
	}

	return NULL;
}

/*
 * Called at the end of each byte. In a read, the chip is asked for each byte when the previous
 * byte ends.
 */
static void sim_i2c_bytes_step(struct sim_event *event, s64 now)
{
	struct sim_i2c_bytes *host = container_of(event, struct sim_i2c_bytes, event);
	struct i2c_msg *msg = host->msg;
	struct sim_i2c_target *target;
	bool plugged;

	if (!host->done)
		host->chip = sim_i2c_bytes_find(host, msg->addr);
	if (!host->chip) {
		host->error = -ENXIO;
		return;
	}

	target = host->chip->state;
	plugged = host->chip->plugged;
	if (!host->done)
		target->start(target, now);

	if (msg->flags & I2C_M_RD) {
		if (host->done < msg->len)
			msg->buf[host->done] = plugged ? target->read(target, now) : 0xff;
	} else if (host->done) {
		if (!plugged || !target->write(target, now, msg->buf[host->done - 1])) {
			host->error = -EREMOTEIO;
			return;
		}
	}

	if (host->done++ == msg->len) {
		host->done = 0;
		host->msg++;
	}
	if (host->msg != host->end)
		sim_schedule(event, now + SIM_I2C_BYTE_BITS * host->bit_ns);
}

static int sim_i2c_bytes_transfer(struct i2c_adapter *adapter, struct i2c_msg *msgs, int count)
{
	struct sim_i2c_bytes *host = i2c_get_adapdata(adapter);
	struct sim_board *board = host->event.board;
	/* The start and stop conditions take about a bit each. */
	s64 bits = 2, end;
	unsigned long flags;
	int i;

	for (i = 0; i < count; i++) {
		if (msgs[i].flags & ~(I2C_M_RD | I2C_M_DMA_SAFE))
			return -EOPNOTSUPP;
		bits += SIM_I2C_BYTE_BITS * (1 + msgs[i].len);
	}

	flags = sim_enter(board);
	host->msg = msgs;
	host->end = msgs + count;
	host->done = 0;
	host->error = 0;
	end = board->now + bits * host->bit_ns;
	sim_schedule(&host->event, board->now + SIM_I2C_BYTE_BITS * host->bit_ns);
	sim_leave(board, flags);

	sim_sleep_until(board, end, TASK_UNINTERRUPTIBLE);
	/* Advance the board, so that the remaining events run. */
	sim_leave(board, sim_enter(board));
	if (host->error)
		return host->error;

	return count;
}

static u32 sim_i2c_bytes_functionality(struct i2c_adapter *adapter)
{
	return I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL;
}

static const struct i2c_algorithm sim_i2c_bytes_algorithm = {
	.master_xfer = sim_i2c_bytes_transfer,
	.functionality = sim_i2c_bytes_functionality,
};

static int sim_i2c_bytes_probe(struct platform_device *pdev)
{
	u32 number, hz = I2C_MAX_FAST_MODE_FREQ;
	struct device *dev = &pdev->dev;
	struct sim_i2c_bytes *host;
	struct sim_device *chip;
	bool plugged = false;
	u64 nets = 0;

	host = devm_kzalloc(dev, sizeof(*host), GFP_KERNEL);
	if (!host)
		return -ENOMEM;

	while (host->chip_count < SIM_I2C_CHIPS) {
		chip = sim_target_get(dev, host->chip_count, SIM_I2C_TARGET);
		if (chip == ERR_PTR(-ENOENT))
			break;
		if (IS_ERR(chip))
			return dev_err_probe(dev, PTR_ERR(chip), "cannot get its chips\n");

		host->chips[host->chip_count++] = chip;
		plugged |= READ_ONCE(chip->plugged);
		nets |= chip->nets;
	}
	/* A test selects among the device tree's controllers by plugging in a chip. */
	if (!plugged)
		return -ENODEV;

	device_property_read_u32(dev, "clock-frequency", &hz);
	if (hz < SIM_I2C_HZ_MIN || hz > I2C_MAX_FAST_MODE_FREQ ||
	    device_property_read_u32(dev, "bus-number", &number))
		return dev_err_probe(dev, -EINVAL, "bad clock-frequency or bus-number\n");

	host->bit_ns = (u32)NSEC_PER_SEC / hz;
	sim_net_event_init(&host->event, host->chips[0]->pins[0]->net, sim_i2c_bytes_step);
	host->event.nets = nets;

	host->adapter.owner = THIS_MODULE;
	host->adapter.algo = &sim_i2c_bytes_algorithm;
	host->adapter.dev.parent = dev;
	host->adapter.nr = number;
	device_set_node(&host->adapter.dev, dev_fwnode(dev));
	strscpy(host->adapter.name, dev_name(dev), sizeof(host->adapter.name));
	i2c_set_adapdata(&host->adapter, host);
	platform_set_drvdata(pdev, host);

	return i2c_add_numbered_adapter(&host->adapter);
}

static void sim_i2c_bytes_remove(struct platform_device *pdev)
{
	struct sim_i2c_bytes *host = platform_get_drvdata(pdev);

	i2c_del_adapter(&host->adapter);
}

static const struct of_device_id sim_i2c_bytes_of_match[] = {
	{ .compatible = "fewwire,sim-i2c-bytes" },
	{ }
};
MODULE_DEVICE_TABLE(of, sim_i2c_bytes_of_match);

static struct platform_driver sim_i2c_bytes_driver = {
	.driver = {
		.name = "fewwire-sim-i2c-bytes",
		.of_match_table = sim_i2c_bytes_of_match,
	},
	.probe = sim_i2c_bytes_probe,
	.fewwire_platform_remove = sim_i2c_bytes_remove,
};
module_platform_driver(sim_i2c_bytes_driver);

MODULE_DESCRIPTION("Hardware I2C controller on the virtual board");
MODULE_LICENSE("GPL");
