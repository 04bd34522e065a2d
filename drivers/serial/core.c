// SPDX-License-Identifier: GPL-2.0-only
/*
 * The platform driver of serial ports on GPIO lines: probing, port numbers, sysfs and power
 * management.
 */

#include <linux/fewwire-version.h>
#include <linux/idr.h>
#include <linux/module.h>
#include <linux/of.h>
#include <linux/platform_device.h>

#include "serial-gpio.h"

#define SERIAL_GPIO_ALIAS	"ttygpio"
/* Extra port numbers, for overlays that are applied after the module has been loaded. */
#define SERIAL_GPIO_SPARE_PORTS	4
/* The initial value of the sysfs file vigil_ms. */
#define SERIAL_GPIO_VIGIL_MS	50

static DEFINE_IDA(serial_gpio_lines);

static struct uart_driver serial_gpio_uart = {
	.owner = THIS_MODULE,
	.driver_name = "serial-gpio",
	.dev_name = "ttyGPIO",
};

static ssize_t baud_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct serial_gpio *sg = dev_get_drvdata(dev);

	return sysfs_emit(buf, "%u\n", READ_ONCE(sg->baud));
}
static DEVICE_ATTR_RO(baud);

static ssize_t max_baud_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct serial_gpio *sg = dev_get_drvdata(dev);

	return sysfs_emit(buf, "%u\n", serial_line_max_baud(sg, sg->listener.rx));
}
static DEVICE_ATTR_RO(max_baud);

static ssize_t rx_mistimed_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct serial_gpio *sg = dev_get_drvdata(dev);

	return sysfs_emit(buf, "%lu\n", READ_ONCE(sg->rx_mistimed));
}
static DEVICE_ATTR_RO(rx_mistimed);

static ssize_t tx_mistimed_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct serial_gpio *sg = dev_get_drvdata(dev);

	return sysfs_emit(buf, "%lu\n", READ_ONCE(sg->tx_mistimed));
}
static DEVICE_ATTR_RO(tx_mistimed);

/*
 * vigil_ms has no effect, because an idle line is always sampled. The file is part of the released
 * ABI, so it still stores a number for the scripts that write it.
 */
static ssize_t vigil_ms_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct serial_gpio *sg = dev_get_drvdata(dev);

	return sysfs_emit(buf, "%u\n", READ_ONCE(sg->vigil_ms));
}

static ssize_t vigil_ms_store(struct device *dev, struct device_attribute *attr, const char *buf,
			      size_t count)
{
	struct serial_gpio *sg = dev_get_drvdata(dev);
	int ret;

	ret = kstrtou32(buf, 10, &sg->vigil_ms);
	if (ret)
		return ret;

	return count;
}
static DEVICE_ATTR_RW(vigil_ms);

static struct attribute *serial_gpio_attrs[] = {
	&dev_attr_baud.attr,
	&dev_attr_max_baud.attr,
	&dev_attr_rx_mistimed.attr,
	&dev_attr_tx_mistimed.attr,
	&dev_attr_vigil_ms.attr,
	NULL
};

static const struct attribute_group serial_gpio_group = {
	.attrs = serial_gpio_attrs,
};

/*
 * Get the two lines that can enable an RS-485 line driver: rs485-de, or else RTS. The line that has
 * this job starts at the level that turns the line driver off, and keeps that level if the probe
 * fails.
 */
static int serial_gpio_get_direction_lines(struct serial_gpio *sg)
{
	struct device *dev = sg->port.dev;
	enum gpiod_flags off = GPIOD_OUT_LOW, rts_flags = GPIOD_OUT_LOW;

	if (device_property_read_bool(dev, "rs485-rts-active-low"))
		off = GPIOD_OUT_HIGH;

	sg->de_line = devm_bitbang_gpio_get(sg->bb, "rs485-de", off);
	if (IS_ERR(sg->de_line))
		return PTR_ERR(sg->de_line);

	if (!sg->de_line && device_property_read_bool(dev, "linux,rs485-enabled-at-boot-time"))
		rts_flags = off;
	sg->modem.rts = devm_bitbang_gpio_get(sg->bb, "rts", rts_flags);

	return PTR_ERR_OR_ZERO(sg->modem.rts);
}

