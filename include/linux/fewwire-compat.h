/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Everything that depends on the kernel's version or on another subsystem's internals.
 *
 * The drivers are written for the newest interfaces, and the first part of this header
 * supplies them where a kernel lacks them. A replacement that cannot have the kernel's
 * own name begins with "fewwire". Linux 6.2 to 6.5 are not supported.
 *
 * Stable kernels and vendors backport helpers at versions of their own, so a version check
 * cannot tell whether such a helper exists. It is therefore overridden with a macro in every
 * release of the series, after including the header that may define it.
 *
 * The second part has the few places where a driver needs something that another subsystem has
 * no public interface for, each with its reason.
 */
#ifndef _LINUX_FEWWIRE_COMPAT_H
#define _LINUX_FEWWIRE_COMPAT_H

#include <linux/gpio/consumer.h>
#include <linux/gpio/driver.h>
#include <linux/hrtimer.h>
#include <linux/i2c.h>
#include <linux/interrupt.h>
#include <linux/irq.h>
#include <linux/kernel.h>
#include <linux/ktime.h>
#include <linux/version.h>
#include <linux/workqueue.h>

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 6, 0)
#include <linux/list.h>
#include <linux/nvmem-consumer.h>
#include <linux/of.h>
#include <linux/spi/spi.h>

/* fewwire_const marks the device in a uevent callback, and lists of hwmon channels. */
#define fewwire_const
#define fewwire_bus_type		struct bus_type
#define fewwire_i2c_probe		probe_new

#define device_is_compatible(dev, name)	(of_device_is_compatible((dev)->of_node, name) > 0)
#define devm_spi_alloc_host		devm_spi_alloc_master
#define devm_spi_alloc_target		devm_spi_alloc_slave
#define target_abort			slave_abort
#define can_rx_offload_get_echo_skb_queue_timestamp	can_rx_offload_get_echo_skb

#ifndef container_of_const
#define container_of_const(ptr, type, member) \
	__builtin_choose_expr(__same_type(ptr, const typeof(*(ptr)) *), \
			      (const type *)container_of(ptr, type, member), \
			      container_of(ptr, type, member))
#endif

static inline size_t fewwire_list_count_nodes(const struct list_head *list)
{
	const struct list_head *node;
	size_t nodes = 0;

	for (node = list->next; node != list; node = node->next)
		nodes++;

	return nodes;
}

#define list_count_nodes		fewwire_list_count_nodes

/* The client must be bound, or be in its probe. */
static inline const void *fewwire_i2c_get_match_data(const struct i2c_client *client)
{
	const struct i2c_device_id *id =
		i2c_match_id(to_i2c_driver(client->dev.driver)->id_table, client);
	const void *data = device_get_match_data(&client->dev);

	if (!data && id)
		return (const void *)id->driver_data;

	return data;
}

#define i2c_get_match_data		fewwire_i2c_get_match_data

/* As in later kernels, a transfer that sets no delay gets 10 microseconds. */
static inline void spi_transfer_cs_change_delay_exec(struct spi_message *msg,
						     struct spi_transfer *xfer)
{
	struct spi_delay delay = xfer->cs_change_delay;

	if (!delay.value && delay.unit == SPI_DELAY_UNIT_USECS)
		delay.value = 10;
	spi_delay_exec(&delay, xfer);
}

/* The SPI core has these delays, but does not take them from the device tree. */
static inline void fewwire_spi_read_cs_delays(struct spi_device *spi)
{
	static const char * const names[] = {
		"spi-cs-setup-delay-ns", "spi-cs-hold-delay-ns", "spi-cs-inactive-delay-ns",
	};
	struct spi_delay *delays[] = { &spi->cs_setup, &spi->cs_hold, &spi->cs_inactive };
	unsigned int i;
	u32 ns;

	for (i = 0; i < ARRAY_SIZE(names); i++) {
		if (of_property_read_u32(spi->dev.of_node, names[i], &ns))
			continue;
		delays[i]->unit = ns > U16_MAX ? SPI_DELAY_UNIT_USECS : SPI_DELAY_UNIT_NSECS;
		delays[i]->value = ns > U16_MAX ? min_t(u32, (ns - 1) / 1000 + 1, U16_MAX) : ns;
	}
}

static inline void fewwire_spi_wait_for_message(void *data)
{
	struct spi_controller *host = data;

	mutex_lock(&host->io_mutex);
	mutex_unlock(&host->io_mutex);
}

/*
 * spidev lets its device be removed during a message. So removal must wait for that message
 * before the controller's resources are released.
 */
static inline int fewwire_spi_register_controller(struct device *dev, struct spi_controller *host)
{
	int ret;

	ret = devm_add_action(dev, fewwire_spi_wait_for_message, host);
	if (ret)
		return ret;

	return devm_spi_register_controller(dev, host);
}

#define devm_spi_register_controller	fewwire_spi_register_controller

#define SPI_MOSI_IDLE_LOW		0
#else
#include <linux/hex.h>

#define fewwire_const			const
#define fewwire_bus_type		const struct bus_type
#define fewwire_i2c_probe		probe
#define fewwire_spi_read_cs_delays(spi)	do { } while (0)
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 6, 31)
#define fewwire_nvmem_read_of_cells(config)	do { } while (0)
#else
#define fewwire_nvmem_read_of_cells(config)	((config)->add_legacy_fixed_of_cells = true)
#endif

/* The code that uses these is compiled out, but still needs the declarations. */
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 6, 0) && !IS_ENABLED(CONFIG_I2C_SLAVE)
enum i2c_slave_event {
	I2C_SLAVE_READ_REQUESTED, I2C_SLAVE_READ_PROCESSED,
	I2C_SLAVE_WRITE_REQUESTED, I2C_SLAVE_WRITE_RECEIVED, I2C_SLAVE_STOP,
};

int i2c_slave_register(struct i2c_client *client,
		       int (*callback)(struct i2c_client *, enum i2c_slave_event, u8 *));
int i2c_slave_unregister(struct i2c_client *client);
#endif

#ifndef CONFIG_OF
#include <linux/of.h>

#define of_alias_from_compatible(node, alias, size)	(-ENODEV)
#elif LINUX_VERSION_CODE < KERNEL_VERSION(6, 6, 0)
#define of_alias_from_compatible	of_modalias_node
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 7, 0)
#include <linux/can/dev.h>
#include <linux/can/error.h>
#include <linux/serial_core.h>

#define PORT_GENERIC			(-1)

static inline enum can_state fewwire_can_state(u16 errors)
{
	if (errors >= CAN_BUS_OFF_THRESHOLD)
		return CAN_STATE_BUS_OFF;
	if (errors >= CAN_ERROR_PASSIVE_THRESHOLD)
		return CAN_STATE_ERROR_PASSIVE;
	if (errors >= CAN_ERROR_WARNING_THRESHOLD)
		return CAN_STATE_ERROR_WARNING;

	return CAN_STATE_ERROR_ACTIVE;
}

static inline void fewwire_can_state_get(const struct net_device *dev,
					 const struct can_berr_counter *counts, enum can_state *tx,
					 enum can_state *rx)
{
	*tx = fewwire_can_state(counts->txerr);
	*rx = fewwire_can_state(counts->rxerr);
}

#define can_state_get_by_berr_counter	fewwire_can_state_get

/* The kernel's own versions differ only for a console, and our ports are never consoles. */
#define uart_port_lock_irq(uart)			spin_lock_irq(&(uart)->lock)
#define uart_port_unlock_irq(uart)			spin_unlock_irq(&(uart)->lock)
#define uart_port_lock_irqsave(uart, flags)		spin_lock_irqsave(&(uart)->lock, *(flags))
#define uart_port_unlock_irqrestore(uart, flags)	spin_unlock_irqrestore(&(uart)->lock, flags)
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 8, 0)
#define fewwire_spi_select_only(spi, cs)	spi_set_chipselect(spi, 0, cs)
#else
#define fewwire_spi_select_only(spi, cs) \
	do { \
		memset((spi)->chip_select, U8_MAX, sizeof((spi)->chip_select)); \
		spi_set_chipselect(spi, 0, cs); \
		(spi)->cs_index_mask = BIT(0); \
	} while (0)