static int serial_gpio_init_rs485(struct serial_gpio *sg)
{
	struct uart_port *port = &sg->port;
	int ret;

	if (!sg->de_line)
		sg->de_line = sg->modem.rts;
	if (!sg->de_line || !sg->listener.tx) {
		if (device_property_present(port->dev, "linux,rs485-enabled-at-boot-time"))
			return dev_err_probe(port->dev, -EINVAL,
					     "RS-485 needs tx-gpios, and rs485-de-gpios or rts-gpios\n");
		return 0;
	}

	port->rs485_config = serial_gpio_rs485_config;
	port->rs485_supported = (struct serial_rs485){
		.flags = SER_RS485_ENABLED | SER_RS485_RTS_ON_SEND | SER_RS485_RTS_AFTER_SEND |
			 SER_RS485_RX_DURING_TX,
		.delay_rts_before_send = 1,
		.delay_rts_after_send = 1,
	};
	ret = uart_get_rs485_mode(port);
	if (ret)
		return ret;

	/* A dedicated DE line must keep the driver off even while RS-485 is disabled. */
	if (sg->de_line != sg->modem.rts)
		sg->de_inverted = port->rs485.flags & SER_RS485_RTS_AFTER_SEND;

	/* serial_core applies the initial settings only to a port that has registers. */
	return serial_gpio_rs485_config(port, NULL, &port->rs485);
}

/* Return the port number of @dev's alias, or a free number above all aliases, or an error. */
static int serial_gpio_alloc_line(struct device *dev)
{
	int alias = of_alias_get_id(dev->of_node, SERIAL_GPIO_ALIAS);
	int first = max(of_alias_get_highest_id(SERIAL_GPIO_ALIAS) + 1, 0);

	if (alias >= 0)
		return ida_alloc_range(&serial_gpio_lines, alias, alias, GFP_KERNEL);

	return ida_alloc_range(&serial_gpio_lines, first, serial_gpio_uart.nr - 1, GFP_KERNEL);
}

/*
 * Find the port's tty device below @dev, and make that device incapable of wakeup. serial_core
 * offers every tty as a wakeup source. If the user enables the wakeup, serial_core leaves the port
 * running through a suspend and assumes that port->irq is valid.
 */
static int serial_gpio_forbid_wakeup(struct device *dev, void *data)
{
	struct uart_port *port = data;

	if (dev->devt == fewwire_uart_devt(&serial_gpio_uart, port))
		device_set_wakeup_capable(dev, false);

	return device_for_each_child(dev, port, serial_gpio_forbid_wakeup);
}

static int serial_gpio_add_port(struct uart_port *port)
{
	int ret = uart_add_one_port(&serial_gpio_uart, port);

	if (ret)
		return ret;

	if (fewwire_uart_add_failed(port)) {
		uart_remove_one_port(&serial_gpio_uart, port);
		return -ENOMEM;
	}

	return serial_gpio_forbid_wakeup(port->dev, port);
}

static int serial_gpio_probe(struct platform_device *pdev)
{
	struct device *dev = &pdev->dev;
	struct serial_gpio *sg;
	unsigned int max_baud;
	int ret;

	sg = devm_kzalloc(dev, sizeof(*sg), GFP_KERNEL);
	if (!sg)
		return -ENOMEM;

	sg->bb = devm_bitbang_create(dev, SERIAL_GPIO_BUDGET_US);
	if (IS_ERR(sg->bb))
		return PTR_ERR(sg->bb);

	sg->port.dev = dev;
	sg->port.ops = &serial_gpio_ops;
	sg->port.type = PORT_GENERIC;
	sg->port.flags = UPF_FIXED_PORT | UPF_FIXED_TYPE;
	sg->port.fifosize = SERIAL_TX_BYTES;
	sg->vigil_ms = SERIAL_GPIO_VIGIL_MS;
	INIT_WORK(&sg->work, serial_gpio_work);
	platform_set_drvdata(pdev, sg);

	ret = serial_gpio_get_direction_lines(sg);
	if (ret)
		return ret;

	ret = serial_line_init(sg);
	if (ret)
		return ret;

	ret = serial_modem_init(sg);
	if (ret)
		return ret;

	ret = serial_gpio_init_rs485(sg);
	if (ret)
		return ret;

	ret = devm_device_add_group(dev, &serial_gpio_group);
	if (ret)
		return ret;

	ret = serial_gpio_alloc_line(dev);
	if (ret == -ENOSPC)
		return dev_err_probe(dev, ret, "no port number is free; reload the module\n");
	if (ret < 0)
		return ret;

	sg->port.line = ret;
	max_baud = serial_line_max_baud(sg, sg->listener.rx);
	/* There is no such clock, but serial_core reports uartclk / 16 as the base baud rate. */
	sg->port.uartclk = 16 * max_baud;
	ret = serial_gpio_add_port(&sg->port);
	if (ret)
		ida_free(&serial_gpio_lines, sg->port.line);
	else
		bitbang_log_probe(sg->bb, "%s, up to %u baud", sg->port.name, max_baud);

	return ret;
}