#endif

/* What a serdev driver's receive_buf() returns. */
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 8, 0)
#define fewwire_serdev_count		int
#elif LINUX_VERSION_CODE < KERNEL_VERSION(6, 9, 0)
#define fewwire_serdev_count		ssize_t
#else
#define fewwire_serdev_count		size_t
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 9, 0)
#define system_bh_wq			system_highpri_wq
#endif

/*
 * A work item that runs in softirq context. Before 6.9 there are no such workqueues, and a worker
 * thread will not do: a timer that keeps queueing the item would starve all other threads. So on
 * the calling CPU, a tasklet runs the item's function instead.
 */
struct fewwire_bh_work {
	struct work_struct work;
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 9, 0)
	struct tasklet_struct tasklet;
#endif
};

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 9, 0)
static inline void fewwire_bh_work_tasklet(struct tasklet_struct *tasklet)
{
	struct fewwire_bh_work *item = from_tasklet(item, tasklet, tasklet);

	item->work.func(&item->work);
}

static inline void fewwire_bh_work_init(struct fewwire_bh_work *item, work_func_t function)
{
	INIT_WORK(&item->work, function);
	tasklet_setup(&item->tasklet, fewwire_bh_work_tasklet);
}

/* The caller has preemption disabled. */
static inline void fewwire_bh_work_queue_on(int cpu, struct fewwire_bh_work *item)
{
	if (cpu == smp_processor_id())
		tasklet_hi_schedule(&item->tasklet);
	else
		queue_work_on(cpu, system_highpri_wq, &item->work);
}

static inline void fewwire_bh_work_flush(struct fewwire_bh_work *item)
{
	tasklet_kill(&item->tasklet);
	flush_work(&item->work);
}
#else
#define fewwire_bh_work_init(item, function)	INIT_WORK(&(item)->work, function)
#define fewwire_bh_work_queue_on(cpu, item) \
	queue_work_on(cpu, system_bh_highpri_wq, &(item)->work)
#define fewwire_bh_work_flush(item)		flush_work(&(item)->work)
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 10, 0)
#include <linux/serial_core.h>

#define fewwire_assign_str(field, text)	__assign_str(field, text)

/* These kernels keep the bytes to send in serial_core's circ_buf, not in the tty port's kfifo. */
#define fewwire_uart_pending(uart)	uart_circ_chars_pending(&(uart)->state->xmit)
#define fewwire_uart_discard(uart)	((uart)->state->xmit.tail = (uart)->state->xmit.head)

static inline unsigned int fewwire_uart_peek(struct uart_port *uart, u8 *bytes, unsigned int most)
{
	unsigned int count = min_t(unsigned int, fewwire_uart_pending(uart), most), i;
	const struct circ_buf *ring = &uart->state->xmit;

	for (i = 0; i < count; i++)
		bytes[i] = ring->buf[(ring->tail + i) % UART_XMIT_SIZE];

	return count;
}
#else
#define fewwire_assign_str(field, text)	__assign_str(field)

#define fewwire_uart_pending(uart)	kfifo_len(&(uart)->state->port.xmit_fifo)
#define fewwire_uart_discard(uart)	kfifo_reset_out(&(uart)->state->port.xmit_fifo)
#define fewwire_uart_peek(uart, bytes, most) \
	kfifo_out_peek(&(uart)->state->port.xmit_fifo, bytes, most)
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 11, 0)
/* fewwire_match_const marks the driver argument of a bus type's match(). */
#define fewwire_match_const
#define fewwire_platform_remove		remove_new
#else
#define fewwire_match_const		const
#define fewwire_platform_remove		remove
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 12, 0)
#include <linux/bcd.h>
#include <linux/cleanup.h>
#include <linux/err.h>
#include <linux/of.h>
#include <linux/property.h>
#include <asm/unaligned.h>

#define SPI_MOSI_IDLE_HIGH		0

#ifndef bcd_is_valid
#define bcd_is_valid(bcd)		(((bcd) & 0x0f) <= 0x09 && ((bcd) & 0xf0) <= 0x90)
#endif

DEFINE_FREE(fewwire_node, struct device_node *, of_node_put(_T))
DEFINE_FREE(fewwire_fwnode, struct fwnode_handle *, if (!IS_ERR(_T)) fwnode_handle_put(_T))

/* __free(NAME) expands to a call of __free_NAME(). */
#define __free_device_node		__free_fewwire_node
#define __free_fwnode_handle		__free_fewwire_fwnode

#ifndef for_each_available_child_of_node_scoped
#define for_each_available_child_of_node_scoped(parent, node) \
	for (struct device_node *(node) __free(device_node) = NULL; \
	     ((node) = of_get_next_available_child(parent, node));)
#endif
#else
#include <linux/unaligned.h>
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 13, 0)
static inline void fewwire_hrtimer_setup(struct hrtimer *timer,
					 enum hrtimer_restart (*function)(struct hrtimer *),
					 clockid_t clock, enum hrtimer_mode mode)
{
	hrtimer_init(timer, clock, mode);
	timer->function = function;
}

#define hrtimer_setup fewwire_hrtimer_setup
#endif

/* Whether gpiod_direction_output_raw() notifies the line's watchers, under locks that sleep. */
#define FEWWIRE_GPIOD_OUTPUT_SLEEPS \
	(IS_ENABLED(CONFIG_PREEMPT_RT) && LINUX_VERSION_CODE >= KERNEL_VERSION(6, 13, 0))

/* Whether the Pi 5's GPIO driver may be mainline's, whose regmap takes a spinlock_t. */
#define FEWWIRE_RP1_LOCKS		(LINUX_VERSION_CODE >= KERNEL_VERSION(6, 16, 0))

/* Setting a GPIO reports errors since 6.15, and in some stable kernels before it. */
#define fewwire_gpiod_result(call) \
	__builtin_choose_expr(__same_type(call, void), ((call), 0), (call))

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 16, 0)
#define fewwire_i2c_info_set_node(info, node) \
	((info)->fwnode = of_fwnode_handle((info)->of_node = (node)))
#else
#define fewwire_i2c_info_set_node(info, node)	((info)->fwnode = of_fwnode_handle(node))
#endif

/* Defines a GPIO chip's set() from a function that returns nothing. */
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 17, 0)
#define FEWWIRE_DEFINE_GPIO_SET(name, function) \
	static void name(struct gpio_chip *chip, unsigned int offset, int value) \
	{ \
		function(chip, offset, value); \
	}
#else
#define FEWWIRE_DEFINE_GPIO_SET(name, function) \
	static int name(struct gpio_chip *chip, unsigned int offset, int value) \
	{ \
		function(chip, offset, value); \
		return 0; \
	}
#endif