static void serial_gpio_remove(struct platform_device *pdev)
{
	struct serial_gpio *sg = platform_get_drvdata(pdev);

	uart_remove_one_port(&serial_gpio_uart, &sg->port);
	cancel_work_sync(&sg->work);
	serial_modem_deassert(sg);
	ida_free(&serial_gpio_lines, sg->port.line);
}

static int serial_gpio_suspend(struct device *dev)
{
	struct serial_gpio *sg = dev_get_drvdata(dev);

	return uart_suspend_port(&serial_gpio_uart, &sg->port);
}

static int serial_gpio_resume(struct device *dev)
{
	struct serial_gpio *sg = dev_get_drvdata(dev);

	return uart_resume_port(&serial_gpio_uart, &sg->port);
}

static void serial_gpio_power_off(struct platform_device *pdev)
{
	serial_gpio_suspend(&pdev->dev);
}

static DEFINE_SIMPLE_DEV_PM_OPS(serial_gpio_pm, serial_gpio_suspend, serial_gpio_resume);

static const struct of_device_id serial_gpio_of_match[] = {
	{ .compatible = "serial-gpio" },
	{ }
};
MODULE_DEVICE_TABLE(of, serial_gpio_of_match);

static struct platform_driver serial_gpio_driver = {
	.driver = {
		.name = "serial-gpio",
		.of_match_table = serial_gpio_of_match,
		.dev_groups = bitbang_groups,
		.pm = pm_sleep_ptr(&serial_gpio_pm),
	},
	.probe = serial_gpio_probe,
	.fewwire_platform_remove = serial_gpio_remove,
	.shutdown = serial_gpio_power_off,
};

static const struct tty_operations *serial_core_tty_ops;

/* serial_core's tty ioctl(), but with a TIOCMIWAIT that ends at a hang-up. */
static int serial_gpio_ioctl(struct tty_struct *tty, unsigned int cmd, unsigned long arg)
{
	if (cmd == TIOCMIWAIT)
		return serial_modem_wait(tty, arg);

	return serial_core_tty_ops->ioctl(tty, cmd, arg);
}

static int __init serial_gpio_init(void)
{
	struct device_node *node;
	int ret;

	serial_gpio_uart.nr = max(of_alias_get_highest_id(SERIAL_GPIO_ALIAS) + 1, 0) +
			      SERIAL_GPIO_SPARE_PORTS;
	for_each_matching_node(node, serial_gpio_of_match)
		serial_gpio_uart.nr++;

	ret = uart_register_driver(&serial_gpio_uart);
	if (ret)
		return ret;

	fewwire_uart_set_tty_owner(&serial_gpio_uart);
	serial_core_tty_ops = fewwire_uart_override_tty_ioctl(&serial_gpio_uart, serial_gpio_ioctl);

	ret = platform_driver_register(&serial_gpio_driver);
	if (ret)
		uart_unregister_driver(&serial_gpio_uart);

	return ret;
}
module_init(serial_gpio_init);

static void __exit serial_gpio_exit(void)
{
	platform_driver_unregister(&serial_gpio_driver);
	uart_unregister_driver(&serial_gpio_uart);
}
module_exit(serial_gpio_exit);

MODULE_DESCRIPTION("Serial ports on GPIO lines");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