/*
 * Give a GPIO chip a set() and a set_multiple() that return errors. Some kernels before 6.17,
 * stable ones included, have such callbacks under other names, which the Makefile tests for. On
 * the remaining kernels the errors are dropped.
 */
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 17, 0)
#define FEWWIRE_GPIO_SET_CAN_FAIL	true
#define FEWWIRE_DEFINE_GPIO_SETTERS(one, many)
#define FEWWIRE_GPIO_SETTERS(one, many)	.set = (one), .set_multiple = (many)
#elif defined(FEWWIRE_HAVE_GPIO_SET_RV)
#define FEWWIRE_GPIO_SET_CAN_FAIL	true
#define FEWWIRE_DEFINE_GPIO_SETTERS(one, many)
#define FEWWIRE_GPIO_SETTERS(one, many)	.set_rv = (one), .set_multiple_rv = (many)
#else
#define FEWWIRE_GPIO_SET_CAN_FAIL	false
#define FEWWIRE_DEFINE_GPIO_SETTERS(one, many) \
	FEWWIRE_DEFINE_GPIO_SET(one##_void, one) \
	static void many##_void(struct gpio_chip *chip, unsigned long *mask, unsigned long *bits) \
	{ \
		many(chip, mask, bits); \
	}
#define FEWWIRE_GPIO_SETTERS(one, many)	.set = one##_void, .set_multiple = many##_void
#endif

/* MODULE_IMPORT_NS() takes a string only since 6.13. */
#define FEWWIRE_MODULE_IMPORT_NS(name)	MODULE_INFO(import_ns, name)

/* Before 6.19, a CAN driver's net_device_ops must have this operation. */
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 19, 0)
#define FEWWIRE_CAN_MTU_OP		.ndo_change_mtu = can_change_mtu,
#else
#define FEWWIRE_CAN_MTU_OP
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(7, 2, 0)
#define fewwire_get_snapshot(snapshot)	ktime_get_snapshot(snapshot)
#define fewwire_snapshot_real(snapshot)	((snapshot)->real)
#define fewwire_snapshot_raw(snapshot)	((snapshot)->raw)
#else
#define fewwire_get_snapshot(snapshot)	ktime_get_snapshot_id(CLOCK_REALTIME, snapshot)
#define fewwire_snapshot_real(snapshot)	((snapshot)->systime)
#define fewwire_snapshot_raw(snapshot)	((snapshot)->monoraw)
#endif

/*
 * The internals of gpiolib, the irq core and cpufreq
 */

/**
 * struct fewwire_gpio_info - where a GPIO is
 * @parent: the device that provides the GPIO's chip, or NULL
 * @label: the chip's label, or NULL
 * @offset: the line's number on the chip
 */
struct fewwire_gpio_info {
	struct device *parent;
	const char *label;
	unsigned int offset;
};

/*
 * Fill in @info, or return false if @desc is NULL or an error, or if its chip has gone. Linux 6.1
 * offers these facts only through struct gpio_chip, which is meant for GPIO providers.
 */
static inline bool fewwire_gpiod_get_info(struct gpio_desc *desc, struct fewwire_gpio_info *info)
{
	struct gpio_chip *chip = IS_ERR_OR_NULL(desc) ? NULL : gpiod_to_chip(desc);

	if (!chip)
		return false;

	info->parent = chip->parent;
	info->label = chip->label;
	info->offset = desc_to_gpio(desc) - chip->base;

	return true;
}

/*
 * Make a GPIO an output by calling its chip directly. Where FEWWIRE_GPIOD_OUTPUT_SLEEPS is true,
 * gpiolib has no call that does so in atomic context.
 */
static inline int fewwire_gpiod_chip_direction_output(struct gpio_desc *desc, bool level)
{
	struct gpio_chip *chip = gpiod_to_chip(desc);

	if (!chip || !chip->direction_output)
		return -ENODEV;

	return chip->direction_output(chip, desc_to_gpio(desc) - chip->base, level);
}

/*
 * Whether a hard interrupt handler must mask @irq with the two calls below. enable_irq() and
 * disable_irq_nosync() take the irqchip's bus lock, and gpio-omap's sleeps under PREEMPT_RT. The
 * irqchip of a GPIO that cannot sleep can mask without that lock, as it does for flow handlers.
 */
static inline bool fewwire_irq_needs_chip_mask(unsigned int irq)
{
	const struct irq_chip *chip = irq_get_chip(irq);

	return chip->irq_bus_lock && chip->irq_mask && chip->irq_unmask;
}

static inline void fewwire_irq_chip_mask(struct irq_data *data)
{
	data->chip->irq_mask(data);
}

static inline void fewwire_irq_chip_unmask(struct irq_data *data)
{
	data->chip->irq_unmask(data);
}

/* cpufreq applies a new QoS limit from a work item, and has no call to wait for that. */
#define fewwire_cpufreq_wait_for_limits(policy)	flush_work(&(policy)->update)

/*
 * The SPI core's internals
 *
 * The SPI core has no public interface for any of these. They are macros so that only their
 * users need <linux/spi/spi.h>.
 */

/*
 * The mutex that the core holds while a message runs. A controller takes it to wait for the
 * current message, or to change its lines between messages. spi_bus_lock() cannot replace it:
 * that does not wait for a message that spi_async() has queued.
 */
#define fewwire_spi_message_lock(ctlr)	(&(ctlr)->io_mutex)

/*
 * Make the core call set_cs() the next time, after the controller has changed a chip select
 * by itself. The core skips the call if its cached state says that nothing would change. It
 * compares this bool with "mode & SPI_CS_HIGH", which is 0 or 4, so true never matches.
 */
#define fewwire_spi_invalidate_cs_cache(ctlr)	((ctlr)->last_cs_mode_high = true)

/*
 * Give a controller that is itself a device on an SPI bus a lockdep subclass. The locks of
 * all controllers share their classes, so lockdep would take the nesting for recursion.
 */
#define fewwire_spi_set_lock_subclass(ctlr, subclass) \
	do { \
		lockdep_set_subclass(&(ctlr)->add_lock, subclass); \
		lockdep_set_subclass(&(ctlr)->bus_lock_mutex, subclass); \
		lockdep_set_subclass(&(ctlr)->io_mutex, subclass); \
	} while (0)

/*
 * Whether a controller applies SPI_RX_CPHA_FLIP to full-duplex transfers too. The mode bit
 * promises that only for transfers that send nothing, which is what spi-imx implements, and
 * no flag says more. So the one driver that does more is recognised by its name.
 */
#define fewwire_spi_flips_cpha_in_duplex(ctlr) \
	(!strcmp(dev_driver_string((ctlr)->dev.parent), "spi-timed-gpio"))

/*
 * The i2c core's internals
 *
 * The SMBus modules work on any adapter and with any client driver of an unpatched kernel.
 * For the following, the i2c core and the driver core have no public interface.
 */

/*
 * Switch PEC for a client that another driver is bound to. The flag is meant to be set at
 * registration or by that driver, but only the ARP master knows what the UDID offers.
 */
static inline void fewwire_i2c_client_set_pec(struct i2c_client *client, bool on)
{
	if (on)
		client->flags |= I2C_CLIENT_PEC;
	else
		client->flags &= ~I2C_CLIENT_PEC;
}

static inline const struct i2c_algorithm *
fewwire_i2c_get_algorithm(const struct i2c_adapter *adapter)
{
	return adapter->algo;
}

/*
 * Replace the algorithm of a registered adapter, between two transfers. The core has no
 * hook between a client's flags and the wire, so PEC can be enforced only by wrapping
 * smbus_xfer(). The core calls functionality() without the bus lock, so @algorithm must
 * live as long as the adapter.
 */
static inline void fewwire_i2c_set_algorithm(struct i2c_adapter *adapter,
					     const struct i2c_algorithm *algorithm)
{
	i2c_lock_bus(adapter, I2C_LOCK_SEGMENT);
	WRITE_ONCE(adapter->algo, algorithm);
	i2c_unlock_bus(adapter, I2C_LOCK_SEGMENT);
}

/*
 * Whether i2c_slave_register() can work on an adapter. I2C_FUNC_SLAVE does not tell: the
 * channel of a mux reports its parent's functionality, but cannot be a target.
 */
static inline bool fewwire_i2c_can_be_target(const struct i2c_adapter *adapter)
{
#if IS_ENABLED(CONFIG_I2C_SLAVE)
	return adapter->algo->reg_slave;
#else
	return false;
#endif
}

/*
 * Whether the core has made a Host Notify interrupt domain for an adapter. Without it,
 * i2c_handle_smbus_host_notify() would raise an interrupt of the default domain.
 */
static inline bool fewwire_i2c_has_host_notify_domain(const struct i2c_adapter *adapter)
{
	return adapter->host_notify_domain;
}

/*
 * Call the alert() of a client's driver, if there is one. The kernel does this only from
 * its own smbus_alert driver, which reads the Alert Response Address itself.
 */
static inline void fewwire_i2c_client_alert(struct i2c_client *client, unsigned int data)
{
	struct device *dev = &client->dev;

	device_lock(dev);
	if (dev->driver && to_i2c_driver(dev->driver)->alert)
		to_i2c_driver(dev->driver)->alert(client, I2C_PROTOCOL_SMBUS_ALERT, data);
	device_unlock(dev);
}

/* The kset of a registered client is that of all devices, which is not exported. */
static inline struct kset *fewwire_i2c_client_get_kset(const struct i2c_client *client)
{
	return client->dev.kobj.kset;
}

/*
 * Route a client's uevents through the uevent_ops of another kset, to add variables to
 * them. No uevent callback is free for that: the i2c core recognises a client by its
 * device type, and a class would move the client's children in sysfs.
 *
 * Between kobject_add() and kobject_del(), the kset pointer serves only to find those
 * operations, and the client stays on the list of its real kset. The caller must restore
 * the pointer before kobject_del().
 */
static inline void fewwire_i2c_client_set_kset(struct i2c_client *client, struct kset *kset)
{
	client->dev.kobj.kset = kset;
}

/*
 * The serial core's internals
 *
 * serial-gpio needs these, and the serial core has no interface for them. They
 * are macros so that other drivers need not include <linux/serial_core.h>.
 */

/*
 * uart_register_driver() does not pass the driver's owner on to the tty driver.
 * The module could then be unloaded, and its ports freed, under an open tty.
 */
#define fewwire_uart_set_tty_owner(drv)	((drv)->tty_driver->owner = (drv)->owner)

/*
 * The core handles TIOCMIWAIT before it calls a port's ioctl(), so a driver can
 * replace that only in the tty operations. This installs a copy of them with
 * @function as ioctl(), and returns the core's own. Use it once, from a module's
 * init function, before any port is added.
 */
#define fewwire_uart_override_tty_ioctl(drv, function) \
	({ \
		static struct tty_operations __copy __ro_after_init; \
		const struct tty_operations *__original = (drv)->tty_driver->ops; \
		\
		__copy = *__original; \
		__copy.ioctl = (function); \
		tty_set_operations((drv)->tty_driver, &__copy); \
		__original; \
	})

/*
 * Return the uart_port of a tty, or NULL if the port has been removed. The core
 * does not pass it to tty operations. The caller holds tty->port->mutex.
 */
#define fewwire_tty_to_uart_port(tty)	(((struct uart_state *)(tty)->driver_data)->uart_port)

/* The core does not keep a port's tty device, so that must be found by its number. */
#define fewwire_uart_devt(drv, uart)	MKDEV((drv)->tty_driver->major, (uart)->minor)

/* uart_add_one_port() returns 0 even if it could not register the tty device. */
#define fewwire_uart_add_failed(uart)	((uart)->flags & UPF_DEAD)

/* Whether the core has stopped sending for CTS. uart_tx_stopped() includes XOFF too. */
#define fewwire_uart_stopped_by_cts(uart)	((uart)->hw_stopped)

/*
 * The driver core's internals
 */

/*
 * Whether a device's probe has succeeded and no unbind has begun. Unlike
 * device_is_bound(), which 6.1 does not export, this needs no device lock.
 */
#define fewwire_supplier_is_bound(dev)	(READ_ONCE((dev)->links.status) == DL_DEV_DRIVER_BOUND)

#endif /* _LINUX_FEWWIRE_COMPAT_H */
